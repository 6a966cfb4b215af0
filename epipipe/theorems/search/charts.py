"""Coordinates on the planes that attract every solution, and the proof that one positive equilibrium lies there."""

import itertools
from collections.abc import Iterator

import sympy as sp

from epipipe.algebra.forms import factored, is_zero, tidy
from epipipe.algebra.rational import Ratio, Ring
from epipipe.model.calculus import derivative
from epipipe.theorems.certificates import Chart, Invasion, Names, Reduction, Uniqueness
from epipipe.theorems.search import reductions
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.search.signs import MOST_ASSUMPTIONS, Signs

_MOST_CHOICES = 8
_LARGEST_DETERMINANT = 5
_MOST_TERMS = 200


def charts(setting: Setting, needed: Names, most: int) -> Iterator[Chart]:
    """Each has the `needed` compartments that no plane fixes, all that they depend on, and at most `most` in all."""
    reduction = reductions.on_every_plane(setting)
    options = [[x for x in reversed(plane.members) if x not in setting.spreading] for plane in reduction.planes]
    for eliminated in itertools.islice(itertools.product(*options), _MOST_CHOICES):
        free = [name for name in setting.rates if name not in eliminated]
        found = [name for name in free if name in needed]
        for name in found:
            if len(found) <= most:
                found += [x for x in free if x not in found and not is_zero(_slope(reduction, eliminated, name, x))]
        if len(found) <= most:
            names = tuple(name for name in free if name in found)
            rows = tuple(tuple(tidy(_slope(reduction, eliminated, x, y)) for y in names) for x in names)
            yield Chart(reduction, names, eliminated, rows)


def _slope(reduction: Reduction, eliminated: Names, name: sp.Symbol, other: sp.Symbol) -> sp.Expr:
    """Of one equation as another compartment grows, at the cost of the one that its plane fixes."""
    rate, planes = reduction.rates[name], zip(reduction.planes, eliminated, strict=True)
    costs = [derivative(rate, x) * on.weight(other) / on.weight(x) for on, x in planes if other in on.members]
    return derivative(rate, other) - sp.Add(*costs)


def uniqueness_proofs(setting: Setting, invasion: Invasion, may_assume: bool) -> Iterator[Uniqueness]:
    for chart in itertools.islice(charts(setting, tuple(setting.rates), _LARGEST_DETERMINANT), 1):
        for per_head in dict.fromkeys([setting.spreading, chart.names]):
            rows = [[-entry for entry in row] for row in chart.jacobian]
            for index, name in enumerate(chart.names):
                if name in per_head:
                    rows[index][index] += chart.reduction.rates[name] / name
            ring = Ring(entry for row in rows for entry in row)
            determinant = _determinant([[ring(entry) for entry in row] for row in rows], ring)
            signs = Signs(setting, may_assume)
            form = signs.plain(factored(ring, determinant)) if len(determinant) <= _MOST_TERMS else None
            if form and len(signs.assumed) <= MOST_ASSUMPTIONS:
                yield Uniqueness(invasion, chart, per_head, form, signs.assumed)


def _determinant(rows: list[list[Ratio]], ring: Ring) -> Ratio:
    """By the first row, since these matrices are small and sparse."""
    total = ring.zero if rows else ring.one
    for column, entry in enumerate(rows[0] if rows else ()):
        if entry:
            term = entry * _determinant([row[:column] + row[column + 1 :] for row in rows[1:]], ring)
            total = total - term if column % 2 else total + term
    return total
