"""The command import, for a paper."""

import math
from pathlib import Path

from epipipe.algebra.infected import propose_infected, propose_self_sustaining
from epipipe.inputs.model_file import read_model
from epipipe.inputs.paper.draft import Draft, comment, draft_of
from epipipe.inputs.paper.source import SUFFIXES, read_paper
from epipipe.inputs.study import read_study
from epipipe.inputs.text import Remarks
from epipipe.model.errors import ComputationError, InputError
from epipipe.model.model import Bounds, Model
from epipipe.model.names import declared_name, listed, quoted
from epipipe.pipeline import atomic
from epipipe.pipeline.formats import csv_text
from epipipe.pipeline.scaffold import refuse_to_overwrite

_CONVERTED = "paper.md"


def is_paper(file: Path) -> bool:
    """An SBML file may be saved as .txt. A PDF or an old Word file is a paper too, and is refused as one."""
    if file.suffix.lower() == ".txt" and file.is_file():
        with file.open("rb") as handle:
            return b"<sbml" not in handle.read(2000)
    return file.suffix.lower() in (*SUFFIXES, ".pdf", ".doc", ".odt", ".rtf")


def import_paper(
    file: Path, folder: Path, system: int | None = None, infected: str | None = None, until: float | None = None
) -> list[str]:
    """Write the draft study's folder, whole or not at all. Returns what to tell the user."""
    if file.suffix.lower() not in SUFFIXES:
        raise InputError(f"{file}: this format is not read. Save the paper as .tex, .md, .txt or .docx.")
    if until is not None and not 0 < until < math.inf:
        raise InputError("--until must be a number above 0.")
    refuse_to_overwrite(folder)
    paper = read_paper(file)
    draft = draft_of(paper, system)
    draft.notes[:0] = paper.notices
    with atomic.folder(folder.resolve()) as written:
        if paper.is_converted:
            atomic.write(written / _CONVERTED, paper.text)
            draft.notes.insert(0, f"Lines are those of {_CONVERTED}, the paper's text, which is beside the study.")
        if until is not None:
            atomic.write(written / "study.yaml", f"simulate: {{until: {until:.15g}}}\n")
        atomic.write(written / "parameters.csv", csv_text(draft.table))
        names, reason = _infected(_model_of(draft, written / "model.yaml"), draft, infected)
        ending = [comment(reason), f"infected: [{', '.join(names)}]" if names or infected == "" else "infected:"]
        atomic.write(written / "model.yaml", "\n".join([*draft.model, *ending, ""]))
        if not draft.to_do:
            draft.to_do += _faults_of(written)
        remarks = [*(f"To do: {line}" for line in draft.to_do), *(f"Note: {line}" for line in draft.notes)]
        heading = [comment(line) for line in (f"A draft from {file.name}. Check it against the paper.", *remarks)]
        atomic.write(written / "model.yaml", "\n".join([*heading, *draft.model, *ending, ""]))
    return [
        f"Wrote {folder}, a draft: check it against the paper.",
        f"Equations: {listed(draft.system.equations)}, from line {draft.system.first}.",
        f"Scenarios: {listed(map(quoted, draft.scenarios))}." if len(draft.scenarios) > 1 else "Scenarios: one.",
        f"Infected: {listed(names) or 'none'}. {reason}",
        *remarks,
    ]


def _model_of(draft: Draft, path: Path) -> Model | None:
    """The model as any study's is read, which is a second check of the draft. It needs no values."""
    atomic.write(path, "\n".join([*draft.model, "infected: []", ""]))
    remarks = Remarks()
    try:
        file, model = read_model(path, dict.fromkeys(draft.parameters, Bounds()), remarks)
    except InputError as error:
        remarks.faults += error.faults
        model = None
    else:
        draft.notes += [finding.message for finding in file.reading.findings]
    if not any("copied as printed" in line for line in draft.to_do):
        draft.to_do += [f"model.yaml: {fault.removeprefix(str(path)).partition(': ')[2]}" for fault in remarks.faults]
    return model


def _infected(model: Model | None, draft: Draft, given: str | None) -> tuple[list[str], str]:
    if given is not None:
        compartments = list(draft.system.equations)
        names = {text: declared_name(text, compartments) for text in map(str.strip, given.split(",")) if text}
        if unknown := [quoted(text) for text, name in names.items() if name is None]:
            raise InputError(f"--infected: {unknown[0]} is not a compartment. They are {listed(compartments)}.")
        return [name for name in names.values() if name], "As given with --infected."
    if model is None:
        return [], "The equations must be mended first. Then list the infected compartments in model.yaml."
    try:
        proposed = [name.name for name in propose_infected(model) or propose_self_sustaining(model)]
    except ComputationError:
        proposed = []
    if not proposed:
        return [], "No infection was found in the equations. List the infected compartments in model.yaml, or write []."
    return proposed, "This is proposed from the structure of the equations: check it, since R0 depends on it."


def _faults_of(folder: Path) -> list[str]:
    try:
        read_study(folder)
    except InputError as error:
        return [fault.replace(f"{folder}/", "") for fault in error.faults]
    return []
