"""Lyapunov functions Σ c·x*·g(x/x*), with g(u) = u − 1 − ln u.

Each term of an equation is its value at the equilibrium times a ratio m. Its share of the derivative is a multiple
of g(m) − g(m·x*/x), so the derivative is Σ a(m)·g(m), and the weights c must leave no a(m) positive. A saturated
ratio lies between 1 and x/x*, and is set against that (Korobeinikov and Maini, 2005).
"""

from collections import defaultdict

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.forms import factored, tidy
from epipipe.algebra.linear import row_reduce
from epipipe.algebra.rational import Ratio, Ring
from epipipe.model.calculus import derivative, symbols_of
from epipipe.theorems.certificates import Between, Excess, LyapunovFunction, Names, Reduction, Square, Term
from epipipe.theorems.search.polynomials import by_terms, cancelled
from epipipe.theorems.search.setting import Setting


def volterra_function(setting: Setting, reduction: Reduction, names: Names) -> LyapunovFunction | None:
    try:
        return _Search(setting, reduction, names).function()
    except NoAnswerError:
        return None


class _Search:
    """Ratios are products of atoms: a compartment over its value at the state, or a denominator over its."""

    def __init__(self, setting: Setting, reduction: Reduction, names: Names) -> None:
        self.setting, self.state, self.names = setting, reduction.state, names
        self.atoms: dict[sp.Expr, sp.Symbol] = {}
        self.owners: dict[sp.Symbol, sp.Symbol] = {}
        self.own = {name: self.atom(name / self.state[name], name) for name in names}
        self.flows = {name: self.flows_of(reduction.rates[name]) for name in names}
        self.shares: dict[sp.Expr, dict[sp.Symbol, sp.Expr]] = defaultdict(lambda: defaultdict(lambda: sp.S.Zero))
        self.squares: list[tuple[sp.Symbol, sp.Expr]] = []
        self.multipliers: dict[sp.Symbol, sp.Expr] = {}
        self.pivots = {name: self.pivot(name) for name in names}
        for name in names:
            self.add_equation(name)

    def atom(self, ratio: sp.Expr, owner: sp.Symbol) -> sp.Symbol:
        atom = self.atoms.setdefault(ratio, sp.Symbol(f"ratio{len(self.atoms):03}", positive=True))
        self.owners[atom] = owner
        return atom

    def meaning(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace({atom: ratio for ratio, atom in self.atoms.items()})

    def flows_of(self, rate: sp.Expr) -> dict[sp.Expr, sp.Expr]:
        """Each ratio, with its term's value at the state."""
        parts = by_terms(rate, self.setting.states).items()
        return {
            sp.Mul(*map(self.ratio_of, sp.Mul.make_args(part))): coefficient * part.xreplace(self.state)
            for part, coefficient in parts
        }

    def ratio_of(self, factor: sp.Expr) -> sp.Expr:
        base, power = factor.as_base_exp()
        inside = [name for name in self.names if name in symbols_of(base)]
        hosts = [name for name in inside if name not in self.setting.model.infected]
        if factor == 1 or (base.is_Symbol and power.is_Integer):
            return self.own.get(base, sp.S.One) ** power
        if not power.is_Integer or len(hosts) > 1 or len(inside) - len(hosts) > 1:
            raise NoAnswerError("a term is no product of saturating factors")
        ratio = sp.S.One
        for name in sorted(inside, key=lambda name: name in hosts):
            moved = base.xreplace({name: self.state[name]})
            ratio, base = ratio * self.atom(base / moved, name), moved
        return ratio**power

    def pivot(self, name: sp.Symbol) -> sp.Expr:
        """The equation is multiplied by 1 − 1/pivot. Where infection saturates in a host, so does its pivot."""
        saturations = [atom for atom, owner in self.owners.items() if owner == name and atom != self.own[name]]
        if name in self.setting.model.infected or not saturations:
            return self.own[name]
        return self.own[name] / saturations[0]

    def add_equation(self, name: sp.Symbol) -> None:
        flows, own, pivot = self.flows[name], self.own[name], self.pivots[name]
        is_balanced = name in self.setting.model.infected
        for ratio in [ratio for ratio in flows if ratio.as_powers_dict().get(own) == 2 and pivot == own]:
            if self.setting.domain.sign(flows[ratio]) == -1:
                # A loss T·m·u is T·m + T·m·(u − 1), and the second part gives a square.
                loss, is_balanced = flows.pop(ratio), True
                flows[ratio / own] = flows.get(ratio / own, sp.S.Zero) + loss
                self.squares.append((name, -loss * self.meaning(ratio / own**2)))
        if is_balanced:
            # At the state, the linear outflow is all the rest.
            flows[own] = -sp.Add(*(flow for ratio, flow in flows.items() if ratio != own))
        self.multipliers[name] = self.meaning(own - 1) if is_balanced else sp.log(self.meaning(pivot))
        for ratio, flow in flows.items():
            self.shares[ratio][name] += flow
            self.shares[ratio / pivot][name] -= flow

    def outer(self, ratio: sp.Expr) -> sp.Expr:
        """The compartment's own ratio, if this is a saturated form of it that may enter with a plus."""
        owners = {self.owners[atom] for atom in symbols_of(ratio)}
        may_be_positive = any(self.setting.domain.sign(share) not in (0, -1) for share in self.shares[ratio].values())
        is_saturated = not symbols_of(ratio) <= set(self.own.values())
        return self.own[owners.pop()] if len(owners) == 1 and is_saturated and may_be_positive else ratio

    def function(self) -> LyapunovFunction:
        ratios = sorted((ratio for ratio in self.shares if ratio != 1), key=sp.default_sort_key)
        rows: dict[sp.Expr, list[sp.Expr]] = {}
        for ratio in ratios:
            row = rows.setdefault(self.outer(ratio), [sp.S.Zero] * len(self.names))
            row[:] = [entry + self.shares[ratio][name] for entry, name in zip(row, self.names, strict=True)]
        weights = dict(zip(self.names, self.weights(rows), strict=True))

        def weighted(shares: list[sp.Expr]) -> sp.Expr:
            return cancelled(sp.Add(*(c * share for c, share in zip(weights.values(), shares, strict=True))))

        terms: list[Term] = [Excess(-weighted(row), self.meaning(ratio)) for ratio, row in rows.items()]
        for ratio in (ratio for ratio in ratios if self.outer(ratio) != ratio):
            share = weighted([self.shares[ratio][name] for name in self.names])
            terms.append(Between(share, self.meaning(self.outer(ratio)), self.meaning(ratio)))
        for name, weight in self.squares:
            terms.append(Square(tidy(weights[name] * weight / self.state[name] ** 2), name - self.state[name]))
        terms = [term for term in terms if term.weight != 0]
        if any(self.setting.domain.sign(value) != 1 for value in (*weights.values(), *(t.weight for t in terms))):
            raise NoAnswerError("no weights leave every term negative")
        pieces = tuple(Excess(tidy(weights[name] * self.scale(name)), name / self.state[name]) for name in self.names)
        multipliers = {name: weights[name] * self.multipliers[name] for name in self.names}
        return LyapunovFunction(self.names, pieces, tuple(terms), multipliers)

    def scale(self, name: sp.Symbol) -> sp.Expr:
        """1 − 1/pivot is a multiple of 1 − x*/x, where the denominator is linear in x."""
        slope = derivative(-1 / self.meaning(self.pivots[name]), name)
        return cancelled(slope * name**2)

    def weights(self, rows: dict[sp.Expr, list[sp.Expr]]) -> list[sp.Expr]:
        """Every ratio with infection in it must cancel if it enters with a plus. Any freedom left cancels others."""
        sign, size = self.setting.domain.sign, len(self.names)

        def urgency(ratio: sp.Expr) -> int:
            owners = {self.owners[atom] for atom in symbols_of(ratio)}
            if owners & set(self.setting.model.infected):
                return 0
            return 2 if any(map(self.setting.is_susceptible, owners)) else 1

        doubtful = [ratio for ratio, row in rows.items() if any(sign(entry) not in (0, -1) for entry in row)]
        ring = Ring(entry for ratio in doubtful for entry in rows[ratio])
        pivots: dict[int, list[Ratio]] = {}
        for ratio in sorted(doubtful, key=urgency):
            if len(pivots) < size - 1:
                pivots = row_reduce([*pivots.values(), [ring(entry) for entry in rows[ratio]]], size)[0]
        free = [column for column in range(size) if column not in pivots]
        solution = [-sum((pivots[i][j] for j in free), ring.zero) if i in pivots else ring.one for i in range(size)]
        if not all(solution):
            raise NoAnswerError("a weight is zero")
        return [factored(ring, value / solution[0]) for value in solution]
