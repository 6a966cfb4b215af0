"""The characteristic polynomial at an equilibrium in factors, and their Routh–Hurwitz conditions."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.context import Context
from epipipe.algebra.domain import point_json
from epipipe.algebra.endemic import Family
from epipipe.algebra.forms import factored, length, shortest
from epipipe.algebra.linear import characteristic_coefficients
from epipipe.algebra.next_generation import Matrix
from epipipe.algebra.rational import Ratio, Ring, coefficients
from epipipe.model.graphs import irreducible_blocks
from epipipe.model.phrases import phrase
from epipipe.results.analysis import Coefficient, Condition, Factor, LocalStability, ProofMethod, Regime
from epipipe.results.formula import Formula
from epipipe.results.record import Status

_MOST_DEGREE = 8
_MOST_PRINTED = 250
_LAMBDA = sp.Dummy("lambda")


def at_disease_free(context: Context, theorem_applies: bool) -> LocalStability:
    """With `theorem_applies`, the infected blocks are stable if and only if R0 < 1, and need no other proof."""
    matrix = context.jacobian(context.rates_without_imports, context.point)
    below = [] if context.no_r0 else [1 - context.r0]
    factors = []
    for block in irreducible_blocks(len(matrix), lambda i, j: matrix[i][j] != 0):
        names = [context.free[index] for index in block]
        is_infected = set(names) <= context.structure.infected
        scaling = context.scaling(context.only_component, "below") if is_infected else {}
        prover = _Prover(context, Regime.BELOW, scaling, below if is_infected else [], is_infected and theorem_applies)
        factors += [factor.changed(infected=is_infected) for factor in prover.block(matrix, block)]
    return _summary(factors)


def at_family(context: Context, family: Family) -> LocalStability:
    """Without a closed form the conditions are in the starred compartments, for which no example can be chosen."""
    starred = {name: value if value == 0 else context.fresh(f"{name}_star") for name, value in family.state.items()}
    brief = context.jacobian(context.rates, starred)
    matrix = context.jacobian(context.rates, family.state) if family.unknown is None else brief
    scaling = context.scaling(context.only_component, "above") if family.exists_iff_above else {}
    present = [value for value in family.state.values() if value != 0] if family.unknown is None else None
    prover = _Prover(context, Regime.ABOVE, scaling, present, False)
    blocks = irreducible_blocks(len(matrix), lambda i, j: matrix[i][j] != 0)
    return _summary([factor for block in blocks for factor in prover.block(matrix, block, brief)])


def _summary(factors: list[Factor]) -> LocalStability:
    return LocalStability(factors=factors, status=_overall({factor.status for factor in factors}))


def _overall(statuses: set[Status]) -> Status:
    return next((status for status in (Status.REFUTED, Status.UNDECIDED) if status in statuses), Status.PROVED)


@dataclass(frozen=True)
class _Prover:
    """A counterexample must keep `where` positive. With None, none is sought."""

    context: Context
    regime: Regime
    scaling: dict[sp.Symbol, sp.Expr]
    where: list[sp.Expr] | None
    by_theorem: bool

    def block(self, matrix: Matrix, block: list[int], brief: Matrix | None = None) -> list[Factor]:
        """`brief` is the same matrix in other symbols, in which the coefficients may be shorter to print."""
        names = [self.context.free[index].name for index in block]
        try:
            factors = self.factors([[matrix[i][j] for j in block] for i in block])
            others = (
                self.factors([[brief[i][j] for j in block] for i in block]) if brief and brief is not matrix else []
            )
        except NoAnswerError as error:
            unexpanded = Factor(
                compartments=names,
                degree=len(block),
                coefficients=[],
                conditions=[],
                status=Status.PROVED if self.by_theorem else Status.UNDECIDED,
                reason=str(error),
            )
            return [unexpanded]
        is_comparable = len(factors) == len(others) == 1 and len(block) > 1
        return [self.factor(names, values, others[0] if is_comparable else values) for values in factors]

    def factors(self, matrix: list[list[sp.Expr]]) -> list[list[sp.Expr]]:
        """For each irreducible factor λⁿ + a1 λⁿ⁻¹ + …, its coefficients a1 … an."""
        if len(matrix) > _MOST_DEGREE:
            raise NoAnswerError(phrase("a block of {count} compartments is not expanded", count=len(matrix)))
        ring = Ring([_LAMBDA, *(entry for row in matrix for entry in row)])
        polynomial = ring.one
        for coefficient in characteristic_coefficients([[*map(ring, row)] for row in matrix], ring):
            polynomial = polynomial * ring(_LAMBDA) + coefficient
        if len(polynomial) > 1500:
            raise NoAnswerError(phrase("its coefficients are too long to be of use"))
        found = []
        for factor, power in polynomial.top.factor()[1]:
            *lower, lead = coefficients(factor, 0)
            values = [factored(ring, Ratio(part, lead), self.context.large) for part in reversed(lower)]
            if values:
                found += [values] * int(power)
        return found

    def factor(self, compartments: list[str], values: list[sp.Expr], briefs: list[sp.Expr]) -> Factor:
        """Liénard and Chipart's form: every coefficient, and every other Hurwitz determinant, is positive."""
        context, degree = self.context, len(values)
        names = [context.fresh(f"a{index}") for index in range(1, degree + 1)]
        conditions = []
        for condition in (*names, *(_determinant(names, order) for order in range(degree - 1, 1, -2)[::-1])):
            value = condition.xreplace(dict(zip(names, values, strict=True)))
            conditions.append(self.decide(context.formula(condition), value))
        shown = [shortest([context.shortened(value), brief]) for value, brief in zip(values, briefs, strict=True)]
        return Factor(
            compartments=compartments,
            degree=degree,
            coefficients=[self.coefficient(name.name, value) for name, value in zip(names, shown, strict=True)],
            conditions=conditions,
            status=_overall({condition.status for condition in conditions}),
        )

    def coefficient(self, name: str, value: sp.Expr) -> Coefficient:
        if length(value) > _MOST_PRINTED:
            return Coefficient(name=name, expression=None)
        return Coefficient(name=name, **dict(self.context.formula(value)))

    def decide(self, shown: Formula, value: sp.Expr) -> Condition:
        domain = self.context.domain
        condition = partial(Condition, expression=shown.expression, latex=shown.latex)
        is_small = length(value) < 60
        if is_small and domain.sign(value) == 1:
            return condition(status=Status.PROVED, when=Regime.ALWAYS, method=ProofMethod.POSITIVE_COEFFICIENTS)
        if self.by_theorem:
            return condition(status=Status.PROVED, when=self.regime, method=ProofMethod.NEXT_GENERATION)
        # Sampling is cheap, and spares the attempt to prove what is false.
        point = None if self.where is None else domain.example([-value, *self.where])
        if point is not None or value == 0:
            return condition(status=Status.REFUTED, counterexample=point_json(point))
        if length(value) < 1000 and domain.sign(value.xreplace(self.scaling)) == 1:
            when = self.regime if self.scaling else Regime.ALWAYS
            return condition(status=Status.PROVED, when=when, method=ProofMethod.POSITIVE_COEFFICIENTS)
        return condition(status=Status.UNDECIDED)


def _determinant(names: Sequence[sp.Symbol], order: int) -> sp.Expr:
    ring = Ring(names)
    entries = [ring.one, *map(ring, names)]
    matrix = [
        [entries[k] if 0 <= (k := 2 * j - i + 1) < len(entries) else ring.zero for j in range(order)]
        for i in range(order)
    ]
    return (-1) ** order * ring.expression(characteristic_coefficients(matrix, ring)[-1].top)
