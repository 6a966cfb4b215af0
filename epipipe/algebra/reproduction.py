"""R0 in closed form, from the structure of the next-generation matrix K = FV⁻¹.

Each irreducible block of K is reduced to the compartments that receive new infections. Its
spectral radius has a closed form if its characteristic polynomial is linear or quadratic in some
power of λ: a sum over routes for rank one, and a square root for host and vector.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import flint
import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.definitions import InOwnNames
from epipipe.algebra.disease_free import frozen
from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import factored, length, tidy
from epipipe.algebra.linear import product
from epipipe.algebra.next_generation import Matrix, NextGeneration
from epipipe.algebra.rational import PRIME, Ring
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.model import Model
from epipipe.model.names import unused_name
from epipipe.model.phrases import phrase
from epipipe.model.symbols import symbol

Abbreviations = dict[sp.Symbol, sp.Expr]
SINGULAR = (
    "V is singular: some infected people never leave, so R0 is not finite. Give each infected compartment "
    'a way out, take one that only counts cases off "infected", or set "new_infections".'
)


@dataclass
class Component:
    """`power` is the least g for which `expression` to the g has no root in it, or 0 if there is none.

    In that case a power of it is the larger root of x² − trace·x + determinant, and `quadratic` has those two.
    """

    expression: sp.Expr
    power: int = 1
    routes: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)
    quadratic: tuple[sp.Expr, sp.Expr] | None = None


@dataclass
class Reproduction:
    """`rates` names total outflow rates (k1) and those net of what returns (D1).

    `outflows` has each infected compartment's diagonal entry of V in terms of them.
    """

    components: dict[sp.Symbol, Component] = field(default_factory=dict)
    abbreviations: Abbreviations = field(default_factory=dict)
    rates: list[sp.Symbol] = field(default_factory=list)
    outflows: dict[sp.Symbol, sp.Expr] = field(default_factory=dict)

    @property
    def expression(self) -> sp.Expr:
        parts = list(dict.fromkeys(part.expression for part in self.components.values() if part.expression != 0))
        if len(parts) > 1:
            return sp.Max(*parts, evaluate=False)
        return parts[0] if parts else sp.S.Zero

    def needed(self, expressions: Iterable[sp.Expr]) -> Abbreviations:
        """The abbreviations that these expressions rest on, in order."""
        wanted = set().union(*map(symbols_of, expressions))
        for name in reversed(self.abbreviations):
            if name in wanted:
                wanted |= symbols_of(self.abbreviations[name])
        return {name: value for name, value in self.abbreviations.items() if name in wanted}

    def cost(self, expression: sp.Expr) -> int:
        """The length of a formula, with each of its abbreviations counted once."""
        return length(expression) + sum(map(length, self.needed([expression]).values()))


def name_outflows(model: Model, matrices: NextGeneration, own: InOwnNames) -> Reproduction:
    """The abbreviations alone. They are there even if R0 has no closed form. The user's own names come first."""
    known = {name: own.state[k] for k, name in matrices.symbols.items() if k in own.state}
    result = Reproduction(abbreviations=own.definitions | known)
    defined = {model.resolve(name): name for name in reversed(own.definitions)}
    names: dict[sp.Expr, sp.Symbol] = {}
    for index, compartment in enumerate(model.infected):
        rate, shown = frozen(matrices.transitions[index][index]), frozen(own.transitions[index][index])
        if not rate.is_Add and not (shown in own.definitions and model.resolve(shown).has(sp.Add)):
            continue
        if shown in own.definitions:
            names.setdefault(rate, shown)
        elif rate in defined:
            names.setdefault(rate, defined[rate])
        elif rate not in names:
            count = sum(name not in own.definitions for name in names.values())
            names[rate] = symbol(unused_name(f"k{count + 1}", model.names))
            result.abbreviations[names[rate]] = shown
        result.outflows[compartment] = names[rate]
    result.rates = list(dict.fromkeys(names.values()))
    return result


def derive_r0(model: Model, matrices: NextGeneration, own: InOwnNames, named: Reproduction) -> Reproduction:
    return _Derivation(model, matrices, own, named).result


