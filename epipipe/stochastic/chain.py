"""State a scenario as a Markov chain, with what can be known of it before any run."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import sympy as sp

from epipipe.algebra.budget import GaveUp, within_budget
from epipipe.inputs.people import is_rounded, people, scale_of
from epipipe.inputs.stochastic_settings import Release
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, evaluate
from epipipe.model.model import Model
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol
from epipipe.model.terms import at_zero
from epipipe.numerics.system import Rows, rows_of
from epipipe.results.analysis import Analysis
from epipipe.results.record import Check, CheckStatus, Finding, finite_numbers
from epipipe.results.result import R0Kind, Result
from epipipe.results.stochastic import Chain, Event, Origin
from epipipe.stochastic.branching import Birth, Branching, from_all
from epipipe.stochastic.events import assumptions, events_of, refuse_emptying
from epipipe.stochastic.formulas import extinction_formulas
from epipipe.stochastic.transitions import Transition

_FEW_INFECTED = 0.01
_NOTABLE = 0.02


@finite_numbers()
def chain_of(
    model: Model,
    analysis: Analysis,
    scenario: Scenario,
    result: Result,
    population: int | None,
    seconds: float,
    release: Release | None = None,
) -> Chain:
    values = {name: float(scenario.values[name.name]) for name in model.parameters}
    start = {symbol(name): float(size) for name, size in scenario.initial.items()}
    scheduled = {symbol(name) for changes in scenario.schedule.values() for name in changes}
    events = events_of(model, values, start, release, scheduled)
    if not events:
        raise ComputationError('every equation is zero, so nothing can happen. Remove "stochastic" from study.yaml.')
    scale = scale_of(scenario.initial, population)
    initial = people({name.name: scenario.initial[name.name] for name in model.compartments}, scale)
    refuse_emptying(events, values | {symbol(name): count / scale for name, count in initial.items()})
    notes = [] if model.flows or release else list(assumptions(events, model))
    if is_rounded(scenario.initial, scale):
        counts = listed(f"{name} = {count}" for name, count in initial.items())
        notes.append(phrase("The initial values were rounded to whole people: {counts}.", counts=counts))
    present = _without_zeros(events, scenario)
    chain = Chain(
        events=[
            Event(jump={name.name: step for name, step in item.jump.items()}, rate=model.with_names(item.rate))
            for item in events
        ],
        events_from=Origin.FLOWS if model.flows else Origin.EQUATIONS,
        scale=scale,
        initial=initial,
        imports=any(_imports(event, model) for event in present),
        r0=result.r0,
        extinction_from_one={name.name: None for name in model.infected},
        extinction_probability=None,
        notes=notes,
        findings=[],
        checks=[],
    )
    if not model.infected:
        return chain
    return _with_extinction(chain, Branching(model, present), analysis, scenario, result, seconds)


def _without_zeros(events: Sequence[Transition], scenario: Scenario) -> list[Transition]:
    """Values go in before limits are taken: with b = 0, b/(b + I) is 0."""
    changed = {name for changes in scenario.schedule.values() for name, value in changes.items() if value}
    zeros = {symbol(name): sp.S.Zero for name, value in scenario.values.items() if not value and name not in changed}
    present = [Transition(event.jump, event.rate.xreplace(zeros)) for event in events]
    return [event for event in present if event.rate != 0]


def _imports(event: Transition, model: Model) -> bool:
    is_infection = not set(event.targets).isdisjoint(model.infected)
    return is_infection and at_zero(event.rate, model.infected) not in (sp.S.Zero, sp.nan)


def _withheld(chain: Chain, code: str, message: str) -> Chain:
    return chain.changed(findings=[Finding(code=code, message=message)])


def _with_extinction(
    chain: Chain, branching: Branching, analysis: Analysis, scenario: Scenario, result: Result, seconds: float
) -> Chain:
    model, rows = branching.model, rows_of(scenario)
    if chain.imports:
        message = phrase(
            "Infection also arrives from outside, so it never ends for good and has no chance of extinction."
        )
        return _withheld(chain, "infection_is_imported", message)
    sizes = {name.name: 0.0 for name in (*model.infected, *model.accumulators)} | result.disease_free
    state = np.array([sizes.get(name.name, np.nan) for name in model.compartments])
    if not np.isfinite(state).all() or not branching.is_linear(state, rows):
        message = phrase(
            "No branching process describes the start of an outbreak here: there is no disease-free state, or the rates"
            " near it are not in proportion to the infected."
        )
        return _withheld(chain, "no_branching_process", message)
    chances = branching.fixed_point(np.maximum(branching.rates(0.0, state, rows), 0))
    if result.r0 is not None and result.r0_kind is R0Kind.CONSTANT and abs(result.r0 - 1) > 1e-6:
        if (result.r0 < 1) != bool(np.all(chances == 1)):
            message = phrase("R0 and the branching process disagree on whether an outbreak is possible.")
            check = Check(code="branching_threshold", status=CheckStatus.FAILED, message=message)
            return _withheld(chain, "branching_disagrees", message).changed(checks=[check])
        message = phrase("The branching process allows an outbreak exactly if R0 is above 1.")
        chain = chain.changed(checks=[Check(code="branching_threshold", status=CheckStatus.PASSED, message=message)])
    from_one = _named(chances, model)
    if not scenario.schedule and not model.depends_on_time:
        return _as_started(chain, branching, chances, rows).changed(
            extinction_from_one=from_one,
            extinction_probability=from_all(from_one, chain.initial),
            extinction_formulas=_formulas(branching, chances, analysis, scenario, state, seconds),
        )
    chain = chain.changed(
        extinction_from_one_at_start=from_one, extinction_probability_at_start=from_all(from_one, chain.initial)
    )
    if result.r0_kind is R0Kind.FLOQUET and result.r0 is not None and result.r0 <= 1 and not scenario.schedule:
        lasting: Array | None = np.ones(len(chances))
    else:
        lasting = branching.in_time(scenario, state)
    if lasting is None:
        message = phrase("The rates change in time, and the chance of extinction did not settle as the horizon grew.")
        return _withheld(chain, "extinction_unsettled", message)
    from_one = _named(lasting, model)
    return chain.changed(extinction_from_one=from_one, extinction_probability=from_all(from_one, chain.initial))


def _as_started(chain: Chain, branching: Branching, at_rest: Array, rows: Rows) -> Chain:
    """People who are immune at the start are susceptible in the disease-free state."""
    model = branching.model
    state = np.array([chain.initial[name.name] for name in model.compartments]) / chain.scale
    is_early = state[model.infected_indices].sum() <= _FEW_INFECTED * state.sum()
    state[model.infected_indices] = 0
    if not is_early or not branching.is_linear(state, rows):
        return chain
    chances = branching.fixed_point(np.maximum(branching.rates(0.0, state, rows), 0))
    if np.abs(chances - at_rest).max() < _NOTABLE:
        return chain
    from_one = _named(chances, model)
    note = phrase(
        "The uninfected do not start at the disease-free state. If they stayed at their initial values, the chance of"
        " extinction would be {chance}.",
        chance=f"{from_all(from_one, chain.initial):.3g}",
    )
    return chain.changed(extinction_from_one_as_started=from_one, notes=[*chain.notes, note])


def _named(chances: Array, model: Model) -> dict[str, float]:
    return {name.name: float(f"{chance:.14g}") for name, chance in zip(model.infected, chances, strict=True)}


def _formulas(
    branching: Branching, chances: Array, analysis: Analysis, scenario: Scenario, state: Array, seconds: float
) -> dict[str, sp.Expr]:
    """In the parameters, and in X_dfe where the disease-free state has no short form in them."""
    model, disease_free = branching.model, analysis.disease_free
    has_bursts = any(step > 1 for event in branching.events for step in event.jump.values())
    if disease_free is None or has_bursts or np.all(chances == 1):
        return {}
    values = {name: float(scenario.values[name.name]) for name in model.parameters} | {TIME: 0.0}
    at_rest = {}
    for name, size in zip(model.compartments, state.tolist(), strict=True):
        known = disease_free.state.get(name.name)
        is_plain = known is not None and symbols_of(known.value) <= set(model.parameters)
        if known is not None and is_plain and np.isclose(evaluate(known.value, values), size, rtol=1e-12, atol=0):
            at_rest[name] = known.value
        else:
            at_rest[name] = symbol(disease_free.symbols.get(name.name, f"{name}_dfe"))
            values[at_rest[name]] = size
    births = [Birth(birth.parent, birth.offspring, birth.rate.xreplace(at_rest)) for birth in branching.births]
    births = [birth for birth in births if birth.rate != 0]
    if any(birth.rate.has(sp.Piecewise, sp.Min, sp.Max, sp.Abs) for birth in births):
        return {}
    formulas = within_budget(seconds, partial(extinction_formulas, births, chances, values))
    if formulas is None or isinstance(formulas, GaveUp):
        return {}
    return {name.name: formula for name, formula in zip(model.infected, formulas, strict=True)}
