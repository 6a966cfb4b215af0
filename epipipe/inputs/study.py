"""Read a study's folder into validated objects, listing every fault in one go."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

from epipipe.inputs.claims_file import ClaimEntry, read_claims
from epipipe.inputs.columns import BASELINE
from epipipe.inputs.control_file import control_rows, missing_solver
from epipipe.inputs.control_settings import ControlSettings
from epipipe.inputs.grid import SUFFIXES
from epipipe.inputs.initial_rows import with_initial_rows, with_typed_names
from epipipe.inputs.model_file import ModelFile, read_model
from epipipe.inputs.observations import Observations, read_observations
from epipipe.inputs.parameters import ParameterTable, read_parameters
from epipipe.inputs.row_formulas import sources_of
from epipipe.inputs.scenarios import scenario_of
from epipipe.inputs.settings import StudySettings, Uncertainty
from epipipe.inputs.stochastic_settings import StochasticSettings
from epipipe.inputs.study_file import FITTED, observed_rows, read_settings
from epipipe.inputs.text import Remarks
from epipipe.inputs.unit_checks import Finding, scale_notices, unit_findings
from epipipe.model.admissible import shares_of
from epipipe.model.claims import Claim
from epipipe.model.errors import InputError
from epipipe.model.model import Model
from epipipe.model.names import NAME, folder_names, listed, quoted, suggestion
from epipipe.model.scenario import Scenario
from epipipe.model.totals import tie_totals, with_people_counted

_RESERVED = [
    "figures",
    "expected",
    "analysis.json",
    "model.json",
    "claims.csv",
    "claims.json",
    "optimality.json",
    "report.docx",
    "report.html",
    "report.tex",
]
_KNOWN = ("model.yaml", "study.yaml", "claims.yaml")
Read = TypeVar("Read")


@dataclass(frozen=True)
class StudyFiles:
    """A valid study. Scenarios are keyed by folder name, and `labels` has their names as typed."""

    prose: ModelFile
    model: Model
    table: ParameterTable
    scenarios: dict[str, Scenario]
    labels: dict[str, str]
    settings: StudySettings
    claims: list[tuple[Claim, ClaimEntry]]
    observations: Observations | None
    notices: list[str]
    findings: dict[str, list[Finding]] = field(default_factory=dict)

    def findings_of(self, scenario: str) -> list[dict[str, str]]:
        """What reading the files found, in the form that result.json lists it."""
        return [finding._asdict() for finding in self.findings.get(self.fitted.get(scenario, scenario), [])]

    @property
    def fitted(self) -> dict[str, str]:
        """Each scenario that a fit makes, to the scenario that it starts from."""
        return _fitted(self.settings, self.scenarios)

    @property
    def controlled(self) -> list[str]:
        """The scenarios in which an optimal control is sought."""
        return self._among(self.settings.control)

    @property
    def sampled(self) -> list[str]:
        """The scenarios that have an ensemble."""
        return self._among(self.settings.uncertainty)

    @property
    def left_to_chance(self) -> list[str]:
        """The scenarios that are run as a Markov chain."""
        return self._among(self.settings.stochastic)

    def _among(self, settings: ControlSettings | Uncertainty | StochasticSettings | None) -> list[str]:
        if settings is None:
            return []
        return [name for name in (*self.scenarios, *self.fitted) if name in (settings.scenarios or [name])]

    def column_of(self, scenario: str) -> str:
        """The label of the table's column that the scenario comes from."""
        return self.labels[self.fitted.get(scenario, scenario)]

    def extra_rows(self, formulas: Iterable[str], scenario: str) -> dict[str, Fraction]:
        """The values of the rows that these formulas use, and that the scenario does not hold."""
        model, rows = self.model, self.table.rows
        names = {item.name for text in formulas for item in model.formula(text).free_symbols}
        lacking = rows.keys() - model.names - self.scenarios[self.fitted.get(scenario, scenario)].rows.keys()
        return {name: rows[name].values[self.column_of(scenario)] for name in sorted(names & lacking)}

    def illustrative_rows(self, scenario: str) -> list[str]:
        """The rows whose value in this scenario is not the source's."""
        base, marked = self.fitted.get(scenario, scenario), self.settings.illustrative
        estimated = self.settings.fit.estimate if self.settings.fit and base != scenario else []
        label = self.labels[base]
        invented = {
            row.name
            for row in self.table.rows.values()
            if base in marked or row.name in marked or (BASELINE in marked and label in row.inherited)
        }
        formulas = {row: formula for row, formula in self.table.formulas(label).items() if row not in estimated}
        invented -= set(estimated)
        return sorted(row for row in self.table.rows if sources_of([row], formulas) & invented)


def _fitted(settings: StudySettings, scenarios: Collection[str]) -> dict[str, str]:
    return {name + FITTED: name for name in settings.fit.scenarios or scenarios} if settings.fit else {}


