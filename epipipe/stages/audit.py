"""A verdict on each of the study's claims."""

from collections.abc import Iterator
from dataclasses import dataclass

from epipipe.audit.docket import Docket
from epipipe.model.errors import EpipipeError
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.pipeline import atomic, layout
from epipipe.pipeline.formats import Json
from epipipe.pipeline.job import Request
from epipipe.results.claims import Claims, Verdict
from epipipe.results.control import Control, Optimality
from epipipe.stages.earlier import read_model
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task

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


def plan(study: PlannedStudy) -> Iterator[Request]:
    yield request(audit_claims, Docket.of(study.files, study.project.budgets.symbolic), study=study.name)
    must_hold = study.files.settings.fail_on_refuted
    if must_hold is None:
        must_hold = study.project.fail_on_refuted
    if must_hold:
        yield request(enforce_claims, study=study.name)


@dataclass(frozen=True)
class _Files:
    task: Task

    def model(self) -> Model:
        return read_model(self.task)

    def analysis(self) -> Json:
        return self.task.read(layout.ANALYSIS)

    def scenario(self, name: str) -> Scenario:
        return Scenario.from_json(self.task.read(layout.SCENARIO, scenario=name))

    def result(self, name: str) -> Json:
        return self.task.read(layout.RESULT, scenario=name)

    def simulation(self, name: str) -> Json:
        return self.task.read(layout.SIMULATION, scenario=name)

    def optimality(self) -> Optimality:
        return Optimality.from_json(self.task.read(layout.OPTIMALITY), self.model().names)

    def optimum(self, name: str) -> Control:
        return Control.from_json(self.task.read(layout.OPTIMUM, scenario=name))


def _with_cause(entry: Json) -> str:
    if entry["likely_cause"]:
        return f"{entry['explanation']} A guess at the cause: {entry['likely_cause']}"
    return str(entry["explanation"])


def audit_claims(task: Task, given: Docket) -> None:
    entries = given.verdicts(_Files(task))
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
