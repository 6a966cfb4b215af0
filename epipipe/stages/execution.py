"""Do the job that a key file describes, in an interpreter of its own or in a fork of the warm process."""

import contextlib
import gc
import importlib
import json
import os
import sys
import time
import typing
import uuid
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import ModuleType

from epipipe.model import interruptions
from epipipe.model.errors import ComputationError, EpipipeError
from epipipe.pipeline import atomic, layout
from epipipe.pipeline.job import Job

# The readers of a study, and what libraries import only when they are first used.
_IMPORTED_LATE = (
    "epipipe.inputs.study",
    "sympy.tensor.tensor",
    "pydantic.dataclasses",
    "pandera.backends.pandas.builtin_checks",
    "contourpy",
)


def stage_names() -> list[str]:
    """The modules that plan jobs."""
    modules = sorted(Path(__file__).parent.glob("*.py"))
    return [path.stem for path in modules if b"\ndef plan" in path.read_bytes()]


def load_stage(name: str) -> ModuleType:
    # Threads in BLAS would only compete with other jobs, and could change the last digit of a sum.
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    return importlib.import_module(f"{__package__}.{name}")


def load_all_stages() -> None:
    # Where this testing library is installed, pandera imports it for a feature that no job uses.
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]
    for name in stage_names():
        load_stage(name)
    for name in _IMPORTED_LATE:
        importlib.import_module(name)


def warm_up_for(call: list[str]) -> None:
    """Before a stage's first job, whatever its `warm_up` imports."""
    if call[1] == run_job.__name__:
        _warm_up(_read_key(call[2]).stage)


def warm_up_ahead(call: list[str]) -> None:
    """Studies are read only after an edit, so jobs will follow. Until the DAG is built, a core is idle."""
    if call[1] != run_job.__name__:
        for name in stage_names():
            _warm_up(name)


def run_job(key_file: str, threads: str = "1") -> int:
    """Returns the exit status."""
    started = time.perf_counter()
    # Imports are most of a small job, and collecting garbage during them is a fifth of that.
    gc.set_threshold(200_000, 20, 20)
    job = _read_key(key_file)
    try:
        with _marked_if_cut_short(job):
            _call(job, int(threads))
    except ComputationError as error:
        print(f"{_place(job)}: {error}", file=sys.stderr)
        return 1
    except EpipipeError as error:
        print(error, file=sys.stderr)
        return 1
    except OSError as error:
        print(f"{error.filename or job.name}: {error.strerror}. Check the disk and the permissions.", file=sys.stderr)
        return 1
    print(f"{job.name}: done in {time.perf_counter() - started:.2f} s and {_peak_megabytes():.0f} MB", file=sys.stderr)
    return 0


@cache
def _warm_up(stage: str) -> None:
    module = load_stage(stage)
    if hasattr(module, "warm_up"):
        module.warm_up()


def _read_key(key_file: str) -> Job:
    return Job(**json.loads(Path(key_file).read_bytes()))


def _call(job: Job, threads: int) -> None:
    function = getattr(load_stage(job.stage), job.rule)
    from epipipe.stages.planning import restored
    from epipipe.stages.task import Task

    record = typing.get_type_hints(function).get("given")
    if record is None:
        function(Task(job, threads))
    else:
        function(Task(job, threads), restored(record, job.given))


@contextlib.contextmanager
def _marked_if_cut_short(job: Job) -> Iterator[None]:
    """The mark is made before any output, and an earlier attempt's is removed only after the last."""
    mark, attempt = job.cut_short_mark, uuid.uuid4().hex
    interruptions.listeners.append(lambda: atomic.write(mark, attempt, shared=True))
    yield
    interruptions.listeners.pop()
    if mark.exists() and mark.read_text() != attempt:
        mark.unlink()


def _place(job: Job) -> str:
    folder = layout.MODELS / job.wildcards.get("study", "")
    if "scenario" in job.wildcards:
        return f'{folder}, scenario "{job.wildcards["scenario"]}"'
    return f"{folder}/model.yaml"


def _peak_megabytes() -> float:
    import resource

    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