def read_study(folder: Path, parameters: Path | None = None) -> StudyFiles:
    """Read and validate a study. With another table in `parameters`, only the model is read beside it."""
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Name a study's folder, which holds model.yaml.")
    remarks = Remarks()

    def attempt(read: Callable[[], Read]) -> Read | None:
        try:
            return read()
        except InputError as error:
            remarks.faults += error.faults
            return None

    files = _files(folder, remarks)
    table = attempt(lambda: read_parameters(parameters or _table_path(folder), remarks))
    declared = {name: table.rows[name].bounds for name in table.parameters} if table else None
    model_path = files.get("model.yaml", folder / "model.yaml")
    prose, model = attempt(lambda: read_model(model_path, declared, remarks)) or (ModelFile(), None)
    folders = folder_names(table.scenarios if table else ())
    if table and model:
        table = with_initial_rows(table, model, remarks)

    settings = StudySettings()
    if "study.yaml" in files and not parameters:
        path, scope = files["study.yaml"], prose.reading.scope
        settings = attempt(lambda: read_settings(path, model, scope, table, folders, remarks)) or settings
    fitted = _fitted(settings, folders.values())
    for label, name in folders.items():
        if table and (name.lower() in _RESERVED or name in fitted):
            remarks.faults.append(
                f"{table.source}, column {quoted(label)}: results use that name for something else. Rename it."
            )
    claims = None
    if "claims.yaml" in files and not parameters:
        known = {name: name for name in (*folders.values(), *fitted)} | folders
        rows = [*table.parameters, *table.renamed] if table else []
        path, scope = files["claims.yaml"], prose.reading.scope
        claims = attempt(
            lambda: read_claims(path, model, rows, known, remarks, scope, settings.control, settings.stochastic)
        )
    observations = None
    if (fit := settings.fit) and (folder / fit.data).parent.resolve().is_relative_to(folder.resolve()):
        observations = attempt(lambda: read_observations(folder / fit.data, fit, prose.time_unit, remarks))
    remarks.raise_faults()
    assert table and model

    observed = observed_rows(fit, model, table) if fit else []
    if settings.control:
        observed += control_rows(settings.control, model, table)
        if missing := missing_solver():
            remarks.notices.append(f"{files['study.yaml']}: {missing}")
    used = table.with_sources([*(item.name for item in model.parameters), *observed, *table.initial_rows])
    if unused := [name for name in table.parameters if name not in used]:
        place = table.rows[unused[0]].place if len(unused) == 1 else table.source
        remarks.notices.append(f"{place}: the model does not use {listed(unused, 'or')}.")
    remarks.notices += scale_notices(model, table)
    stated = {name for claim, _ in claims or [] for name in NAME.findall(claim.stated)}
    table = with_typed_names(table, stated - {"R0"})
    model, scenarios = tie_totals(model, _scenarios(model, table, settings, folders, observed))
    shares = shares_of(model, scenarios.values())
    if not_shares := tuple(name for name in shares_of(model) if name not in shares):
        model = replace(model, not_shares=not_shares)
    model = with_people_counted(model, scenarios.values())
    labels = {name: label for label, name in folders.items()}
    labels |= {name: f"{labels[base]} (fitted)" for name, base in fitted.items()}
    of_model = [Finding(*finding) for finding in prose.reading.findings]
    findings = {name: of_model + unit_findings(model, table, label, prose.time_unit) for label, name in folders.items()}
    return StudyFiles(
        prose, model, table, scenarios, labels, settings, claims or [], observations, remarks.notices, findings
    )


def _scenarios(
    model: Model, table: ParameterTable, settings: StudySettings, folders: dict[str, str], observed: list[str]
) -> dict[str, Scenario]:
    """A row that only one scenario follows is in all, so that study.yaml can vary it without naming that one."""
    own = [*(item.name for item in model.parameters), *table.initial_rows]
    following = [name for name in observed if table.rows[name].formulas]
    also = table.with_sources([*own, *following])
    scenarios = {}
    for label, name in folders.items():
        schedule = {float(time): changes for time, changes in settings.schedule.get(name, {}).items()}
        scenarios[name] = scenario_of(name, label, model, table, schedule, also)
    return scenarios


def _files(folder: Path, remarks: Remarks) -> dict[str, Path]:
    """The YAML files by their proper names. One that is nearly so named must not be passed over."""
    files: dict[str, Path] = {}
    for path in sorted(folder.iterdir()):
        name = path.name.lower().removesuffix(".txt").replace(".yml", ".yaml")
        if name in files:
            remarks.faults.append(f"{path}: {files[name].name} is also here. Remove one of the two.")
        elif name in _KNOWN:
            files[name] = path
        elif name.endswith(".yaml") and not name.startswith("."):
            missing = [known for known in _KNOWN if not (folder / known).exists()]
            remarks.notices.append(f"{path}: not read.{suggestion(name, missing)}")
    return files


def _table_path(folder: Path) -> Path:
    names = [f"parameters{suffix}" for suffix in SUFFIXES]
    found = [path for path in sorted(folder.iterdir()) if path.name.lower() in names]
    if not found:
        raise InputError(f"{folder}: the parameter table is missing. Save it as {listed(names, 'or')}.")
    if len(found) > 1:
        raise InputError(f"{folder}: holds both {listed(path.name for path in found)}. Keep only the one to read.")
    return found[0]
