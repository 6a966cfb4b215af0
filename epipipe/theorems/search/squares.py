"""Lyapunov functions with squares, for one spreading compartment beside linear equations (Vargas-De-León, 2011).

In distances y from the state, each equation is linear in y with rates that may depend on the state. The weights cancel
the products with the infected's distance, and what is left is completed to squares.
"""

import itertools
from collections.abc import Iterator, Mapping

import sympy as sp

from epipipe.algebra.forms import is_zero, tidy
from epipipe.model.calculus import derivative, symbols_of
from epipipe.theorems.certificates import Excess, Formulas, LyapunovFunction, Names, Reduction, Square
from epipipe.theorems.search.polynomials import by_monomials, cancelled, slopes, top_and_bottom
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.search.signs import MOST_ASSUMPTIONS, Signs

_TOTAL = sp.Symbol("total", positive=True)


def square_functions(
    setting: Setting, reduction: Reduction, names: Names, may_assume: bool
) -> Iterator[LyapunovFunction]:
    """In the compartments themselves, with their total in place of one of them, and then with those uncoupled."""
    if len(setting.spreading) != 1:
        return
    for replaced in (None, *(name for name in names if name not in setting.spreading)):
        search = _Search(setting, reduction, names, replaced, Signs(setting, may_assume))
        function = search.function()
        if not function and not may_assume and search.uncouple():
            function = search.function()
        if function:
            yield function


