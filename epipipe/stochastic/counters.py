"""Compartments that only keep count of others. They jump with the events that they count, and not by themselves."""

import math
from collections.abc import Mapping, Sequence

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.model import Model
from epipipe.model.populations import Census
from epipipe.stochastic.transitions import Probe, Transition, add_up, subsets

_LARGEST_CANCELLED = 200


def totals_of(model: Model, probe: Probe, start: Mapping[sp.Symbol, float]) -> dict[sp.Symbol, list[sp.Symbol]]:
    """Each total that has an equation of its own, with its members."""
    found: dict[sp.Symbol, list[sp.Symbol]] = {}
    populations = Census(model).populations
    for name in model.uninfected:
        for group in (*populations, model.core, model.compartments):
            members = [other for other in group if other != name and other not in found]
            if len(members) < 2 or not math.isclose(sum(start[other] for other in members), start[name]):
                continue
            written_out = {name: sp.Add(*members)}
            whole, *parts = (probe.general(model.equations[other].xreplace(written_out)) for other in (name, *members))
            if whole.any() and add_up(parts, whole):
                found[name] = members
                break
    return found


def share_of(part: sp.Expr, whole: sp.Expr, probe: Probe) -> sp.Expr | None:
    """The rho of rho*sigma*E, if it is a share at the scenario's values."""
    if add_up([probe.general(part)], probe.general(whole)):
        return sp.S.One
    states = probe.model.terms.keys()
    is_multiple = symbols_of(whole) - states and symbols_of(whole) <= symbols_of(part)
    if not is_multiple or sp.count_ops(part) > _LARGEST_CANCELLED or part.has(sp.Piecewise):
        return None
    share = sp.cancel(part / whole)
    if sp.denom(share).is_number and not symbols_of(share) & states and probe.fits(share, sp.S.One):
        return share
    return None


def with_counters(transitions: Sequence[Transition], model: Model, probe: Probe) -> list[Transition]:
    inflows = [item for item in transitions if not item.sources and set(item.targets) <= set(model.accumulators)]
    found = [item for item in transitions if item not in inflows]
    for inflow in inflows:
        found = _counting(inflow, found, probe)
    return found


def _counting(inflow: Transition, transitions: list[Transition], probe: Probe) -> list[Transition]:
    used = symbols_of(inflow.rate)
    alike = [
        item
        for item in transitions
        if item.rate != 0 and inflow.jump.keys().isdisjoint(item.jump)
        if symbols_of(item.rate) & probe.model.terms.keys() <= used and symbols_of(item.rate) & used
    ]
    sizes, whole = [probe.general(item.rate) for item in alike], probe.general(inflow.rate)
    groups = (group for group in subsets(range(len(alike))) if add_up([sizes[index] for index in group], whole))
    counted, share = [alike[index] for index in next(groups, ())], sp.S.One
    if not counted:
        for group in subsets(alike[:5]):
            if (found := share_of(inflow.rate, sp.Add(*(item.rate for item in group)), probe)) is not None:
                counted, share = list(group), found
                break
        else:
            return [*transitions, inflow]
    result = []
    for item in transitions:
        if any(item is other for other in counted):
            result.append(Transition({**item.jump, **inflow.jump}, share * item.rate))
            result.append(Transition(item.jump, (1 - share) * item.rate))
        else:
            result.append(item)
    return result