class _Derivation:
    def __init__(self, model: Model, matrices: NextGeneration, own: InOwnNames, named: Reproduction) -> None:
        self.model, self.outflow_count = model, len(named.rates)
        self.result = Reproduction({}, dict(named.abbreviations), list(named.rates), dict(named.outflows))
        state = {name: named.abbreviations[name] for name in matrices.symbols.values() if name in named.abbreviations}
        self.state = {name: value for name, value in state.items() if length(value) < 60}
        first_with = {value: name for name, value in reversed(state.items())}
        alike = {name: first_with[value] for name, value in state.items()}

        def at_start(matrix: Matrix) -> Matrix:
            return [[frozen(entry).xreplace(alike) for entry in row] for row in matrix]

        self.new, transitions = at_start(own.new), at_start(own.transitions)
        # Names could hide that two rows are proportional, so the shape is that of the entries written out.
        shapes = _shapes(at_start(matrices.new), at_start(matrices.transitions), matrices.blocks)
        for index, compartment in enumerate(model.infected):
            transitions[index][index] = named.outflows.get(compartment, transitions[index][index])
        self.time_in = self.times_spent(transitions, [index for block in matrices.blocks for index in block])
        for block, (power, is_quadratic) in zip(matrices.blocks, shapes, strict=True):
            is_sum = power == 1 and not is_quadratic
            component = self.over_routes(block) if is_sum else self.by_traces(block, power, is_quadratic)
            self.result.components[model.infected[block[0]]] = component

    def abbreviate(self, wanted: str, value: sp.Expr) -> sp.Symbol:
        """A value that has a name already keeps it."""
        known = self.result.abbreviations
        name = next((item for item in known if known[item] == value), None)
        if name is None:
            name = symbol(unused_name(wanted, {*self.model.names, *(item.name for item in known)}))
            known[name] = value
        return name

    def times_spent(self, transitions: Matrix, receivers: list[int]) -> list[dict[int, sp.Expr]]:
        """The columns of V⁻¹ for the receivers, by elimination with each changed pivot named.

        A chain with relapse then has a formula that grows with its length, and not exponentially.
        """
        size, infected = len(transitions), self.model.infected
        gains = [
            {j: -entry for j, entry in enumerate(row) if j != i and entry != 0} for i, row in enumerate(transitions)
        ]
        entering = [{i: sp.S.One} if i in receivers else {} for i in range(size)]
        returning = [sp.S.Zero] * size
        order = sorted(range(size), key=lambda index: (index in receivers, -index))
        pivots = {}
        for position, k in enumerate(order):
            pivots[k] = transitions[k][k]
            if returning[k] != 0:
                number = len(self.result.rates) - self.outflow_count + 1
                pivots[k] = self.abbreviate(f"D{number}", transitions[k][k] - returning[k])
                if pivots[k] not in self.result.rates:
                    self.result.rates.append(pivots[k])
                self.result.outflows[infected[k]] = pivots[k] + returning[k]
            for i in (i for i in order[position + 1 :] if k in gains[i]):
                share = gains[i].pop(k) / pivots[k]
                for target, source in ((gains[i], gains[k]), (entering[i], entering[k])):
                    for j, rate in source.items():
                        target[j] = self.named_if_long(
                            f"m_{infected[i]}_{infected[j]}", target.get(j, 0) + share * rate
                        )
                returning[i] += gains[i].pop(i, 0)
        times: list[dict[int, sp.Expr]] = [{} for _ in range(size)]
        for k in reversed(order):
            for start in receivers:
                paths = [entering[k].get(start, sp.S.Zero), *(rate * times[j][start] for j, rate in gains[k].items())]
                time = _common_factor_out([path for path in paths if path != 0] or [sp.S.Zero]) / pivots[k]
                times[k][start] = self.named_if_long(f"T_{infected[k]}_{infected[start]}", time)
        return times

    def named_if_long(self, wanted: str, value: sp.Expr) -> sp.Expr:
        return self.abbreviate(wanted, value) if length(value) > 25 else value

    def best(self, form: sp.Expr) -> sp.Expr:
        """The shortest of the form as it is, factored, and with the disease-free values written out."""
        forms = [form, form.xreplace(self.state)]
        if length(form) < 80:
            forms = [tidy(one, self.result.rates) for one in dict.fromkeys(forms)]
        is_plain = all(self.state[name].is_Atom for name in symbols_of(form) & self.state.keys())
        return min(forms[::-1] if is_plain else forms, key=self.result.cost)

    def over_routes(self, block: list[int]) -> Component:
        """With rank one, R0 is the trace: for each infectious compartment, infections times time spent."""
        routes = {}
        for j, compartment in enumerate(self.model.infected):
            if shares := [share for i in block if (share := self.new[i][j] * self.time_in[j][i]) != 0]:
                routes[compartment] = _common_factor_out(shares)
        whole = self.best(_common_factor_out(list(routes.values()) or [sp.S.Zero]))
        return Component(whole, 1, {name: self.best(r) if len(routes) > 1 else whole for name, r in routes.items()})

    def by_traces(self, block: list[int], power: int, is_quadratic: bool) -> Component:
        infected, named = self.model.infected, {}

        def entry(i: int, j: int) -> sp.Expr:
            terms = [term for f, times in zip(self.new[i], self.time_in, strict=True) if (term := f * times[j]) != 0]
            value = self.best(_common_factor_out(terms or [sp.S.Zero]))
            name = value if value.is_Atom else self.abbreviate(f"K_{infected[i]}_{infected[j]}", value)
            named[name] = value
            return name

        entries = [[entry(i, j) for j in block] for i in block]
        if is_quadratic and len(block) == 2:
            (a, b), (c, d) = entries
            root = 2 * b if (a, b) == (d, c) else sp.sqrt((a - d) ** 2 + 4 * b * c)
            return Component((a + d + root) / 2, 0, quadratic=(a + d, a * d - b * c))
        ring = Ring(named)
        powers = [[[*map(ring, row)] for row in entries]]
        while len(powers) < (2 * power if is_quadratic else power):
            powers.append(product(powers[-1], powers[0], ring.zero))
        traces = [sum((m[i][i] for i in range(len(block))), ring.zero) * ring(sp.Rational(1, power)) for m in powers]
        first = traces[power - 1]
        value, quadratic = factored(ring, first), None
        if is_quadratic:
            quadratic = value, factored(ring, first * first - traces[-1]) / 2
            value = (value + sp.sqrt(factored(ring, traces[-1] + traces[-1] - first * first))) / 2
        else:
            merged = self.best(value.xreplace(named))
            value = min([merged, value], key=self.result.cost)
        root, domain = value ** sp.Rational(1, power), Domain.of(self.model)
        plain = {a: a.args[0] for a in root.atoms(sp.Abs) if domain.sign(self.model.resolve(a.args[0])) == 1}
        return Component(root.xreplace(plain), 0 if is_quadratic else power, quadratic=quadratic)


