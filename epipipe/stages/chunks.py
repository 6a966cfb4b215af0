"""The arrays that chunk jobs hand to the job that joins them."""

import io
import math
from collections.abc import Iterator

import numpy as np

from epipipe.model.evaluation import Array
from epipipe.pipeline import atomic
from epipipe.stages.task import Task


def chunk_count(size: int, chunk_size: int) -> int:
    """0 where one job takes the whole."""
    return math.ceil(size / chunk_size) if size > chunk_size else 0


def write_chunk(task: Task, pattern: str, **arrays: Array) -> None:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    atomic.write(task.path(pattern), buffer.getvalue())


def read_chunks(task: Task, pattern: str, count: int) -> Iterator[dict[str, Array]]:
    for index in range(count):
        with np.load(task.path(pattern, chunk=index)) as arrays:
            yield dict(arrays)
