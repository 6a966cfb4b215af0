"""Switches on the state, such as a lockdown while I > 50.

Where the rates on both sides point at a switch, the solution slides along it, at the mixture of the two rates that
keeps it there (Filippov). So each jump is spread over a thin layer, in which the rates are mixed, and a stiff solver
finds that mixture by itself. The error is of the order of the layer's width.

A switch can act with a lag, as a lockdown acts on I through E. The solution then swings about it, ever less and ever
faster, without end. So the layer is moved a little towards the solution that nears it. That damps the last swings,
which are too small to see, and the solution slides in the same way.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.model import Model
from epipipe.model.symbols import TIME

# In widths, the farthest that a layer moves.
_LEAD = sp.S.Half
_TINY = sp.Rational(1, 10**300)


@dataclass(frozen=True)
class Switch:
    """The layer is where `level` is between 0 and `width`. `above` has the truth of each condition beyond it.

    `lead` is 0 unless the switch acts with a lag.
    """

    height: sp.Expr
    width: sp.Symbol
    above: Mapping[sp.Basic, sp.Basic]
    lead: sp.Expr = sp.S.Zero

    @property
    def level(self) -> sp.Expr:
        return self.height + self.lead

    @property
    def below(self) -> dict[sp.Basic, sp.Basic]:
        return {condition: sp.Not(truth) for condition, truth in self.above.items()}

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
    switches = [Switch(height, sp.Symbol(f"width {i}"), above) for i, (height, above) in enumerate(surfaces.items())]
    return [replace(switch, lead=_lead(model, switch)) for switch in switches]


def _lead(model: Model, switch: Switch) -> sp.Expr:
    """Where only the height's second derivative jumps: a multiple of its first, which damps a swing critically."""
    rates = {TIME: sp.S.One, **model.equations}
    above = {name: rate.xreplace(switch.above) for name, rate in rates.items()}
    jumps = {name: above[name] - rate.xreplace(switch.below) for name, rate in rates.items()}
    if sp.expand_mul(_along(switch.height, jumps)) != 0:
        return sp.S.Zero
    speed = _along(switch.height, above)
    force = _along(speed, jumps)
    if sp.expand_mul(force) == 0:
        return sp.S.Zero
    reach = _LEAD * switch.width
    return reach * speed / sp.sqrt(speed**2 + sp.Abs(force, evaluate=False) * reach * _LEAD / 4 + _TINY)


def _along(expression: sp.Expr, rates: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """How fast the expression changes under these rates."""
    return sp.Add(*(derivative(expression, name) * rate for name, rate in rates.items() if rate != 0))


def layered(rate: sp.Expr, switches: Sequence[Switch]) -> sp.Expr:
    """The rate with its jumps spread out. Whole terms are mixed, since a term can hold one condition twice."""
    if rate.is_Add:
        return sp.Add(*(layered(term, switches) for term in rate.args))
    present = [switch for switch in switches if rate.has(*switch.above)]
    if not present:
        return rate
    switch, *others = present
    high, low = (layered(rate.xreplace(truths), others) for truths in (switch.above, switch.below))
    share = switch.level / switch.width
    mixed = share * high + (1 - share) * low
    return sp.Piecewise((high, switch.level >= switch.width), (low, switch.level <= 0), (mixed, True))
