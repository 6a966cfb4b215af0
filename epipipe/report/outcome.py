"""Whether the disease persists, in plain words. Each sentence says only what the results at hand show."""

from collections.abc import Collection
from typing import NamedTuple

from epipipe.language.catalogue import numeral, words
from epipipe.results.record import EquilibriumKind, Stability
from epipipe.results.result import R0Kind, Result
from epipipe.results.simulation import Simulation

_NO_THRESHOLD = {"infected_list_incomplete", "disease_free_unstable_without_infection"}


class Outcome(NamedTuple):
    short: str
    sentence: str


def r0_qualifier(kind: str) -> str:
    """What follows a value of R0 that is not the usual one."""
    return {R0Kind.FLOQUET: " (Floquet)", R0Kind.AT_START: f" ({words('at t = 0')})"}.get(R0Kind(kind), "")


def rests_on_illustrative(rows: Collection[str], result: Result | None) -> bool:
    """Whether R0 depends on one of these rows. On initial values it does only in a closed population."""
    is_closed = result is not None and "disease_free_not_unique" in result.codes
    return any(is_closed or not row.endswith("(0)") for row in rows)


def outcome_of(result: Result, simulation: Simulation | None = None) -> Outcome:
    """R0 speaks of small infections in one state. Only a simulation tells what the initial values lead to."""
    if result.r0_kind == R0Kind.NONE:
        return Outcome(
            words("simulated only"), words("No compartment is listed as infected, so the model is only simulated.")
        )
    if result.phases and result.r0 is not None:
        return Outcome(
            words("changes with the schedule"),
            words(
                "The schedule changes the parameters, so the outcome is that of the simulation. R0 here is that of the"
                " first phase."
            ),
        )
    if "no_disease_free_equilibrium" in result.codes:
        return _with_imports(result)
    if result.r0 is None or result.codes & _NO_THRESHOLD:
        return _without_threshold(result)
    if abs(result.r0 - 1) < 1e-12:
        return Outcome(words("at the threshold"), words("R0 is 1, so linearisation does not decide."))
    if result.r0_kind == R0Kind.AT_START or "disease_free_not_stationary" in result.codes:
        outcome = _at_first(result.r0)
    elif result.r0 < 1:
        outcome = _below_one(result)
    elif "disease_free_not_unique" in result.codes and not _with_infection(result):
        return _in_closed_population(simulation)
    else:
        outcome = _above_one(result)
    return Outcome(outcome.short, f"{outcome.sentence} {_start_on_other_side(result, simulation)}".strip())


def _with_infection(result: Result) -> set[Stability]:
    return {item.stability for item in result.equilibria if item.kind != EquilibriumKind.DISEASE_FREE}


def _with_imports(result: Result) -> Outcome:
    if _with_infection(result):
        return Outcome(words("persists by import"), words("Infection is imported, so it persists whatever R0 is."))
    return Outcome(
        words("imported"), words("Infection is imported, so R0 alone does not decide its course: see the simulation.")
    )


def _without_threshold(result: Result) -> Outcome:
    if result.withholds_r0:
        sentence = words("R0 failed a check, so it is withheld: see the findings.")
    elif result.r0 is None:
        sentence = words("The model has no R0 at these values: see the findings and the simulation.")
    else:
        sentence = words("R0 is no threshold here: see the findings.")
    if Stability.STABLE in _with_infection(result):
        sentence += " " + words("There is a stable state with infection.")
    return Outcome(words("undecided"), sentence)


def _at_first(r0: float) -> Outcome:
    if r0 > 1:
        return Outcome(
            words("grows at first"),
            words("A small infection grows at first. Conditions then change: see the simulation."),
        )
    return Outcome(
        words("declines at first"),
        words("A small infection declines at first. Conditions then change: see the simulation."),
    )


def _below_one(result: Result) -> Outcome:
    stabilities, fades = _with_infection(result), words("small outbreaks fade")
    if Stability.STABLE in stabilities:
        return Outcome(
            words("bistable"),
            words("A small outbreak fades, but a stable state with infection coexists: a large one can persist."),
        )
    if stabilities:
        return Outcome(
            fades, words("A small outbreak fades. There are equilibria with infection, so a large one may not.")
        )
    if result.equilibria_complete and result.disease_free_stability == Stability.STABLE:
        return Outcome(
            words("dies out"),
            words("The disease dies out: the disease-free state is stable, and no equilibrium has infection."),
        )
    return Outcome(fades, words("A small outbreak fades. What a large one does was not proved."))


def _above_one(result: Result) -> Outcome:
    stabilities = _with_infection(result)
    if Stability.STABLE in stabilities:
        return Outcome(
            words("persists"), words("The disease persists: it invades, and there is a stable state with infection.")
        )
    if stabilities == {Stability.UNSTABLE} and result.equilibria_complete:
        return Outcome(
            words("invades, no stable state"),
            words("The disease invades, but no state with infection is stable. It may oscillate."),
        )
    if stabilities:
        return Outcome(words("invades"), words("The disease invades. No state with infection was shown to be stable."))
    return Outcome(words("invades"), words("The disease invades: a small infection grows."))


def _in_closed_population(simulation: Simulation | None) -> Outcome:
    """Here R0 > 1 in the state at which it is taken, which the initial values need not be near."""
    if simulation is None or simulation.outbreak is None:
        return Outcome(
            words("can invade"),
            words(
                "A small infection grows in the state at which R0 is taken. Whether it grows from the initial values"
                " depends on how many are susceptible."
            ),
        )
    if simulation.outbreak:
        return Outcome(
            words("outbreak"),
            words("There is an outbreak. No equilibrium with infection was found for it to settle on."),
        )
    start = _effective_start(simulation)
    if start is not None and start < 1:
        sentence = words(
            "R0 is above 1, but from the initial values R(t) starts at {start}, and the simulation shows no outbreak.",
            start=_beside_one(start),
        )
    else:
        sentence = words("R0 is above 1, but the simulation from the initial values shows no outbreak.")
    return Outcome(words("no outbreak"), sentence)


def _effective_start(simulation: Simulation | None) -> float | None:
    return simulation.effective_r.start if simulation and simulation.effective_r else None


def _beside_one(value: float) -> str:
    return numeral(f"{value:.3g}" if abs(value - 1) > 0.01 else f"{value:.9g}")


def _start_on_other_side(result: Result, simulation: Simulation | None) -> str:
    """With seasons, R(t) passes 1 in every period, so its start says little."""
    start = _effective_start(simulation)
    if start is None or result.r0 is None or result.r0_kind == R0Kind.FLOQUET or (start > 1) == (result.r0 > 1):
        return ""
    if start > 1:
        return words("From the initial values, though, R(t) starts above 1, at {start}.", start=_beside_one(start))
    if start < 1:
        return words("From the initial values, though, R(t) starts below 1, at {start}.", start=_beside_one(start))
    return ""
