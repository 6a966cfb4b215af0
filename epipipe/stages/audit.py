"""A verdict on each of the study's claims."""

from fractions import Fraction

from epipipe.model.claims import Claim
from epipipe.model.errors import EpipipeError
from epipipe.pipeline import atomic, layout
from epipipe.results.claims import Claims
from epipipe.stages.task import Json, Task

_COLUMNS = [
    "id",
    "verdict",
    "scenario",
    "quantity",
    "stated",
    "computed",
    "where",
    "explanation",
    "likely_cause",
    "method",
    "note",
]


def _verdicts(task: Task) -> list[Json]:
    from epipipe.audit.evidence import Evidence
    from epipipe.audit.verdicts import Auditor
    from epipipe.model.scenario import Scenario
    from epipipe.stages.earlier import read_model

    given, model, analysis = task.payload, read_model(task), task.read(layout.ANALYSIS)
    scenarios = {
        name: Evidence(
            model,
            analysis,
            Scenario.from_json(task.read(layout.SCENARIO, scenario=name)),
            task.read(layout.RESULT, scenario=name),
            task.read(layout.SIMULATION, scenario=name) if name in given["simulated"] else None,
            {row: Fraction(value) for row, value in extra.items()},
        )
        for name, extra in given["extra"].items()
    }
    verdicts = Auditor(scenarios, given["illustrative"], given["seconds"]).audit(
        [Claim(**claim) for claim in given["claims"]]
    )
    return [
        claim | {"stated_formula": claim["stated"] if claim["form"] == "formula" else None} | typed | verdict
        for claim, typed, verdict in zip(given["claims"], given["as_typed"], verdicts, strict=True)
    ]


def audit_claims(task: Task) -> None:
    entries = _verdicts(task) if task.payload["claims"] else []
    task.write(layout.VERDICTS, {"format": 1, "claims": entries}, Claims.from_json)
    rows = [
        (
            entry | {"explanation": f"{entry['explanation']} A guess at the cause: {entry['likely_cause']}"}
            if entry["likely_cause"]
            else entry
        )
        for entry in entries
    ]
    task.write_table(layout.CLAIMS, {name: [row[name] for row in rows] for name in _COLUMNS})


def enforce_claims(task: Task) -> None:
    if refuted := [entry["id"] for entry in task.read(layout.VERDICTS)["claims"] if entry["verdict"] == "refuted"]:
        raise EpipipeError(
            f'{task.path(layout.CLAIMS)}: "fail_on_refuted" is set, and these claims are refuted: {", ".join(refuted)}.'
            " Correct them, or turn the setting off."
        )
    atomic.write(task.path(layout.CLAIMS_HOLD), "")