def _common_factor_out(terms: list[sp.Expr]) -> sp.Expr:
    """The sum, with the factors that all its terms share written once."""
    common = [factor for factor in sp.Mul.make_args(terms[0]) if all(factor in sp.Mul.make_args(t) for t in terms)]
    rests = (sp.Mul(*(factor for factor in sp.Mul.make_args(term) if factor not in common)) for term in terms)
    return sp.Mul(*common, sp.Add(*rests))


def _shapes(new: Matrix, transitions: Matrix, blocks: list[list[int]]) -> list[tuple[int, bool]]:
    """For each block, the g for which its polynomial is one in λ^g, and whether that one is quadratic.

    Coefficients are tested at one point modulo a 61-bit prime, so a non-zero one is missed with a chance
    near 1e-16. Every scenario then checks the formula against the numerical spectral radius.
    """
    size, entries = len(new), [entry for row in (*new, *transitions) for entry in row]
    values = Ring(entries).residues(entries, seed=0)
    f, v = (flint.nmod_mat(size, size, half, PRIME) for half in (values[: size**2], values[size**2 :]))
    if v.det() == 0:
        raise ComputationError(SINGULAR)
    whole = v.transpose().solve(f.transpose())
    shapes = []
    for block in blocks:
        polynomial = flint.nmod_mat([[whole[i, j] for j in block] for i in block], PRIME).charpoly()
        present = [k for k, value in enumerate(reversed(polynomial.coeffs())) if k and value != 0] or [1]
        power = math.gcd(*present)
        if present[-1] > 2 * power:
            raise NoAnswerError(phrase("R0 is the largest root of a polynomial of degree {count}", count=present[-1]))
        shapes.append((power, present[-1] > power))
    return shapes
