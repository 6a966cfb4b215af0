"""Switches on the state, such as a lockdown while I > 50.

Where the rates on both sides point at a switch, the solution slides along it, at the mixture of the two rates that
keeps it there (Filippov). So each jump is spread over a thin layer, in which the rates are mixed, and a stiff solver
finds that mixture by itself. The error is of the order of the layer's width.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.model import Model


@dataclass(frozen=True)
class Switch:
    """The layer is where `height` is between 0 and `width`. `above` has the truth of each condition beyond it."""

    height: sp.Expr
    width: sp.Symbol
    above: Mapping[sp.Basic, sp.Basic]

    @property
    def condition(self) -> sp.Basic:
        return next(iter(self.above))


def switches_on_state(model: Model) -> list[Switch]:
    """Conditions on one surface, such as I > 50 and I < 50, share a layer: otherwise people would be lost in it."""
    conditions = {
        condition
        for rate in model.equations.values()
        for condition in rate.atoms(sp.Gt, sp.Ge, sp.Lt, sp.Le)
        if symbols_of(condition) & model.terms.keys()
    }
    surfaces: dict[sp.Expr, dict[sp.Basic, sp.Basic]] = {}
    for condition in sorted(conditions, key=sp.default_sort_key):
        excess = condition.gts - condition.lts
        # The layer lies on the strict side, so that piecewise(r, I > 0, 0) is exactly 0 at I = 0.
        is_strict = isinstance(condition, sp.Gt | sp.Lt)
        height = next((h for h in (excess, -excess) if h in surfaces), excess if is_strict else -excess)
        surfaces.setdefault(height, {})[condition] = sp.true if height == excess else sp.false
    return [Switch(height, sp.Symbol(f"width {i}"), above) for i, (height, above) in enumerate(surfaces.items())]


def layered(rate: sp.Expr, switches: Sequence[Switch]) -> sp.Expr:
    """The rate with its jumps spread out. Whole terms are mixed, since a term can hold one condition twice."""
    if rate.is_Add:
        return sp.Add(*(layered(term, switches) for term in rate.args))
    present = [switch for switch in switches if rate.has(*switch.above)]
    if not present:
        return rate
    switch, *others = present
    below = {condition: sp.Not(truth) for condition, truth in switch.above.items()}
    high, low = (layered(rate.xreplace(truths), others) for truths in (switch.above, below))
    share = switch.height / switch.width
    mixed = share * high + (1 - share) * low
    return sp.Piecewise((high, switch.height >= switch.width), (low, switch.height <= 0), (mixed, True))
