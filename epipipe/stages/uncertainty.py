"""Sample an ensemble, in one job or in chunks, and summarise it."""

import numpy as np

from epipipe.inputs import result_schemas
from epipipe.inputs.settings import Uncertainty
from epipipe.model.model import Bounds
from epipipe.pipeline import layout
from epipipe.stages.chunks import read_chunks, write_chunk
from epipipe.stages.earlier import end_time, read_scenario
from epipipe.stages.task import Task
from epipipe.uncertainty.members import Chunk, Members


def _members(task: Task) -> Members:
    bounds = {name: Bounds.from_json(ends) for name, ends in task.payload["bounds"].items()}
    return Members(*read_scenario(task), Uncertainty.model_validate(task.payload["settings"]), bounds, end_time(task))


def sample_chunk(task: Task) -> None:
    members = _members(task)
    chunk = members.evaluate(
        members.part(int(task.wildcards["chunk"]), task.payload["chunks"]), task.threads, task.progress()
    )
    write_chunk(
        task, layout.SAMPLE_CHUNK, outputs=chunk.outputs, counts=chunk.counts, by_lsoda=np.array(chunk.by_lsoda)
    )


def summarize_samples(task: Task) -> None:
    from epipipe.uncertainty.summary import summarise

    members = _members(task)
    if task.payload["chunks"]:
        saved = read_chunks(task, layout.SAMPLE_CHUNK)
        chunks = (Chunk(arrays["outputs"], arrays["counts"], int(arrays["by_lsoda"])) for arrays in saved)
        whole = members.joined(chunks, members.design.size)
    else:
        whole = members.evaluate(members.part(0, 1), task.threads, task.progress())
    task.write(layout.UNCERTAINTY, summarise(members, whole), result_schemas.Uncertainty.model_validate)
