"""Proofs that areas shrink, where two or three coordinates are left: the criteria of Dulac, and of Li and Muldowney.

With three coordinates x, y, z, the compound system is measured by max(|z₁|/y, (|z₂| + |z₃|)/z). The inflows of y and z
then cancel its entries off the diagonal.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.forms import length, tidy
from epipipe.model.calculus import derivative, symbols_of
from epipipe.theorems.certificates import Block, Ceiling, Chart, Contraction, Invasion, Matrix
from epipipe.theorems.search import reductions
from epipipe.theorems.search.charts import charts
from epipipe.theorems.search.polynomials import cancelled, top_and_bottom
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.search.signs import MOST_ASSUMPTIONS, Signs

_LONGEST_JACOBIAN = 300


def contractions(setting: Setting, invasion: Invasion, may_assume: bool) -> Iterator[Contraction]:
    """Those with fewer conditions first."""
    found = _contractions(setting, invasion, may_assume)
    yield from sorted(found, key=lambda proof: len(proof.assumed)) if may_assume else found


def _contractions(setting: Setting, invasion: Invasion, may_assume: bool) -> Iterator[Contraction]:
    for chart in charts(setting, setting.spreading, 3):
        if sum(length(entry) for row in chart.jacobian for entry in row) > _LONGEST_JACOBIAN:
            continue
        for turned, weights in _measures(setting, chart):
            try:
                yield _Search(setting, invasion, turned, Signs(setting, may_assume)).contraction(weights)
            except NoAnswerError:
                continue


def _measures(setting: Setting, chart: Chart) -> Iterator[tuple[Chart, tuple[sp.Expr, ...]]]:
    """The coordinates in some order, with a weight for each block."""
    if len(chart.names) == 2:
        for weight in dict.fromkeys([sp.S.One, setting.spreading[0], sp.Mul(*chart.names)]):
            yield chart, (weight,)
    for order in itertools.permutations(range(3)) if len(chart.names) == 3 else ():
        names = tuple(chart.names[index] for index in order)
        if names[1] in setting.spreading and (names[0] not in setting.spreading or len(setting.spreading) == 3):
            rows = tuple(tuple(chart.jacobian[i][j] for j in order) for i in order)
            yield replace(chart, names=names, jacobian=rows), names[1:]


def _compound(jacobian: Matrix) -> Matrix:
    if len(jacobian) == 2:
        return ((jacobian[0][0] + jacobian[1][1],),)
    (a, b, c), (d, e, f), (g, h, i) = jacobian
    return (a + e, f, -c), (h, a + i, b), (-g, d, e + i)


class _Search:
    """Its methods raise `NoAnswerError` where a sign is not plain."""

    def __init__(self, setting: Setting, invasion: Invasion, chart: Chart, signs: Signs) -> None:
        self.setting, self.invasion, self.chart, self.signs = setting, invasion, chart, signs
        self.slacks: list[sp.Expr] = []
        self.ceilings = {setting.fresh(f"room_{item.compartment}"): item for item in self._ceilings()}

    def _ceilings(self) -> Iterator[Ceiling]:
        sign = self.setting.domain.sign
        for total in self.invasion.totals:
            losses = total.losses.values()
            rates = [rate for rate in losses if all(sign(loss - rate) in (0, 1) for loss in losses)]
            if rates and len(total.members) > 1 and total.inflow != 0 and self.setting.is_constant(total.inflow):
                yield from (Ceiling(name, total, rates[0]) for name in total.members if name in self.setting.spreading)

    def contraction(self, weights: Sequence[sp.Expr]) -> Contraction:
        compound = _compound(self.chart.jacobian)
        majorant = tuple(
            tuple(entry if i == j else self.size_of(entry) for j, entry in enumerate(row))
            for i, row in enumerate(compound)
        )
        groups = [(0,), (1, 2)][: len(weights)]
        blocks = []
        for rows, weight in zip(groups, weights, strict=True):
            change = sp.Add(*(derivative(weight, x) * self.chart.reduction.rates[x] for x in self.chart.names))
            margins = {}
            for columns in itertools.product(*groups):
                gains = (majorant[i][j] * other for i in rows for j, other in zip(columns, weights, strict=True))
                margins[columns] = self.positive((change - sp.Add(*gains)) / weight)
            blocks.append(Block(rows, weight, margins))
        forms = [*self.slacks, *(margin for block in blocks for margin in block.margins.values())]
        used = frozenset().union(*map(symbols_of, forms))
        return Contraction(
            self.invasion,
            self.chart,
            compound,
            majorant,
            tuple(self.slacks),
            tuple(blocks),
            reductions.find_settlings(self.chart.reduction, self.chart.names),
            {name: ceiling for name, ceiling in self.ceilings.items() if name in used},
            self.signs.assumptions_in(forms),
        )

    def size_of(self, entry: sp.Expr) -> sp.Expr:
        """Its absolute value, or a bound on that. The slope of x·exp(−x) is bounded by its leading part."""
        sign = self.setting.domain.sign
        if (side := sign(entry)) is not None:
            return side * entry
        top, bottom = top_and_bottom(entry)
        terms = [term / bottom for term in sp.Add.make_args(top)]
        if not all(map(sign, terms)):
            raise NoAnswerError("a term has no sign")
        if not entry.has(sp.exp):
            return tidy(sp.Add(*(sign(term) * term for term in terms)))
        shortest = min(terms, key=length)
        bound = tidy(sign(shortest) * sp.Add(*(term for term in terms if sign(term) == sign(shortest))))
        self.slacks += [self.positive(side) for side in (bound - entry, bound + entry) if sign(side) not in (0, 1)]
        return bound

    def positive(self, expression: sp.Expr) -> sp.Expr:
        """The expression in a form that is plainly positive."""
        sign, factors = self.setting.domain.sign, sp.Mul.make_args(cancelled(expression))
        plain = sp.Mul(*(sign(factor) * factor for factor in factors if sign(factor)))
        doubtful = sp.Mul(*(sign(factor) or factor for factor in factors))
        rewrites = [
            {item.compartment: (item.total.inflow / item.rate - name) / item.total.weight(item.compartment)}
            for name, item in self.ceilings.items()
            if not doubtful.has(sp.exp)
        ]
        form = self.signs.plain(doubtful, rewrites)
        if not form or len(self.signs.assumed) > MOST_ASSUMPTIONS:
            raise NoAnswerError("a margin is not positive")
        return plain * form
