"""Controls as functions of time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from epipipe.model.evaluation import Array
from epipipe.results.control import Steps


def cells_of(edges: Array, times: Array) -> Array:
    """The cell that each time lies in. An edge belongs to the cell that it starts."""
    return np.clip(np.searchsorted(edges, times, side="right") - 1, 0, len(edges) - 2)


@dataclass(frozen=True)
class Policy:
    """In each cell between two edges, a control runs straight from `first` to `last`. Rows are cells."""

    edges: Array
    first: Array
    last: Array

    @classmethod
    def constant(cls, edges: Array, values: Array) -> "Policy":
        levels = np.broadcast_to(values, (len(edges) - 1, values.shape[-1]))
        return cls(edges, levels, levels)

    @classmethod
    def none(cls, edges: Array) -> "Policy":
        return cls.constant(edges, np.empty(0))

    @property
    def widths(self) -> Array:
        return np.diff(self.edges)

    @property
    def slopes(self) -> Array:
        return (self.last - self.first) / self.widths[:, None]

    def at(self, times: Array) -> Array:
        return self._within(cells_of(self.edges, times), times)

    def on(self, edges: Array) -> "Policy":
        """The same functions, on a mesh that has all of this one's edges."""
        cells = cells_of(self.edges, (edges[:-1] + edges[1:]) / 2)
        return Policy(edges, self._within(cells, edges[:-1]), self._within(cells, edges[1:]))

    def _within(self, cells: Array, times: Array) -> Array:
        return self.first[cells] + self.slopes[cells] * (times - self.edges[cells])[:, None]

    def to_steps(self, names: Sequence[str]) -> Steps:
        first, last = (dict(zip(names, ends.T.tolist(), strict=True)) for ends in (self.first, self.last))
        return Steps(times=self.edges.tolist(), first=first, last=last)

    @classmethod
    def from_steps(cls, steps: Steps, names: Sequence[str]) -> "Policy":
        first, last = (np.array([ends[name] for name in names]).T for ends in (steps.first, steps.last))
        return cls(np.array(steps.times), first, last)


def split(edges: Array, pieces: Array) -> Array:
    """The mesh with each cell cut into so many equal pieces."""
    parts = zip(edges[:-1], edges[1:], pieces, strict=True)
    return np.concatenate([*(np.linspace(start, end, count + 1)[:-1] for start, end, count in parts), edges[-1:]])
