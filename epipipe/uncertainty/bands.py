"""Quantiles of trajectories from counts, so that memory does not grow with the number of members."""

import numpy as np

from epipipe.model.evaluation import Array

BINS = 512


class Histograms:
    """One histogram for each time and compartment, on a logarithmic scale set by a pilot sample.

    Counts are integers, so they add up to the same total in any order. What falls outside the pilot's
    range goes in the end bins, which lie beyond the 2.5% and 97.5% points.
    """

    def __init__(self, pilot: Array) -> None:
        low, high = np.nanmin(pilot, axis=-1, keepdims=True), np.nanmax(pilot, axis=-1, keepdims=True)
        width = np.maximum(high - low, 1e-12 * np.abs(high) + 1e-200)
        # What is never negative in the pilot stays so in the bands.
        self.floor = np.where(low >= 0, np.maximum(low - 0.05 * width, low / 2), low - 0.05 * width)
        self.unit = 0.01 * width
        self.stretch = BINS / np.log1p((high + 0.05 * width - self.floor) / self.unit)
        self.offsets = np.arange(low.size, dtype=np.int32).reshape(low.shape) * BINS

    def counts(self, states: Array) -> Array:
        position = ((states - self.floor) / self.unit).astype(np.float32)
        np.clip(position, 0, 1e6, out=position)
        position = np.log(position + 1) * self.stretch.astype(np.float32)
        bins = np.minimum(position.astype(np.int32), BINS - 1) + self.offsets
        return np.bincount(bins.ravel(), minlength=self.offsets.size * BINS)

    def quantile(self, counts: Array, share: float) -> Array:
        table = counts.reshape(*self.offsets.shape[:-1], BINS)
        cumulative = table.cumsum(axis=-1)
        wanted = share * cumulative[..., -1:]
        index = np.argmax(cumulative >= wanted, axis=-1)[..., None]
        excess = (np.take_along_axis(cumulative, index, -1) - wanted) / np.maximum(
            np.take_along_axis(table, index, -1), 1
        )
        values = self.floor + self.unit * np.expm1((index + 1 - excess) / self.stretch)
        quantiles: Array = values[..., 0]
        return quantiles
