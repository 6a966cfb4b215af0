"""Ask every stage for its jobs, before Snakemake builds its DAG.

Reading and validating a study takes seconds of imports, so its jobs are kept under a digest of its files, the
settings and the installation. A run with nothing to do reads no study again.
"""

import contextlib
import json
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epipipe.model.errors import EpipipeError, InputError
from epipipe.pipeline import digests, layout, warm
from epipipe.pipeline.job import Request
from epipipe.pipeline.kept import Json, Kept
from epipipe.pipeline.plan import Draft
from epipipe.stages.execution import load_stage, stage_names

if TYPE_CHECKING:
    from epipipe.inputs.settings import ProjectSettings

_MOST_FAULTS = 200


def draft_jobs(overrides: Mapping[str, Any]) -> Draft:
    """Of the project in the working directory. `overrides` are settings from the command line."""
    code = Kept("code").read_or(_code_digests)
    changes = dict(overrides)
    kept = _kept_project(changes)
    project = kept.read()
    if project is None:
        # The warm process has done the imports. Should it fail, the same work here gives the reason.
        warm.call(__name__, keep_project.__name__, json.dumps(changes))
        project = kept.read_or(partial(_draft_project, changes))
    return Draft([Request(**request) for request in project["requests"]], code, project["held"], project["notices"])


def keep_project(overrides: str) -> int:
    changes = json.loads(overrides)
    with contextlib.suppress(EpipipeError, OSError):
        _kept_project(changes).read_or(partial(_draft_project, changes))
    return 0


def _code_digests() -> Json:
    from epipipe.pipeline import sources

    return {stage: sources.of_stage(stage) for stage in stage_names()}


def _study_folders() -> list[Path]:
    return sorted(path for path in layout.MODELS.glob("*") if path.is_dir() and not path.name.startswith((".", "__")))


def _kept_project(overrides: Json) -> Kept:
    def inputs() -> object:
        studies = {folder.name: digests.of_folder(folder) for folder in _study_folders()}
        return [digests.of_file(layout.CONFIG), overrides, studies]

    return Kept("project", inputs)


def _asked(function: str, subject: object) -> Iterator[Json]:
    for stage in map(load_stage, stage_names()):
        if hasattr(stage, function):
            yield from map(vars, getattr(stage, function)(subject))


def _draft_project(overrides: Json) -> Json:
    from epipipe.inputs.project_file import read_project
    from epipipe.model.names import folder_names
    from epipipe.stages.planning import Overview, PlannedProject, restored

    settings, notices = read_project(layout.CONFIG, overrides)
    found = [folder.name for folder in _study_folders()]
    chosen = _chosen(settings.studies or found, found)
    requests, held, overviews = [], [], {}
    for label, name in folder_names(found).items():
        if label not in chosen:
            held.append(name)
            continue
        folder = layout.MODELS / label
        kept = Kept(f"study.{name}", partial(_study_inputs, folder, settings))
        study = kept.read_or(partial(_draft_study, folder, name, settings))
        requests += study["requests"]
        notices += study["notices"]
        overviews[name] = restored(Overview, study["overview"])
        if overviews[name].faults:
            held.append(name)
    requests += _asked("plan_project", PlannedProject(settings, overviews))
    return {"requests": requests, "held": held, "notices": notices}


def _chosen(wanted: list[str], found: list[str]) -> list[str]:
    from epipipe.model.names import quoted, suggestion

    if not found:
        raise InputError(
            f'{layout.MODELS}: holds no study. Add a folder with model.yaml, or start with "epipipe init DIR".'
        )
    if missing := [name for name in wanted if name not in found]:
        raise InputError(
            f"{layout.CONFIG}: {quoted(name)} is not a folder in"
            f" {layout.MODELS}.{suggestion(name, found) or ' Remove it.'}"
            for name in missing
        )
    return wanted


def _study_inputs(folder: Path, settings: "ProjectSettings") -> object:
    return [str(folder), digests.of_folder(folder), settings.model_dump()]


def _draft_study(folder: Path, name: str, settings: "ProjectSettings") -> Json:
    from epipipe.inputs.study import read_study
    from epipipe.model.names import quoted
    from epipipe.stages.ingest import Rejection, reject_study
    from epipipe.stages.planning import Overview, PlannedStudy, request, stored

    try:
        if name.lower() in layout.RESERVED_STUDIES:
            raise InputError(f"{folder}: results use the name {quoted(name)} for something else. Rename the folder.")
        study = PlannedStudy(name, read_study(folder), settings)
        requests = list(_asked("plan", study))
        return {"requests": requests, "notices": study.files.notices, "overview": stored(study.overview())}
    except InputError as error:
        faults = error.faults
    except Exception as error:
        # Whatever went wrong, it must fail this study's job and not the DAG of every study.
        faults = [f"{folder}: could not be read ({type(error).__name__}: {error}). Please report this, with the files."]
    if len(faults) > _MOST_FAULTS:
        faults = [*faults[:_MOST_FAULTS], f"{folder}: and {len(faults) - _MOST_FAULTS:,} more faults."]
    rejection = request(reject_study, Rejection(faults), study=name)
    return {"requests": [vars(rejection)], "notices": [], "overview": stored(Overview(folder.name, faults=faults))}
