"""Sample an ensemble, in one job or in chunks, and summarise it."""

import importlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from epipipe.inputs.settings import Uncertainty
from epipipe.model.model import Bounds
from epipipe.pipeline import layout
from epipipe.pipeline.job import Request
from epipipe.stages.chunks import chunk_count, read_chunks, write_chunk
from epipipe.stages.earlier import end_time, read_scenario
from epipipe.stages.planning import PlannedStudy, request
from epipipe.stages.task import Task
from epipipe.uncertainty.members import Chunk, Members

_THREADS = 4
# In members times compartments. Below it, start-up is most of an ensemble's job, and other jobs use a core better.
_WORTH_THREADS = 200_000


@dataclass(frozen=True)
class Given:
    """`threads` are for `summarize_samples`, which evaluates the members itself where there are no chunks."""

    settings: Uncertainty
    bounds: dict[str, Bounds]
    until: float | None
    chunks: int
    threads: int


def plan(study: PlannedStudy) -> Iterator[Request]:
    settings = study.files.settings.uncertainty
    if settings is None:
        return
    for name in study.files.sampled:
        given = _given(study, name, settings)
        for index in range(given.chunks):
            yield request(sample_chunk, given, study=study.name, scenario=name, chunk=str(index))
        yield request(summarize_samples, given, study=study.name, scenario=name)


def _given(study: PlannedStudy, name: str, settings: Uncertainty) -> Given:
    files, model = study.files, study.files.model
    values = files.scenarios[files.fitted.get(name, name)].values
    varied = dict.fromkeys([*(values if settings.spread else ()), *settings.ranges])
    members = settings.samples + settings.sobol_size * (len(varied) + 2)
    chunks = chunk_count(members, study.project.chunk_size)
    is_r0_alone = settings.outputs == ["R0"]
    # Stiffness and deep troughs make members slow, and show only once they are integrated.
    can_be_slow = not is_r0_alone or model.period is not None
    is_worth_threads = can_be_slow or members * len(model.compartments) >= _WORTH_THREADS
    return Given(
        settings=settings.model_copy(update={"scenarios": None}),
        bounds={row: files.table.rows[row].bounds for row in varied if row in files.table.rows},
        until=1.0 if is_r0_alone else files.settings.simulate.until,
        chunks=chunks,
        threads=_THREADS if is_worth_threads and not chunks else 1,
    )


def warm_up() -> None:
    importlib.import_module("epipipe.uncertainty.summary")


def _members(task: Task, given: Given) -> Members:
    return Members(*read_scenario(task), given.settings, given.bounds, end_time(task, given.until))


def sample_chunk(task: Task, given: Given) -> None:
    members = _members(task, given)
    chunk = members.evaluate(members.part(int(task.wildcards["chunk"]), given.chunks), task.threads, task.progress())
    write_chunk(
        task, layout.SAMPLE_CHUNK, outputs=chunk.outputs, counts=chunk.counts, by_lsoda=np.array(chunk.by_lsoda)
    )


def summarize_samples(task: Task, given: Given) -> None:
    from epipipe.uncertainty.summary import summarise

    members = _members(task, given)
    if given.chunks:
        saved = read_chunks(task, layout.SAMPLE_CHUNK, given.chunks)
        chunks = (Chunk(arrays["outputs"], arrays["counts"], int(arrays["by_lsoda"])) for arrays in saved)
        whole = members.joined(chunks, members.design.size)
    else:
        whole = members.evaluate(members.part(0, 1), task.threads, task.progress())
    task.write(layout.UNCERTAINTY, summarise(members, whole).to_json())
