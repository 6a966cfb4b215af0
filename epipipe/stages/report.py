"""A study's report, as HTML, LaTeX and Word from the same content."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import asdict, dataclass

from epipipe import __version__
from epipipe.inputs.control_file import control_rows
from epipipe.language.catalogue import writing_in
from epipipe.language.terms import scenario_label
from epipipe.model.scenario import Scenario
from epipipe.pipeline import atomic, digests, layout
from epipipe.pipeline.job import Request
from epipipe.report import html, tex, word
from epipipe.report.study import study_report
from epipipe.report.subject import About, RowProse, ScenarioResults, Subject, SweepResults
from epipipe.results.analysis import Analysis
from epipipe.results.claims import Claims
from epipipe.results.control import Control, Optimality
from epipipe.results.figures import FigureEntry, Figures
from epipipe.results.fit import Fit
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation
from epipipe.results.stochastic import Stochastic
from epipipe.results.sweep import SweepTrajectories, sweep_from_json
from epipipe.results.uncertainty import Uncertainty
from epipipe.stages.earlier import read_model
from epipipe.stages.planning import Overview, PlannedStudy, request
from epipipe.stages.records import optional_record, read_record
from epipipe.stages.task import Task

_SHOWN_LIBRARIES = {
    "sympy": "sympy",
    "flint": "python-flint",
    "numpy": "numpy",
    "scipy": "scipy",
    "heyoka": "heyoka",
    "matplotlib": "matplotlib",
}


@dataclass(frozen=True)
class Given:
    about: About
    overview: Overview
    language: str
    in_word: bool


def plan(study: PlannedStudy) -> Iterator[Request]:
    files, overview = study.files, study.overview()
    rows, shown = files.table.rows, next(iter(files.scenarios.values())).rows
    estimated = files.settings.fit.estimate if files.settings.fit else []
    weights = control_rows(files.settings.control, files.model, files.table) if files.settings.control else []
    about = About(
        title=overview.title,
        source=files.prose.source,
        time_unit=files.prose.time_unit,
        table={name: RowProse(rows[name].description, rows[name].unit, rows[name].source) for name in shown},
        unused=sorted(rows.keys() - {*shown, *estimated, *weights}),
        versions=_versions(),
        digests=_input_digests(study),
        readings=files.prose.reading.sentences(),
    )
    yield request(write_report, Given(about, overview, study.language, word.is_installed()), study=study.name)


def _versions() -> dict[str, str]:
    versions = {"epipipe": __version__, "python": f"{sys.version_info.major}.{sys.version_info.minor}"}
    return versions | {name: digests.version_of(library) for name, library in _SHOWN_LIBRARIES.items()}


def _input_digests(study: PlannedStudy) -> dict[str, str]:
    files = study.files
    contents = {
        "model": files.model.to_json(),
        "parameters": [scenario.to_json() for scenario in files.scenarios.values()],
        "settings": files.settings.model_dump(warnings=False),
        "claims": [asdict(claim) for claim, _ in files.claims],
        "data": files.observations and asdict(files.observations),
    }
    return {name: digests.digest(content)[:16] for name, content in contents.items() if content}


def write_report(task: Task, given: Given) -> None:
    with writing_in(given.language):
        document = study_report(
            _subject(task, given), ["report.tex", "report.docx"] if given.in_word else ["report.tex"]
        )
        # pandoc is another program, and works while the other two formats are written.
        with ThreadPoolExecutor(1) as beside:
            folder = task.path(layout.REPORT_HTML).parent
            in_word = beside.submit(copy_context().run, word.render, document, folder) if given.in_word else None
            atomic.write(task.path(layout.REPORT_HTML), html.render(document))
            atomic.write(task.path(layout.REPORT_TEX), tex.render(document))
            if in_word:
                atomic.write(task.path(layout.REPORT_DOCX), in_word.result())


def _subject(task: Task, given: Given) -> Subject:
    model = read_model(task)
    return Subject(
        about=given.about,
        model=model,
        analysis=read_record(task, Analysis, layout.ANALYSIS, model.names),
        scenarios=[_scenario(task, given.overview, name, model.names) for name in given.overview.labels],
        claims=read_record(task, Claims, layout.VERDICTS, model.names).claims,
        figures=_figures(task, layout.STUDY_FIGURES),
        optimality=optional_record(task, Optimality, layout.OPTIMALITY, model.names),
    )


def _figures(task: Task, folder: str, **where: str) -> list[FigureEntry]:
    return Figures.from_json(task.read(f"{folder}/index.json", **where)).figures


def _scenario(task: Task, overview: Overview, name: str, declared: frozenset[str]) -> ScenarioResults:
    sweeps = [
        SweepResults(
            name=key,
            label=label,
            sweep=sweep_from_json(task.read(layout.SWEEP, scenario=name, sweep=key)),
            runs=optional_record(task, SweepTrajectories, layout.SWEEP_TRAJECTORIES, scenario=name, sweep=key),
        )
        for key, label in overview.sweeps[name].items()
    ]
    return ScenarioResults(
        name=name,
        label=scenario_label(overview.labels[name], overview.labels.values()),
        illustrative=overview.illustrative[name],
        inputs=Scenario.from_json(task.read(layout.SCENARIO, scenario=name)),
        result=read_record(task, Result, layout.RESULT, scenario=name),
        simulation=read_record(task, Simulation, layout.SIMULATION, scenario=name),
        sweeps=sweeps,
        uncertainty=optional_record(task, Uncertainty, layout.UNCERTAINTY, scenario=name),
        fit=optional_record(task, Fit, layout.FIT, scenario=name),
        figures=_figures(task, layout.FIGURES, scenario=name),
        control=optional_record(task, Control, layout.CONTROL, declared, scenario=name),
        stochastic=optional_record(task, Stochastic, layout.STOCHASTIC, declared, scenario=name),
    )
