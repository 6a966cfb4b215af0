"""A verdict on each of the study's claims."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from fractions import Fraction

from epipipe.audit.evidence import Evidence
from epipipe.audit.verdicts import Auditor
from epipipe.model.claims import Claim, Quantity
from epipipe.model.errors import EpipipeError
from epipipe.model.scenario import Scenario
from epipipe.pipeline import atomic, layout
from epipipe.pipeline.job import Request
from epipipe.results.claims import Claims, Form, Verdict
from epipipe.stages.earlier import read_model
from epipipe.stages.planning import PlannedStudy, request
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
    "when",
]


@dataclass(frozen=True)
class AsTyped:
    stated: str
    where: str
    note: str


@dataclass(frozen=True)
class Given:
    """`scenarios` are those that a claim is about, and `simulated` those of them whose simulation it needs."""

    seconds: float
    claims: list[Claim]
    as_typed: list[AsTyped]
    scenarios: list[str]
    simulated: list[str]
    illustrative: dict[str, list[str]]
    extra: dict[str, dict[str, Fraction]]


def plan(study: PlannedStudy) -> Iterator[Request]:
    claims = [claim for claim, _ in study.files.claims]
    scenarios = _scenarios_of(claims, study)
    formulas = [claim.stated for claim in claims if claim.form == Form.FORMULA]
    formulas += [name for claim in claims for name in claim.names_in_when()]
    on_simulation = [claim for claim in claims if Quantity.parse(claim.quantity).is_simulated]
    given = Given(
        seconds=study.project.budgets.symbolic,
        claims=claims,
        as_typed=[AsTyped(entry.stated, entry.where, entry.note) for _, entry in study.files.claims],
        scenarios=scenarios,
        simulated=_scenarios_of(on_simulation, study),
        illustrative={name: study.files.illustrative_rows(name) for name in scenarios},
        extra={name: study.extra_rows(formulas, name) for name in scenarios},
    )
    yield request(audit_claims, given, study=study.name)
    must_hold = study.files.settings.fail_on_refuted
    if must_hold is None:
        must_hold = study.project.fail_on_refuted
    if must_hold:
        yield request(enforce_claims, study=study.name)


def _scenarios_of(claims: list[Claim], study: PlannedStudy) -> list[str]:
    """A claim that names no scenario is about all."""
    return [name for name in study.scenarios if any(claim.scenario in ("", name) for claim in claims)]


def _verdicts(task: Task, given: Given) -> list[Json]:
    model, analysis = read_model(task), task.read(layout.ANALYSIS)
    scenarios = {
        name: Evidence(
            model,
            analysis,
            Scenario.from_json(task.read(layout.SCENARIO, scenario=name)),
            task.read(layout.RESULT, scenario=name),
            task.read(layout.SIMULATION, scenario=name) if name in given.simulated else None,
            given.extra[name],
        )
        for name in given.scenarios
    }
    verdicts = Auditor(scenarios, given.illustrative, given.seconds).audit(given.claims)
    return [
        asdict(claim)
        | {"stated_formula": claim.stated if claim.form == Form.FORMULA else None}
        | asdict(typed)
        | verdict
        for claim, typed, verdict in zip(given.claims, given.as_typed, verdicts, strict=True)
    ]


def _with_cause(entry: Json) -> str:
    if entry["likely_cause"]:
        return f"{entry['explanation']} A guess at the cause: {entry['likely_cause']}"
    return str(entry["explanation"])


def audit_claims(task: Task, given: Given) -> None:
    entries = _verdicts(task, given) if given.claims else []
    task.write(layout.VERDICTS, {"format": 1, "claims": entries}, Claims.from_json)
    rows = [entry | {"explanation": _with_cause(entry)} for entry in entries]
    task.write_table(layout.CLAIMS, {name: [row[name] for row in rows] for name in _COLUMNS})


def enforce_claims(task: Task) -> None:
    if refuted := [
        entry["id"] for entry in task.read(layout.VERDICTS)["claims"] if entry["verdict"] == Verdict.REFUTED
    ]:
        raise EpipipeError(
            f'{task.path(layout.CLAIMS)}: "fail_on_refuted" is set, and these claims are refuted: {", ".join(refuted)}.'
            " Correct them, or turn the setting off."
        )
    atomic.write(task.path(layout.CLAIMS_HOLD), "")
