"""Every job of a project, drawn up before Snakemake builds its DAG.

Reading and validating a study takes a second of imports, so its jobs are kept under a digest of its
files, the settings and the installation. A run with nothing to do reads no study again.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from epipipe.model.errors import InputError
from epipipe.model.names import folder_names, quoted, suggestion
from epipipe.pipeline import atomic, digests, layout
from epipipe.pipeline.job import Job, job_name
from epipipe.pipeline.rules import RULES

Json = dict[str, Any]


@dataclass(frozen=True)
class Plan:
    """`held` are studies that do not run, being faulty or not selected. Their earlier results are kept."""

    jobs: list[Job]
    held: list[str]
    notices: list[str]

    @cached_property
    def by_name(self) -> dict[str, Job]:
        return {job.name: job for job in self.jobs}

    def job(self, rule: str, wildcards: Mapping[str, str]) -> Job | None:
        return self.by_name.get(job_name(rule, wildcards))

    def files(self, *targets: str) -> list[str]:
        """The outputs that these targets ask for, or all. A faulty study fails whichever is asked for."""
        wanted = {*(targets or (rule.target for rule in RULES.values()))} - {""}
        jobs = [job for job in self.jobs if RULES[job.rule].target in wanted or job.rule == "reject_study"]
        # The scenario that a fit makes is not there to be ingested until the fit has run.
        return [path for job in jobs if not (targets and job.payload.get("fitted_from")) for path in job.outputs]

    def to_json(self) -> Json:
        return {"jobs": [vars(job) for job in self.jobs], "held": self.held, "notices": self.notices}

    @classmethod
    def from_json(cls, data: Json) -> "Plan":
        return cls([Job(**job) for job in data["jobs"]], data["held"], data["notices"])


def draw_up(overrides: Mapping[str, Any] | None = None) -> Plan:
    """The plan of the project in the working directory. `overrides` are settings from the command line."""
    changes = dict(overrides or {})
    project = _kept("project", lambda: [digests.of_file(layout.CONFIG), changes], lambda: _read_project(changes))
    settings = project["settings"]
    found = sorted(
        path.name for path in layout.MODELS.glob("*") if path.is_dir() and not path.name.startswith((".", "__"))
    )
    if not found:
        raise InputError(
            f'{layout.MODELS}: holds no study. Add a folder with model.yaml, or start with "epipipe init DIR".'
        )
    chosen = settings["studies"] or found
    if missing := [name for name in chosen if name not in found]:
        raise InputError(
            f"{layout.CONFIG}: {quoted(name)} is not a folder in"
            f" {layout.MODELS}.{suggestion(name, found) or ' Remove it.'}"
            for name in missing
        )
    jobs: list[Job] = []
    held, notices, overviews = [], list(project["notices"]), {}
    for label, name in folder_names(found).items():
        if label not in chosen:
            held.append(name)
            continue
        folder = layout.MODELS / label
        study = _kept(
            f"study.{name}",
            lambda folder=folder: [digests.of_folder(folder), settings],  # type: ignore[misc]
            lambda folder=folder, name=name: _plan_study(folder, name, settings),  # type: ignore[misc]
        )
        jobs += [Job(**job) for job in study["jobs"]]
        notices += study["notices"]
        overviews[name] = study["overview"]
        held += [name] * ("faults" in study["overview"])
    summarised = ("evaluate_scenario", "simulate_scenario", "sweep_parameters")
    for rule, sources in (
        ("write_summary", summarised),
        ("write_index", ("evaluate_scenario", "audit_claims", "write_report")),
    ):
        jobs.append(Job.create(rule, {}, {"studies": overviews}, [job for job in jobs if job.rule in sources]))
    return Plan(jobs, held, notices)


def _kept(name: str, inputs: Callable[[], object], compute: Callable[[], Json]) -> Json:
    path, fingerprint = layout.STATE / "plans" / name, digests.digest([inputs(), digests.of_installation()])
    try:
        kept: Json = json.loads(path.read_bytes())
        if kept["fingerprint"] == fingerprint:
            return kept
    except (OSError, ValueError, KeyError):
        pass
    text = json.dumps(compute() | {"fingerprint": fingerprint})
    # A file that was saved while it was being read must not be remembered under its earlier digest.
    if fingerprint == digests.digest([inputs(), digests.of_installation()]):
        atomic.write(path, text, shared=True)
    fresh: Json = json.loads(text)
    return fresh


def _read_project(overrides: Json) -> Json:
    from epipipe.inputs.project_file import read_project

    settings, notices = read_project(layout.CONFIG, overrides)
    return {"settings": settings.model_dump(), "notices": notices}


def _plan_study(folder: Path, name: str, settings: Json) -> Json:
    from epipipe.inputs.settings import ProjectSettings
    from epipipe.inputs.study import read_study
    from epipipe.pipeline.study_jobs import StudyJobs

    try:
        if name.lower() in layout.RESERVED_STUDIES:
            raise InputError(f"{folder}: results use the name {quoted(name)} for something else. Rename the folder.")
        study = read_study(folder)
        planned = StudyJobs(name, study, ProjectSettings.model_validate(settings))
    except InputError as error:
        faults = error.faults
    except Exception as error:
        # Whatever went wrong, it must fail this study's job and not the DAG of every study.
        faults = [f"{folder}: could not be read ({type(error).__name__}: {error}). Please report this, with the files."]
    else:
        return {"jobs": [*map(asdict, planned.jobs)], "notices": study.notices, "overview": planned.overview()}
    faults = faults if len(faults) <= 200 else [*faults[:200], f"{folder}: and {len(faults) - 200:,} more faults."]
    rejection = Job.create("reject_study", {"study": name}, {"faults": faults})
    return {"jobs": [asdict(rejection)], "notices": [], "overview": {"title": folder.name, "faults": faults}}
