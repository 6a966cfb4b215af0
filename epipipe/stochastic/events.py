"""A model's events: its flows, or the terms of its equations in pairs."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

import sympy as sp

from epipipe.inputs.stochastic_settings import Release
from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import evaluate
from epipipe.model.model import Model
from epipipe.model.phrases import phrase
from epipipe.model.printing import to_text
from epipipe.model.symbols import TIME
from epipipe.stochastic.bursts import with_bursts
from epipipe.stochastic.counters import totals_of, with_counters
from epipipe.stochastic.pairing import paired
from epipipe.stochastic.remainders import restored
from epipipe.stochastic.transitions import Probe, Transition, add_up, needs_flows


def events_of(
    model: Model,
    values: Mapping[sp.Symbol, float],
    start: Mapping[sp.Symbol, float],
    release: Release | None = None,
    scheduled: Collection[sp.Symbol] = (),
) -> list[Transition]:
    """One for each jump, with the definitions written out.

    The values only tell a share from a larger multiple, and the start shows which compartments may be totals.
    """
    probe = Probe(model, values)
    totals = totals_of(model, probe, start)
    if model.flows:
        found = []
        for source, target, rate in model.flows:
            jump = {end: step for end, step in ((source, -1), (target, 1)) if end is not None and end not in totals}
            if jump and source != target:
                found.append(Transition(jump, model.resolve(rate)))
    else:
        found = _from_equations(model, probe, start, totals, release)
    if release == "bursts":
        found = with_bursts(found, probe, scheduled)
    events = _merged(with_counters(found, model, probe), totals, model)
    written_out = {name: sp.Add(*members) for name, members in totals.items()}
    # The size of a burst is a number, which holds only at the scenario's values.
    at_points = probe.here if release == "bursts" else probe.general
    for name, slope in model.equations.items():
        changes = [item.jump[name] * item.rate for item in events if name in item.jump] or [sp.S.Zero]
        whole, *parts = (at_points(term.xreplace(written_out)) for term in (slope, *changes))
        if not add_up(parts, whole):
            raise needs_flows(f"the events that were found do not add up to the equation of {name}")
    return events


def _from_equations(
    model: Model, probe: Probe, start: Mapping[sp.Symbol, float], totals: Collection[sp.Symbol], release: Release | None
) -> list[Transition]:
    fuller, remainders = restored(model, probe, start, totals)
    wholes = {item.whole: [item.symbol, *item.members] for item in remainders if item.whole in model.terms}
    names = [name for name in fuller.compartments if name not in totals and name not in wholes]
    sizes = {item.symbol: item.size for item in remainders}
    found = []
    for item in paired(fuller, names, Probe(fuller, probe.values) if remainders else probe, release is not None):
        steps = {name: sum(item.jump.get(part, 0) for part in wholes.get(name, [name])) for name in model.compartments}
        if jump := {name: step for name, step in steps.items() if step}:
            found.append(Transition(jump, item.rate.xreplace(sizes)))
    return found


def _merged(
    transitions: Sequence[Transition], totals: Mapping[sp.Symbol, Sequence[sp.Symbol]], model: Model
) -> list[Transition]:
    rates: dict[tuple[int, ...], list[sp.Expr]] = defaultdict(list)
    for item in transitions:
        steps = (sum(item.jump.get(member, 0) for member in totals.get(name, [name])) for name in model.compartments)
        rates[tuple(steps)].append(item.rate)
    events = []
    for jump, parts in rates.items():
        rate = sp.factor_terms(sp.Add(*parts)) if len(parts) > 1 or parts[0].is_Add else parts[0]
        if rate != 0:
            events.append(Transition({x: step for x, step in zip(model.compartments, jump, strict=True) if step}, rate))
    order = {name: index for index, name in enumerate(model.compartments)}
    return sorted(events, key=lambda item: (order[(item.sources or item.targets)[0]], bool(item.sources), str(item)))


def refuse_emptying(events: Sequence[Transition], start: Mapping[sp.Symbol, float]) -> None:
    """Repeats each event from the start until its source is empty. The runs watch every state that they reach."""
    for event in events:
        if event.sources:
            source = min(event.sources, key=lambda name: start[name])
            emptied = {name: start[name] + step * start[source] for name, step in event.jump.items()}
            before = abs(float(evaluate(event.rate, {TIME: 0.0, **start})))
            if evaluate(event.rate, {TIME: 0.0, **start, **emptied}) > 1e-9 * before:
                raise emptying(event, source)


def emptying(event: Transition, source: sp.Symbol) -> Exception:
    return needs_flows(
        f'the event "{event}" goes on when {source} is empty, and would take it below zero',
        f"If it stops there, write its rate as piecewise({to_text(event.rate)}, {source} > 0, 0).",
    )


def assumptions(events: Sequence[Transition], model: Model) -> Iterator[str]:
    """Where the equations alone could be read in another way."""
    leaving = {item.sources[0] for item in events if len(item.jump) == 1 and item.sources}
    for event in events:
        causes = symbols_of(event.rate) & model.terms.keys()
        if not event.sources and causes and causes <= leaving and causes.isdisjoint(event.targets):
            yield phrase(
                "No compartment loses the term {rate} that {name} gains, so it is an event of its own, as shedding is."
                ' If it moves individuals, write the model as "flows".',
                rate=to_text(event.rate),
                name=event.targets[0],
            )