class _Search:
    def __init__(
        self, setting: Setting, reduction: Reduction, names: Names, replaced: sp.Symbol | None, signs: Signs
    ) -> None:
        self.setting, self.names, self.signs, self.infected = setting, names, signs, setting.spreading[0]
        members: dict[sp.Symbol, Names] = {name: (name,) for name in names if name != replaced}
        inverse = {}
        if replaced:
            group = tuple(name for name in names if name in setting.population_of(replaced))
            members = {_TOTAL: group} | members
            inverse = {replaced: _TOTAL - sp.Add(*group) + replaced}
        self.state, self.forms = reduction.state, {y: sp.Add(*group) for y, group in members.items()}
        self.rates = {
            y: cancelled(sp.Add(*(reduction.rates[name] for name in group)).xreplace(inverse))
            for y, group in members.items()
        }
        divisor = top_and_bottom(self.rates[self.infected] / self.infected)[1]
        # Standard incidence leaves the total in the denominator. Then every piece is divided by it.
        self.size = _TOTAL if _TOTAL in symbols_of(divisor) else sp.S.One
        self.saturation = cancelled(divisor / self.size)

    @property
    def point(self) -> Formulas:
        return {y: form.xreplace(self.state) for y, form in self.forms.items()}

    @property
    def distances(self) -> Formulas:
        return {y: self.forms[y] - value for y, value in self.point.items()}

    def uncouple(self) -> bool:
        """Where z moves y and is not moved by it, y + κz takes the place of y, with the κ for which z does not."""
        others = [y for y in self.forms if y != self.infected]
        slope = {(y, z): cancelled(derivative(self.rates[y], z)) for y in others for z in others}
        if self.size != 1 or any(symbols_of(entry) & self.forms.keys() for entry in slope.values()):
            return False
        for y, z in itertools.permutations(others, 2):
            if slope[y, z] != 0 and slope[z, y] == 0 and self.setting.domain.sign(slope[y, y] - slope[z, z]):
                share = cancelled(slope[y, z] / (slope[y, y] - slope[z, z]))
                self.forms[y] += share * self.forms[z]
                self.rates[y] += share * self.rates[z]
                self.rates = {x: cancelled(rate.xreplace({y: y - share * z})) for x, rate in self.rates.items()}
                return True
        return False

    def function(self) -> LyapunovFunction | None:
        if symbols_of(self.saturation) & self.forms.keys() - {self.infected}:
            return None
        if self.size != 1 and self.saturation.has(self.infected):
            return None
        per_head = cancelled(self.rates[self.infected] / self.infected * self.saturation * self.size)
        balanced = per_head - self.size / self.size.xreplace(self.point) * per_head.xreplace(self.point)
        matrix = {y: slopes(balanced if y == self.infected else rate, y, self.point) for y, rate in self.rates.items()}
        if any(symbols_of(m) & self.forms.keys() for y, row in matrix.items() for z, m in row.items() if z != y):
            return None
        weights = self.weights(matrix)
        if weights is None:
            return None
        form = {y: {z: -(weights[y] * matrix[y][z] + weights[z] * matrix[z][y]) / 2 for z in matrix} for y in matrix}
        if weights.get(_TOTAL) == 0:
            weights[_TOTAL] = self.outweighing(form, -matrix[_TOTAL][_TOTAL])
            form[_TOTAL][_TOTAL] = -weights[_TOTAL] * matrix[_TOTAL][_TOTAL]
        if self.size != 1:
            for y in form:
                if y not in (_TOTAL, self.infected):
                    form[y][y] += weights[y] * self.rates[_TOTAL] / (2 * _TOTAL)
        if 0 in weights.values():
            return None
        terms, pieces = self.completed(form), self.pieces(weights)
        if not terms or not pieces or len(self.signs.assumed) > MOST_ASSUMPTIONS:
            return None
        return LyapunovFunction(self.names, pieces, terms, self.multipliers(weights), self.signs.assumed)

    def weights(self, matrix: Mapping[sp.Symbol, Formulas]) -> dict[sp.Symbol, sp.Expr] | None:
        """From the infected outwards, each weight cancels a pair of opposite signs, or balances one of like signs."""
        weights = {self.infected: sp.S.One}
        reached = [self.infected]
        for y in reached:
            for z in (z for z in matrix if z not in weights and matrix[y][z] != 0 and matrix[z][y] != 0):
                ratio = cancelled(-weights[y] * matrix[y][z] / matrix[z][y])
                weights[z] = self.size_of(ratio)
                reached.append(z)
        if _TOTAL in matrix and self.size == 1 and self.is_autonomous(matrix[_TOTAL]):
            weights[_TOTAL] = sp.S.Zero
        return weights if len(weights) == len(matrix) else None

    def size_of(self, ratio: sp.Expr) -> sp.Expr:
        """Its absolute value. Where its sign varies, that of each term: what then fails to cancel is small."""
        sign = self.setting.domain.sign
        if sign(ratio) or self.signs.may_assume:
            return (sign(ratio) or 1) * ratio
        top, bottom = (sp.Add.make_args(top_and_bottom(part)[0]) for part in (ratio, 1 / ratio))
        return cancelled(sp.Add(*((sign(x) or 1) * x for x in top)) / sp.Add(*((sign(x) or 1) * x for x in bottom)))

    @staticmethod
    def is_autonomous(row: Formulas) -> bool:
        return [y for y, slope in row.items() if slope != 0] == [_TOTAL]

    def outweighing(self, form: Mapping[sp.Symbol, Formulas], decay: sp.Expr) -> sp.Expr:
        """A total that nothing else moves can have any weight: twice what its products with the others need."""
        empty = dict.fromkeys(self.forms, sp.S.Zero)
        pivots = {y: cancelled(form[y][y]).xreplace(empty) for y in form if y != _TOTAL}
        needs = [form[y][_TOTAL] ** 2 / pivot for y, pivot in pivots.items() if pivot != 0]
        return cancelled(2 * sp.Add(*needs) / decay)

    def completed(self, form: dict[sp.Symbol, dict[sp.Symbol, sp.Expr]]) -> tuple[Square, ...] | None:
        """The quadratic form as a sum of squares, with the rates that depend on the state last."""
        terms = []
        while form:
            y = min(form, key=lambda z: bool(symbols_of(cancelled(form[z][z])) & self.forms.keys()))
            row = {z: cancelled(entry) for z, entry in form.pop(y).items()}
            if row[y] == 0:
                if any(row[z] != 0 for z in form):
                    return None
                continue
            weight = self.signs.plain((row[y] / self.size).xreplace(self.forms))
            if weight is None:
                return None
            base = self.distances[y] + sp.Add(*(tidy(row[z] / row[y]) * self.distances[z] for z in form))
            terms.append(Square(weight, base.xreplace({_TOTAL: self.forms.get(_TOTAL, _TOTAL)})))
            form = {z: {w: form[z][w] - row[z] * row[w] / row[y] for w in form} for z in form}
        return tuple(terms)

    def pieces(self, weights: Formulas) -> tuple[Excess | Square, ...] | None:
        pieces: list[Excess | Square] = []
        for y, weight in ((y, self.signs.plain(weights[y])) for y in self.forms):
            if weight is None:
                return None
            if y == self.infected:
                pieces += self.infected_pieces()
            elif y == self.size:
                pieces.append(Excess(weight * self.point[y], self.forms[y] / self.point[y]))
            else:
                pieces.append(Square(weight / 2 / self.size.xreplace(self.forms), self.distances[y]))
        return tuple(pieces)

    def infected_pieces(self) -> list[Excess | Square]:
        """The integral of (1 − I*/I)·Q(I), where Q is the denominator of the rate for each infected person."""
        name, value = self.infected, self.point[self.infected]
        parts = by_monomials(self.saturation, [name])
        pieces: list[Excess | Square] = [Excess(parts.pop(sp.S.One, sp.S.Zero) * value, name / value)]
        integral = sp.Add(*(c * sp.integrate((name - value) * power / name, name) for power, c in parts.items()))
        if not is_zero(integral):
            pieces.append(
                Square(cancelled((integral - integral.xreplace(self.point)) / (name - value) ** 2), name - value)
            )
        return pieces

    def multipliers(self, weights: Formulas) -> dict[sp.Symbol, sp.Expr]:
        found = dict.fromkeys(self.names, sp.S.Zero)
        for y, form in self.forms.items():
            factor = weights[y] / self.size.xreplace(self.forms)
            if y == self.infected:
                factor = self.saturation.xreplace(self.point) / self.point[y]
            for name in self.names:
                found[name] += factor * self.distances[y] * derivative(form, name)
        return found
