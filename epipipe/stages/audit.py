"""A verdict on each of the study's claims."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from epipipe.audit.docket import Docket
from epipipe.model.errors import EpipipeError
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.pipeline import atomic, layout
from epipipe.pipeline.job import Request
from epipipe.results.analysis import Analysis
from epipipe.results.claims import Claims, JudgedClaim, Verdict
from epipipe.results.control import Control, Optimality
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation
from epipipe.results.stochastic import Chain
from epipipe.stages.earlier import read_analysis, read_model
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.records import read_record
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

    @cached_property
    def _model(self) -> Model:
        return read_model(self.task)

    def model(self) -> Model:
        return self._model

    def analysis(self) -> Analysis:
        return read_analysis(self.task, self._model)

    def scenario(self, name: str) -> Scenario:
        return Scenario.from_json(self.task.read(layout.SCENARIO, scenario=name))

    def result(self, name: str) -> Result:
        return read_record(self.task, Result, layout.RESULT, scenario=name)

    def simulation(self, name: str) -> Simulation:
        return read_record(self.task, Simulation, layout.SIMULATION, scenario=name)

    def chain(self, name: str) -> Chain:
        return read_record(self.task, Chain, layout.CHAIN, self._model.names, scenario=name)

    def optimality(self) -> Optimality:
        return Optimality.from_json(self.task.read(layout.OPTIMALITY), self.model().names)

    def optimum(self, name: str) -> Control:
        return Control.from_json(self.task.read(layout.OPTIMUM, scenario=name))


def _with_cause(claim: JudgedClaim) -> str:
    if claim.likely_cause:
        return f"{claim.explanation} A guess at the cause: {claim.likely_cause}"
    return claim.explanation


def audit_claims(task: Task, given: Docket) -> None:
    verdicts = given.verdicts(_Files(task))
    task.write(layout.VERDICTS, verdicts.to_json())
    rows = [claim.changed(explanation=_with_cause(claim)).to_json() for claim in verdicts.claims]
    task.write_table(layout.CLAIMS, {name: [row[name] for row in rows] for name in _COLUMNS})


def enforce_claims(task: Task) -> None:
    claims = read_record(task, Claims, layout.VERDICTS).claims
    if refuted := [claim.id for claim in claims if claim.verdict == Verdict.REFUTED]:
        raise EpipipeError(
            f'{task.path(layout.CLAIMS)}: "fail_on_refuted" is set, and these claims are refuted: {", ".join(refuted)}.'
            " Correct them, or turn the setting off."
        )
    atomic.write(task.path(layout.CLAIMS_HOLD), "")
