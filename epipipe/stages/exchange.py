"""The commands import and export."""

import importlib.util
import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import sympy as sp

from epipipe.algebra.analysis import analyse
from epipipe.algebra.forms import expanded
from epipipe.algebra.infected import propose_infected
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.inputs import study_text
from epipipe.inputs.study import StudyFiles, read_study
from epipipe.model.errors import ComputationError, EpipipeError, InputError
from epipipe.model.evaluation import evaluate_precisely
from epipipe.model.model import Model
from epipipe.model.names import listed, quoted, suggestion
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol
from epipipe.numerics.system import rows_of
from epipipe.pipeline import atomic
from epipipe.pipeline.formats import csv_text
from epipipe.pipeline.scaffold import refuse_to_overwrite
from epipipe.trajectories.simulation import initial_state

_SECONDS = 20


def _require_libsbml() -> None:
    if importlib.util.find_spec("libsbml") is None:
        raise EpipipeError('SBML needs the extra "sbml". Install it with: pip install python-libsbml')


def import_study(file: Path, folder: Path, infected: str | None, until: float | None) -> list[str]:
    """Write the study's folder, whole or not at all. Returns what to tell the user."""
    _require_libsbml()
    from epipipe.inputs.sbml.reading import read_sbml

    if until is not None and not 0 < until < math.inf:
        raise InputError("--until must be a number above 0.")
    refuse_to_overwrite(folder)
    imported = read_sbml(file)
    about = {"title": imported.title, "source": f"Imported from {file.name}", "time_unit": imported.time_unit}
    with atomic.folder(folder.resolve()) as draft:

        def write_model(names: list[str], comment: str) -> StudyFiles:
            model = replace(imported.model, infected=tuple(map(symbol, names)))
            (draft / "model.yaml").write_text(study_text.model_text(model, about, comment), encoding="utf-8")
            try:
                return read_study(draft)
            except InputError as error:
                raise InputError(
                    f"{file}: cannot be imported as {fault.replace(f'{draft}/', '')}" for fault in error.faults
                ) from error

        table = csv_text(study_text.parameter_columns(imported.scenario, imported.descriptions))
        (draft / "parameters.csv").write_text(table, encoding="utf-8")
        (draft / "study.yaml").write_text(study_text.settings_text(imported.scenario, until), encoding="utf-8")
        study = write_model([], "")
        _check_same_rates(imported.model, imported.scenario, study, file)
        names, comment = _chosen(study.model, infected) if infected is not None else _proposed(study)
        write_model(names, comment)
    return [*imported.notices, f"Wrote {folder}.", f"Infected: {listed(names) or 'none'}. {comment}"]


def _check_same_rates(model: Model, scenario: Scenario, study: StudyFiles, file: Path) -> None:
    """A study's notation could take one of the file's identifiers for something else."""

    def rates(of: Model, rows: Mapping[str, Fraction]) -> dict[sp.Symbol, float]:
        values = {symbol(name): value for name, value in rows.items()} | {TIME: Fraction(37, 100)}
        for index, name in enumerate(model.compartments):
            values[name] = rows[f"{name}(0)"] + Fraction(1, 7 + index)
        equations = {name: expanded(rate, of.definitions) for name, rate in of.equations.items()}
        return {name: float(evaluate_precisely(rate, values)) for name, rate in equations.items()}

    written = rates(study.model, study.scenarios["baseline"].rows)
    for name, rate in rates(model, scenario.rows).items():
        if math.isfinite(rate) and not math.isclose(rate, written.get(name, math.nan), rel_tol=1e-6, abs_tol=1e-30):
            raise InputError(
                f"{file}: the equation of {quoted(name)} cannot be imported: a study would read it differently."
                " Rename the identifiers in it."
            )


def _chosen(model: Model, infected: str) -> tuple[list[str], str]:
    names, known = [name.strip() for name in infected.split(",") if name.strip()], [c.name for c in model.compartments]
    if unknown := [name for name in names if name not in known]:
        mends = (suggestion(name, known) or f" The compartments are {listed(known)}." for name in unknown)
        raise InputError(
            f"--infected: {quoted(name)} is not a compartment.{mend}" for name, mend in zip(unknown, mends, strict=True)
        )
    return names, "As given with --infected."


def _proposed(study: StudyFiles) -> tuple[list[str], str]:
    model = replace(study.model, infected=tuple(propose_infected(study.model)))
    if not model.infected:
        return [], "No infection was found in the equations, so the model is simulated only."
    try:
        evaluate_scenario(model, analyse(model, _SECONDS, proofs=False), study.scenarios["baseline"], _SECONDS)
    except ComputationError as error:
        return (
            [],
            (
                f"The structure suggests {listed(model.infected)}, but then {error} Until that is mended, the model is"
                " simulated only."
            ),
        )
    return [
        name.name for name in model.infected
    ], "This is proposed from the structure of the equations: check it, since R0 depends on it."


def export_study(folder: Path, file: Path, label: str | None) -> str:
    _require_libsbml()
    from epipipe.inputs.sbml.writing import SIGNATURE, sbml_text

    study = read_study(folder)
    known = {study.labels[name]: scenario for name, scenario in study.scenarios.items()}
    label = label or next(iter(known))
    scenario = (known | study.scenarios).get(label)
    if scenario is None:
        raise InputError(f"--scenario: {quoted(label)} is not a scenario. Choose {listed(map(quoted, known), 'or')}.")
    if file.exists() and file.stat().st_size and SIGNATURE.encode() not in file.read_bytes()[:200]:
        raise InputError(f"{file}: already exists, and is not an earlier export. Choose another name, or remove it.")
    note = ""
    if not scenario.initial:
        start = initial_state(study.model, analyse(study.model, _SECONDS, proofs=False), rows_of(scenario))
        if not all(map(math.isfinite, start)):
            raise InputError(
                f"{folder}: has no initial values, and no disease-free state to start from. Add rows such as S(0)."
            )
        scenario = scenario.changed(
            {f"{name}(0)": value for name, value in zip(study.model.compartments, start, strict=True)}
        )
        note = " The table has no initial values, so it starts at the disease-free state with a small infection."
    descriptions = {name: row.description for name, row in study.table.rows.items()}
    atomic.write(file, sbml_text(study.prose.title, study.model, scenario, descriptions, study.prose.time_unit))
    return f"Wrote {file}, with the values of the scenario {quoted(label)}.{note}"
