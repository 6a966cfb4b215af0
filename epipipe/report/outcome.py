"""Whether the disease persists, in plain words. R0 < 1 alone never earns "dies out"."""

from typing import Any, NamedTuple

R0_KINDS = {"floquet": " (Floquet)", "at_start": " (at t = 0)"}
VERDICTS = ("confirmed", "close", "refuted", "undecidable")


class Outcome(NamedTuple):
    short: str
    sentence: str


def outcome_of(result: dict[str, Any]) -> Outcome:
    outcome = _at_first_values(result)
    if result["phases"] and result["r0"] is not None:
        return Outcome(
            "changes with the schedule",
            "The schedule changes the parameters, so the outcome is that of the simulation. R0 here is that of the"
            " first phase.",
        )
    return outcome


def _at_first_values(result: dict[str, Any]) -> Outcome:
    r0, codes = result["r0"], {item["code"] for item in result["findings"]}
    infected = [item["stability"] for item in result["equilibria"] if item["kind"] != "disease_free"]
    if result["r0_kind"] == "none":
        return Outcome("simulated only", "No compartment is listed as infected, so the model is only simulated.")
    if "no_disease_free_equilibrium" in codes:
        return Outcome("persists by import", "Infection is imported, so it persists whatever R0 is.")
    if r0 is None or codes & {"infected_list_incomplete", "disease_free_unstable_without_infection"}:
        stable = " There is a stable state with infection." * ("stable" in infected)
        return Outcome("undecided", f"R0 is no threshold here: see the findings.{stable}")
    if abs(r0 - 1) < 1e-12:
        return Outcome("at the threshold", "R0 is 1, so linearisation does not decide.")
    if result["r0_kind"] == "at_start" or "disease_free_not_stationary" in codes:
        way = "grows" if r0 > 1 else "declines"
        return Outcome(
            f"{way} at first", f"A small infection {way} at first. Conditions then change: see the simulation."
        )
    if r0 < 1:
        if "stable" in infected:
            return Outcome(
                "bistable",
                "A small outbreak fades, but a stable state with infection coexists: a large one can persist.",
            )
        if infected:
            return Outcome(
                "small outbreaks fade",
                "A small outbreak fades. There are unstable states with infection, so a large one may not.",
            )
        if result["equilibria_complete"]:
            return Outcome(
                "dies out", "The disease dies out: the disease-free state is stable, and no equilibrium has infection."
            )
        return Outcome("small outbreaks fade", "A small outbreak fades. What a large one does was not proved.")
    if "stable" in infected:
        return Outcome("persists", "The disease persists: it invades, and there is a stable state with infection.")
    if infected:
        return Outcome(
            "invades, no stable state", "The disease invades, but no state with infection is stable. It may oscillate."
        )
    if "disease_free_not_unique" in codes:
        return Outcome("outbreak", "There is an outbreak. No equilibrium with infection was found for it to settle on.")
    return Outcome("invades", "The disease invades: a small infection grows.")
