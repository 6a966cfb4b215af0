"""The case R0 = 1, where the linear system no longer decays: wherever there is infection, some gap must be positive."""

from collections.abc import Collection, Iterator, Sequence

import sympy as sp

from epipipe.model.graphs import irreducible_blocks
from epipipe.model.terms import at_zero
from epipipe.theorems.certificates import Comparison, Formulas, Names, Strictness
from epipipe.theorems.search.setting import Setting


def find_strictness(
    setting: Setting, state: Formulas, comparisons: Sequence[Comparison], gaps: Sequence[sp.Expr]
) -> tuple[Strictness, ...] | None:
    """One for each group of infected compartments that infect each other anew."""
    infected, new, transitions = setting.model.infected, setting.splitting.new, setting.splitting.transitions
    search, found = _Search(setting, state, comparisons), []
    for block in irreducible_blocks(len(infected), lambda i, j: new[i][j] != 0 or transitions[i][j] != 0):
        if any(new[i][j] != 0 for i in block for j in block):
            strictness = search.strictness({infected[index]: gaps[index] for index in block})
            if strictness is None:
                return None
            found.append(strictness)
    return tuple(found)


class _Search:
    def __init__(self, setting: Setting, state: Formulas, comparisons: Sequence[Comparison]) -> None:
        self.setting = setting
        # The rate of change of each compartment and limit where it is 0.
        self.rises = {name: at_zero(rate, [name]) for name, rate in setting.rates.items()}
        for comparison in comparisons:
            for (name, form), row, surplus in zip(
                comparison.forms.items(), comparison.matrix, comparison.surplus, strict=True
            ):
                others = (entry * other for entry, other in zip(row, comparison.forms, strict=True) if other != name)
                reached = {x: value for x, value in state.items() if form == value - x}
                self.rises[name] = sp.Add(surplus, *others).xreplace(reached)

    def strictness(self, gaps: Formulas) -> Strictness | None:
        members = tuple(gaps)
        for positive in self._growing(members):
            for name in members:
                if self._is_positive(gaps[name], [*members, *positive]):
                    return Strictness(members, self._needed(members, positive, gaps[name]), name)
        return None

    def _growing(self, members: Names) -> Iterator[Names]:
        """What is positive with the members: nothing at first, and then one more at a time."""
        positive: list[sp.Symbol] = []
        while True:
            yield tuple(positive)
            known = [*members, *positive]
            fed = next((x for x, rise in self.rises.items() if x not in known and self._is_positive(rise, known)), None)
            if fed is None:
                return
            positive.append(fed)

    def _needed(self, members: Names, positive: Names, gap: sp.Expr) -> Names:
        """Without those that the argument can spare."""
        for spare in reversed(positive):
            kept = tuple(name for name in positive if name != spare)
            steps = [*(self.rises[name] for name in kept), gap]
            if all(self._is_positive(step, [*members, *kept[:count]]) for count, step in enumerate(steps)):
                positive = kept
        return positive

    def _is_positive(self, expression: sp.Expr, known: Collection[sp.Symbol]) -> bool:
        least = expression.xreplace({name: sp.S.Zero for name in self.rises if name not in known})
        return not least.has(sp.nan, sp.zoo) and self.setting.domain.sign(least) == 1
