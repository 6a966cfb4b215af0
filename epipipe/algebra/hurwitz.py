"""The characteristic polynomial at an equilibrium in factors, and their Routh–Hurwitz conditions."""

from collections.abc import Sequence
from dataclasses import dataclass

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
from epipipe.model.model import Json
from epipipe.model.phrases import phrase

_MOST_DEGREE = 8
_MOST_PRINTED = 250
_LAMBDA = sp.Dummy("lambda")


def at_disease_free(context: Context, theorem_applies: bool) -> Json:
    """With `theorem_applies`, the infected blocks are stable if and only if R0 < 1, and need no other proof."""
    matrix = context.jacobian(context.rates_without_imports, context.point)
    below = [] if context.no_r0 else [1 - context.r0]
    factors = []
    for block in irreducible_blocks(len(matrix), lambda i, j: matrix[i][j] != 0):
        names = [context.free[index] for index in block]
        is_infected = set(names) <= context.structure.infected
        scaling = context.scaling(context.only_component, "below") if is_infected else {}
        prover = _Prover(context, "R0 < 1", scaling, below if is_infected else [], is_infected and theorem_applies)
        factors += [factor | {"infected": is_infected} for factor in prover.block(matrix, block)]
    return _summary(factors)


def at_family(context: Context, family: Family) -> Json:
    """Without a closed form the conditions are in the starred compartments, for which no example can be chosen."""
    starred = {name: value if value == 0 else context.fresh(f"{name}_star") for name, value in family.state.items()}
    brief = context.jacobian(context.rates, starred)
    matrix = context.jacobian(context.rates, family.state) if family.unknown is None else brief
    scaling = context.scaling(context.only_component, "above") if family.exists_iff_above else {}
    present = [value for value in family.state.values() if value != 0] if family.unknown is None else None
    prover = _Prover(context, "R0 > 1", scaling, present, False)
    blocks = irreducible_blocks(len(matrix), lambda i, j: matrix[i][j] != 0)
    return _summary([factor for block in blocks for factor in prover.block(matrix, block, brief)])


def _summary(factors: list[Json]) -> Json:
    statuses = {factor["status"] for factor in factors}
    return {"factors": factors, "status": _overall(statuses)}


def _overall(statuses: set[str]) -> str:
    return next((status for status in ("refuted", "undecided") if status in statuses), "proved")


@dataclass(frozen=True)
class _Prover:
    """A counterexample must keep `where` positive. With None, none is sought."""

    context: Context
    regime: str
    scaling: dict[sp.Symbol, sp.Expr]
    where: list[sp.Expr] | None
    by_theorem: bool

    def block(self, matrix: Matrix, block: list[int], brief: Matrix | None = None) -> list[Json]:
        """`brief` is the same matrix in other symbols, in which the coefficients may be shorter to print."""
        head: Json = {"compartments": [self.context.free[index].name for index in block]}
        try:
            factors = self.factors([[matrix[i][j] for j in block] for i in block])
            others = (
                self.factors([[brief[i][j] for j in block] for i in block]) if brief and brief is not matrix else []
            )
        except NoAnswerError as error:
            status = "proved" if self.by_theorem else "undecided"
            unexpanded = {"degree": len(block), "coefficients": [], "conditions": []}
            return [head | unexpanded | {"status": status, "reason": str(error)}]
        is_comparable = len(factors) == len(others) == 1 and len(block) > 1
        return [head | self.conditions(values, others[0] if is_comparable else values) for values in factors]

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

    def conditions(self, values: list[sp.Expr], briefs: list[sp.Expr]) -> Json:
        """Liénard and Chipart's form: every coefficient, and every other Hurwitz determinant, is positive."""
        context, degree = self.context, len(values)
        names = [context.fresh(f"a{index}") for index in range(1, degree + 1)]
        conditions = []
        for condition in (*names, *(_determinant(names, order) for order in range(degree - 1, 1, -2)[::-1])):
            value = condition.xreplace(dict(zip(names, values, strict=True)))
            conditions.append(context.formula(condition) | self.decide(value))
        shown = [shortest([context.shortened(value), brief]) for value, brief in zip(values, briefs, strict=True)]
        return {
            "degree": degree,
            "coefficients": [
                {"name": name.name}
                | (context.formula(value) if length(value) <= _MOST_PRINTED else {"expression": None})
                for name, value in zip(names, shown, strict=True)
            ],
            "conditions": conditions,
            "status": _overall({condition["status"] for condition in conditions}),
        }

    def decide(self, value: sp.Expr) -> Json:
        domain = self.context.domain
        is_small = length(value) < 60
        if is_small and domain.sign(value) == 1:
            return {"status": "proved", "when": "always", "method": "positive coefficients"}
        if self.by_theorem:
            return {"status": "proved", "when": self.regime, "method": "next-generation theorem"}
        # Sampling is cheap, and spares the attempt to prove what is false.
        point = None if self.where is None else domain.example([-value, *self.where])
        if point is not None or value == 0:
            return {"status": "refuted", "counterexample": point_json(point)}
        if length(value) < 1000 and domain.sign(value.xreplace(self.scaling)) == 1:
            when = self.regime if self.scaling else "always"
            return {"status": "proved", "when": when, "method": "positive coefficients"}
        return {"status": "undecided"}


def _determinant(names: Sequence[sp.Symbol], order: int) -> sp.Expr:
    ring = Ring(names)
    entries = [ring.one, *map(ring, names)]
    matrix = [
        [entries[k] if 0 <= (k := 2 * j - i + 1) < len(entries) else ring.zero for j in range(order)]
        for i in range(order)
    ]
    return (-1) ** order * ring.expression(characteristic_coefficients(matrix, ring)[-1].top)
