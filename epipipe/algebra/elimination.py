"""Every non-negative solution of a polynomial system, by exact elimination with case splits.

An unknown that an equation holds linearly is solved for and substituted. An equation that factors
splits the problem, which is how the invariant faces arise. A factor with coefficients of one sign
has no positive root and is dropped. Each step keeps every non-negative solution, so the branches
that remain are a complete and disjoint description of them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.domain import Domain
from epipipe.algebra.rational import TOO_LARGE, Polynomial, Ratio, Ring, coefficients, substituted, variables
from epipipe.model.phrases import phrase

_MOST_CASES = 1_500
_MOST_FACTORED_TERMS = 6_000
_MOST_RESULTANT_WORK = 30_000_000


@dataclass(frozen=True)
class Branch:
    """The `unknowns` solve the `equations`. Then `steps`, last first, give the others."""

    equations: tuple[Polynomial, ...]
    unknowns: tuple[int, ...]
    nonzero: tuple[Polynomial, ...] = ()
    steps: tuple[tuple[int, Ratio], ...] = ()

    @property
    def is_continuum(self) -> bool:
        held = set().union(*map(variables, self.equations))
        return len(self.equations) < len(self.unknowns) or not held.issuperset(self.unknowns)


class Elimination:
    """Generators that are not unknowns are parameters. The branches hold wherever no `generic` polynomial is 0.

    Unknowns in `late` are eliminated last, in that order: with those fixed, a compartmental model is linear.
    """

    def __init__(self, ring: Ring, domain: Domain, unknowns: Sequence[int], late: Sequence[int] = ()) -> None:
        self.ring, self.domain, self.unknowns, self.late = ring, domain, tuple(unknowns), late
        self.generic: list[Polynomial] = []
        self._cases = 0

    def branches(self, ratios: Sequence[Ratio]) -> list[Branch]:
        start = Branch(tuple(ratio.top for ratio in ratios), self.unknowns)
        denominators = [factor for ratio in ratios for factor in self._factors(ratio.bottom, start)]
        return list(self._solve(replace(start, nonzero=_distinct(denominators))))

    def _factors(self, polynomial: Polynomial, case: Branch) -> list[Polynomial]:
        """The irreducible factors that can vanish in this case."""
        if len(polynomial) > _MOST_FACTORED_TERMS:
            raise NoAnswerError(TOO_LARGE)
        found = []
        for factor, _ in polynomial.factor()[1]:
            if variables(factor).isdisjoint(self.unknowns):
                if factor not in self.generic:
                    self.generic.append(factor)
            elif factor not in case.nonzero and not self._is_definite(factor, case):
                found.append(factor)
        return sorted(found, key=len)

    def _may_be_zero(self, case: Branch) -> list[int]:
        return [index for index in case.unknowns if self.ring.context.gen(index) not in case.nonzero]

    def _is_definite(self, polynomial: Polynomial, case: Branch) -> bool:
        floor = polynomial.subs(dict.fromkeys(self._may_be_zero(case), 0))
        return not floor.is_zero() and self.domain.coefficient_sign(self.ring, polynomial) is not None

    def _solve(self, case: Branch) -> Iterator[Branch]:
        self._cases += 1
        if self._cases > _MOST_CASES:
            raise NoAnswerError(phrase("it splits into too many cases"))
        options = [self._factors(equation, case) for equation in case.equations if not equation.is_zero()]
        if not all(options):
            return
        options.sort(key=lambda factors: (len(factors) == 1, len(factors[0])))
        if options and len(options[0]) > 1:
            others = [_product(factors) for factors in options[1:]]
            for index, factor in enumerate(options[0]):
                yield from self._solve(
                    replace(case, equations=(factor, *others), nonzero=(*case.nonzero, *options[0][:index]))
                )
            return
        case = replace(case, equations=_distinct([factors[0] for factors in options]))
        for index, equation in enumerate(case.equations):
            if len(equation) > 1 and self.domain.coefficient_sign(self.ring, equation):
                yield from self._solve(replace(case, equations=self._term_by_term(case, index)))
                return
        yield from self._pivot(case)

    def _term_by_term(self, case: Branch, position: int) -> tuple[Polynomial, ...]:
        """A sum of terms of one sign is zero only if each of its monomials in the unknowns is."""
        supports = {tuple(i for i in case.unknowns if powers[i]) for powers in case.equations[position].monoms()}
        monomials = [_product([self.ring.context.gen(index) for index in support]) for support in sorted(supports)]
        return (*monomials, *case.equations[:position], *case.equations[position + 1 :])

    def _pivot(self, case: Branch) -> Iterator[Branch]:
        choices = []
        for position, equation in enumerate(case.equations):
            for index in (index for index in case.unknowns if equation.degrees()[index] == 1):
                rest, lead = coefficients(equation, index)
                held = variables(lead).intersection(case.unknowns)
                is_early = held.issubset(self.late) and index not in self.late
                is_unsafe = bool(held) and not self._is_definite(lead, case) and lead not in case.nonzero
                rank = self.late.index(index) if index in self.late else -1
                cost = (not rest.is_zero(), not is_early, is_unsafe, bool(held), rank, len(equation))
                choices.append((cost, -index, position, rest, lead))
        if not choices:
            yield from self._finish(case)
            return
        _, negated, position, rest, lead = min(choices, key=lambda choice: choice[:3])
        others = (*case.equations[:position], *case.equations[position + 1 :])
        if doubtful := self._factors(lead, case):
            yield from self._solve(replace(case, equations=(_product(doubtful), rest, *others)))
        index = -negated
        after = Branch(
            tuple(substituted(equation, index, -rest, lead) for equation in others),
            tuple(unknown for unknown in case.unknowns if unknown != index),
            steps=(*case.steps, (index, Ratio(-rest, lead))),
        )
        nonzero = [*doubtful]
        for known in case.nonzero:
            if known.degrees()[index] <= 0:
                nonzero.append(known)
            elif (value := substituted(known, index, -rest, lead)).is_zero():
                return
            else:
                nonzero += self._factors(value, after)
        yield from self._solve(replace(after, nonzero=_distinct(nonzero)))

    def _finish(self, case: Branch) -> Iterator[Branch]:
        if len(case.unknowns) == 1 and len(case.equations) > 1:
            # Two different irreducible polynomials share a root only where their resultant is zero.
            if len(self.ring.generators) - len(self.unknowns) == 1:
                self._factors(_resultant(case.equations[0], case.equations[1], case.unknowns[0]), case)
        else:
            yield case

    def eliminant(self, branch: Branch, kept: int) -> Polynomial:
        """A non-zero polynomial in one unknown that every solution of the branch satisfies."""
        system = list(branch.equations)
        others = [index for index in branch.unknowns if index != kept]
        while others:
            index = min(others, key=lambda i: sum(max(equation.degrees()[i], 0) for equation in system))
            others.remove(index)
            holding = sorted((e for e in system if e.degrees()[index] > 0), key=lambda e: (e.degrees()[index], len(e)))
            system = [equation for equation in system if equation.degrees()[index] <= 0]
            for other in holding[1:]:
                if not (resultant := _resultant(holding[0], other, index)).is_zero():
                    system.append(_product([resultant**0, *self._factors(resultant, branch)]))
        if not system:
            raise NoAnswerError(phrase("its equations could not be reduced to one unknown"))
        result = system[0]
        if len(self.ring.generators) == len(self.unknowns):
            for other in system[1:]:
                result = result.gcd(other)
        return result


def _resultant(first: Polynomial, second: Polynomial, index: int) -> Polynomial:
    degree = first.total_degree() * second.total_degree()
    if len(first) * len(second) * degree ** (len(variables(first) | variables(second)) - 1) > _MOST_RESULTANT_WORK:
        raise NoAnswerError(TOO_LARGE)
    return first.resultant(second, index)


def _product(factors: Sequence[Polynomial]) -> Polynomial:
    result = factors[0]
    for factor in factors[1:]:
        result = result * factor
    return result


def _distinct(polynomials: Sequence[Polynomial]) -> tuple[Polynomial, ...]:
    return tuple(item for position, item in enumerate(polynomials) if item not in polynomials[:position])
