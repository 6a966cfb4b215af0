"""Read a study's folder into validated objects, listing every fault in one go."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

from epipipe.inputs.claims_file import ClaimEntry, read_claims
from epipipe.inputs.columns import BASELINE
from epipipe.inputs.grid import SUFFIXES
from epipipe.inputs.model_file import ModelFile, read_model
from epipipe.inputs.observations import Observations, read_observations
from epipipe.inputs.parameters import ParameterTable, check_initial_rows, read_parameters
from epipipe.inputs.settings import StudySettings
from epipipe.inputs.study_file import FITTED, read_settings
from epipipe.inputs.text import Remarks
from epipipe.model.claims import Claim
from epipipe.model.errors import InputError
from epipipe.model.model import Model
from epipipe.model.names import folder_names, listed, quoted, suggestion
from epipipe.model.scenario import Scenario

_RESERVED = [
    "figures",
    "expected",
    "analysis.json",
    "model.json",
    "claims.csv",
    "claims.json",
    "report.html",
    "report.tex",
]
_KNOWN = ("model.yaml", "study.yaml", "claims.yaml")
Read = TypeVar("Read")


class Finding(NamedTuple):
    code: str
    message: str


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

    def illustrative_rows(self, scenario: str) -> list[str]:
        """The rows whose value in this scenario is not the source's."""
        base, marked = self.fitted.get(scenario, scenario), self.settings.illustrative
        estimated = self.settings.fit.estimate if self.settings.fit and base != scenario else []
        return sorted(
            row.name
            for row in self.table.rows.values()
            if row.name not in estimated
            and (base in marked or row.name in marked or (BASELINE in marked and self.labels[base] in row.inherited))
        )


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
        check_initial_rows(table, model, remarks)

    settings = StudySettings()
    if "study.yaml" in files and not parameters:
        settings = attempt(lambda: read_settings(files["study.yaml"], model, table, folders, remarks)) or settings
    fitted = _fitted(settings, folders.values())
    for label, name in folders.items():
        if table and (name.lower() in _RESERVED or name in fitted):
            remarks.faults.append(
                f"{table.source}, column {quoted(label)}: results use that name for something else. Rename it."
            )
    claims = None
    if "claims.yaml" in files and not parameters:
        known = {name: name for name in (*folders.values(), *fitted)} | folders
        rows = table.parameters if table else []
        claims = attempt(lambda: read_claims(files["claims.yaml"], model, rows, known, remarks))
    observations = None
    if (fit := settings.fit) and (folder / fit.data).parent.resolve().is_relative_to(folder.resolve()):
        observations = attempt(lambda: read_observations(folder / fit.data, fit, prose.time_unit, remarks))
    remarks.raise_faults()
    assert table and model

    used = [parameter.name for parameter in model.parameters]
    if unused := [name for name in table.parameters if name not in used and not (fit and name in fit.estimate)]:
        place = table.rows[unused[0]].place if len(unused) == 1 else table.source
        remarks.notices.append(f"{place}: the model does not use {listed(unused, 'or')}.")
    scenarios = {name: _scenario(name, label, model, table, settings) for label, name in folders.items()}
    labels = {name: label for label, name in folders.items()}
    labels |= {name: f"{labels[base]} (fitted)" for name, base in fitted.items()}
    return StudyFiles(prose, model, table, scenarios, labels, settings, claims or [], observations, remarks.notices)


def _scenario(name: str, label: str, model: Model, table: ParameterTable, settings: StudySettings) -> Scenario:
    rows = table.rows
    values = {parameter.name: rows[parameter.name].values[label] for parameter in model.parameters}
    initial = {c.name: rows[f"{c.name}(0)"].values[label] for c in model.compartments if f"{c.name}(0)" in rows}
    schedule = {float(time): changes for time, changes in settings.schedule.get(name, {}).items()}
    return Scenario(name, values, initial, dict(sorted(schedule.items())))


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
