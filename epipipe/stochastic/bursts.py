"""A cell that dies and releases its virions in one event."""

from collections.abc import Collection, Sequence

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import evaluate
from epipipe.model.printing import to_text
from epipipe.model.symbols import TIME
from epipipe.stochastic.transitions import Probe, Transition


def with_bursts(transitions: Sequence[Transition], probe: Probe, scheduled: Collection[sp.Symbol]) -> list[Transition]:
    """Each gain that is a multiple of an infected compartment's loss joins that loss, as so many individuals."""
    found, infected = list(transitions), set(probe.model.infected)
    for gain in (item for item in transitions if not item.sources and infected.issuperset(item.targets)):
        losses = [item for item in found if item.rate != 0 and _is_multiple(gain, item, probe)]
        if len(losses) == 1:
            size = _size(gain, sp.cancel(gain.rate / losses[0].rate), probe, scheduled)
            found = [item for item in found if item not in (gain, losses[0])]
            found.append(Transition({**losses[0].jump, gain.targets[0]: size}, losses[0].rate))
    if len(found) == len(transitions):
        raise ComputationError(
            '"stochastic" has "release: bursts", but no compartment gains a multiple of what an infected one loses.'
            ' Write the gain as n*delta*I, beside the loss delta*I, or remove "release" from study.yaml.'
        )
    return found


def _is_multiple(gain: Transition, loss: Transition, probe: Probe) -> bool:
    infected = set(probe.model.infected)
    if len(loss.sources) != 1 or loss.sources[0] not in infected or gain.targets[0] in loss.jump:
        return False
    ratio = sp.cancel(gain.rate / loss.rate)
    return bool(sp.denom(ratio).is_number) and symbols_of(ratio).isdisjoint(probe.model.compartments)


def _size(gain: Transition, ratio: sp.Expr, probe: Probe, scheduled: Collection[sp.Symbol]) -> int:
    if symbols_of(ratio).isdisjoint({TIME, *scheduled}):
        size = float(evaluate(ratio, probe.values))
        if size >= 0 and abs(size - round(size)) <= 1e-9 * size:
            return round(size)
    raise ComputationError(
        f"a burst would give {gain.targets[0]} {to_text(ratio)} individuals, which must be a whole number that does not"
        ' change in time. Change that in the table, or set "release: steady" under "stochastic" in study.yaml.'
    )
