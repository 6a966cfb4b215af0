"""What the command line prints."""

import csv
import json
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from epipipe.model.errors import ComputationError
from epipipe.pipeline import layout

if TYPE_CHECKING:
    from epipipe.api import Study
    from epipipe.inputs.reading import Reading
    from epipipe.results.result import Result

_MOST_ROWS = 60
_STATUSES = {"failed": "NOT FINISHED", "invalid input": "INVALID INPUT"}


def say(line: str) -> None:
    """Control characters in a user's text must not reach the terminal."""
    shown = "".join(character if character.isprintable() or character == "\n" else " " for character in line)
    encoding = sys.stdout.encoding or "utf-8"
    print(shown.encode(encoding, "replace").decode(encoding), flush=True)


def _table(rows: Sequence[Sequence[str]], indent: str = "") -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        say(indent + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())


def _r0_text(value: float | None) -> str:
    if value is None:
        return "-"
    digits = 12 if abs(value - 1) < 1e-5 else 6
    return f"{value:.{digits}g}"


def _number_text(value: float | None) -> str:
    return "-" if value is None else f"{value:.7g}"


def show_summary(project: Path) -> None:
    """The summary and the reports, if this run left any. The working directory is the project."""
    if not Path(layout.SUMMARY).is_file():
        say(f"The results are in {project / layout.RESULTS}.")
        return
    with open(layout.SUMMARY, encoding="utf-8", newline="") as handle:
        entries = list(csv.DictReader(handle))
    rows = [["study", "scenario", "R0", "outcome", "findings"]]
    for entry in entries[:_MOST_ROWS]:
        mark = "*" if _illustrative(entry["illustrative"].split()) else ""
        r0 = _r0_text(float(entry["r0"]) if entry["r0"] else None)
        outcome = entry["outcome"] if entry["status"] == "ok" else _STATUSES[entry["status"]]
        rows.append([entry["study"], entry["label"].removeprefix("'") + mark, r0, outcome, entry["findings"]])
    say("")
    _table(rows)
    if any(row[1].endswith("*") for row in rows):
        say("* illustrative values")
    if len(entries) > _MOST_ROWS:
        say(f"{len(entries) - _MOST_ROWS} more rows are in {project / layout.SUMMARY}.")
    studies = {entry["study"] for entry in entries}
    only = Path(layout.REPORT_HTML.format(study=min(studies)))
    page = only if len(studies) == 1 and entries[0]["status"] == "ok" and only.is_file() else Path(layout.INDEX)
    if page.is_file():
        say(f"\nReport: {project / page}")


def show_study(study: "Study", folder: Path, as_json: bool) -> int:
    """Returns the exit status, which is 1 if a scenario has no answer."""
    for notice in study.notices:
        print(f"Notice: {notice}", file=sys.stderr)
    try:
        analysis = study._analysis
    except ComputationError as error:
        raise ComputationError(f"{folder / 'model.yaml'}: {error}") from error
    reading = study._files.prose.reading
    results: dict[str, Result] = {}
    for label in study.scenarios:
        try:
            results[label] = study._result(label)
        except ComputationError as error:
            print(f'{folder}, scenario "{label}": {error}', file=sys.stderr)
    if as_json:
        content = {
            "format": 1,
            "title": study.title,
            "r0": analysis.r0.to_json(),
            "abbreviations": {name: formula.text for name, formula in analysis.abbreviations.items()},
            "reading": reading.to_json(),
            "scenarios": {label: result.to_json() for label, result in results.items()},
        }
        print(json.dumps(content, indent=1, allow_nan=False))
    else:
        say(study.title or folder.name)
        _show_reading(reading)
        if analysis.r0.expression:
            say(f"\nR0 = {analysis.r0.expression}")
        else:
            say(f"\nR0 has no formula: {analysis.r0.reason}.")
        for name, formula in analysis.abbreviations.items():
            say(f"  {name} = {formula}")
        for label, result in results.items():
            _show_result(label, result, study._files.illustrative_rows(result.scenario))
    return 1 if len(results) < len(study.scenarios) else 0


def _show_reading(reading: "Reading") -> None:
    say("\nThe model was read as:")
    for line in reading.lines[:_MOST_ROWS]:
        say(f"  {line.left}: {line.read}" if line.kind == "flow" else f"  {line.left} = {line.read}")
    if len(reading.lines) > _MOST_ROWS:
        say(f"  and {len(reading.lines) - _MOST_ROWS} more lines, which --json prints.")


def _illustrative(rows: Iterable[str]) -> bool:
    """Whether a parameter's value is not the source's. Initial values do not bear on R0."""
    return any(not row.endswith("(0)") for row in rows)


def _show_result(label: str, result: "Result", illustrative: list[str]) -> None:
    from epipipe.report.outcome import outcome_of, r0_qualifier
    from epipipe.results.record import CheckStatus

    mark = " (illustrative values)" if _illustrative(illustrative) else ""
    say(f"\n{label}{mark}: R0 = {_r0_text(result.r0)}{r0_qualifier(result.r0_kind)}")
    say(f"  {outcome_of(result).sentence}")
    states = [
        ", ".join(f"{name} = {_number_text(value)}" for name, value in item.state.items()) for item in result.equilibria
    ]
    _table(
        [
            [item.kind.replace("_", "-"), item.stability, state]
            for item, state in zip(result.equilibria, states, strict=True)
        ],
        "  ",
    )
    for check in result.checks:
        if check.status == CheckStatus.FAILED:
            say(f"  Failed check ({check.code}): {check.message}")
    for item in result.findings:
        say(f"  Finding ({item.code}): {item.message}")
    for note in result.notes:
        say(f"  Note: {note}")
