"""Upper and lower limits that hold in the long run, and that the disease-free state reaches."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import sympy as sp

from epipipe.algebra.forms import tidy
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.graphs import irreducible_blocks
from epipipe.model.terms import at_zero
from epipipe.theorems.certificates import Comparison, Formulas, Names, Reduction
from epipipe.theorems.search.polynomials import by_terms, cancelled, slopes
from epipipe.theorems.search.reductions import centred
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.search.signs import Signs

UPPER, LOWER = 1, -1


@dataclass(frozen=True)
class _Row:
    """The form g obeys g' = Σ entry·(that limit's form) + surplus."""

    form: sp.Expr
    entries: Formulas
    surplus: sp.Expr


class Limits:
    """Each limit is a form that is not negative in the long run, such as S⁰ − S, and is named by a symbol."""

    def __init__(self, setting: Setting, reduction: Reduction, signs: Signs) -> None:
        self.setting, self.signs, self.state = setting, signs, reduction.state
        self.rates = centred(reduction)
        self.present = [name for name, value in self.state.items() if value != 0]
        self.absent = [name for name, value in self.state.items() if value == 0]
        self.rows: dict[sp.Symbol, _Row] = {}
        for members in setting.populations:
            if len(members) > 1 and (row := self._population_row(members)):
                self.rows[self._of_population(members)] = row
        self._add_compartments()

    def _of_population(self, members: Names) -> sp.Symbol:
        return self.setting.fresh(f"room_{members[0]}")

    def _of(self, name: sp.Symbol, side: int) -> sp.Symbol:
        return self.setting.fresh(f"under_{name}" if side == UPPER else f"over_{name}")

    def _population_row(self, members: Names) -> _Row | None:
        form = sp.Add(*(self.state[name] - name for name in members))
        change = cancelled(-sp.Add(*(self.rates[name] for name in members)))
        for rate in dict.fromkeys(tidy(derivative(change, name)) for name in members if name in self.present):
            if self.setting.is_constant(rate) and self.setting.domain.sign(rate) == 1:
                surplus = self.signs.plain(change + rate * form)
                if surplus is not None:
                    return _Row(form, {self._of_population(members): -rate}, surplus)
        return None

    def _add_compartments(self) -> None:
        """The largest set of limits in which each rests only on others of the set."""
        options = {self._of(x, side): list(self._options(x, side)) for x in self.present for side in (UPPER, LOWER)}
        while True:
            options = {name: rows for name, rows in options.items() if rows}
            kept = {
                name: [row for row in rows if row.entries.keys() <= options.keys()] for name, rows in options.items()
            }
            if kept == options:
                break
            options = kept
        for name, rows in options.items():
            self.rows[name] = min(rows, key=lambda row: len(self.signs.assumptions_in([row.surplus])))

    def _options(self, name: sp.Symbol, side: int) -> Iterator[_Row]:
        """A gain from the rest of the population is at most its rate times the room that the population has left."""
        sign, members = self.setting.domain.sign, self.setting.population_of(name)
        room = self._of_population(members)
        without = at_zero(self.rates[name], self.absent)
        linear = slopes(without, name, {other: self.state[other] for other in self.present})
        parts = by_terms(self.rates[name], self.setting.states)
        gains = [parts[other] for other in members if other != name and sign(parts.get(other, sp.S.Zero)) == 1]
        for gain in dict.fromkeys([sp.S.Zero, *(gains if side == UPPER and room in self.rows else ())]):
            net = {other: tidy(slope - gain) if other in members else slope for other, slope in linear.items()}
            entries = {self._of(name, side): net.pop(name)}
            sides = {other: sign(side * slope) or 0 for other, slope in net.items() if slope != 0}
            if 0 in sides.values():
                continue
            for other, needed in sides.items():
                entries[self._of(other, needed)] = needed * side * net[other]
            spare = sp.Add(*(other for other in members if other in self.absent))
            surplus = self.signs.plain(side * (without - self.rates[name]) + gain * spare)
            if surplus is not None:
                yield _Row(side * (self.state[name] - name), entries, surplus + gain * room)

    def rewrites(self, expression: sp.Expr) -> list[Formulas]:
        """Ways to put the expression's compartments in terms of the limits."""
        used = [name for name in self.present if name in symbols_of(expression)]
        found = [self._each(used, UPPER), self._each(used, LOWER) | self._each(used, UPPER), self._each(used, LOWER)]
        for name in used:
            members = self.setting.population_of(name)
            if (room := self._of_population(members)) in self.rows:
                others = [other for other in members if other != name]
                for rest in ({}, self._each(others, LOWER), self._each(others, UPPER)):
                    total = sp.Add(*members).xreplace(self.state)
                    found.append(rest | {name: total - room - sp.Add(*others).xreplace(rest)})
        return [rewrite for index, rewrite in enumerate(found) if rewrite and rewrite not in found[:index]]

    def _each(self, names: Iterable[sp.Symbol], side: int) -> dict[sp.Symbol, sp.Expr]:
        return {
            name: self.state[name] - side * self._of(name, side) for name in names if self._of(name, side) in self.rows
        }

    def behind(self, expressions: Collection[sp.Expr]) -> tuple[Comparison, ...]:
        """The proofs of the limits that these expressions use, each after those that it rests on."""
        names = [name for name in self.rows if any(name in symbols_of(expression) for expression in expressions)]
        for name in names:
            names += [other for other in self.rows if other not in names and self._rests_on(name, other)]
        waiting = [
            [names[index] for index in block]
            for block in irreducible_blocks(len(names), lambda i, j: self._rests_on(names[i], names[j]))
        ]
        comparisons: list[Comparison] = []
        while waiting:
            unproved = {name for block in waiting for name in block}
            block = next(b for b in waiting if not any(self._rests_on(x, y) for x in b for y in unproved - set(b)))
            waiting.remove(block)
            comparisons.append(self._comparison(block))
        return tuple(comparisons)

    def _rests_on(self, name: sp.Symbol, other: sp.Symbol) -> bool:
        return other in self.rows[name].entries or other in symbols_of(self.rows[name].surplus)

    def _comparison(self, block: list[sp.Symbol]) -> Comparison:
        rows = [self.rows[name] for name in block]
        matrix = tuple(tuple(row.entries.get(name, sp.S.Zero) for name in block) for row in rows)
        earlier = [sp.Add(*(entry * name for name, entry in row.entries.items() if name not in block)) for row in rows]
        surplus = tuple(row.surplus + extra for row, extra in zip(rows, earlier, strict=True))
        return Comparison({name: row.form for name, row in zip(block, rows, strict=True)}, matrix, surplus)
