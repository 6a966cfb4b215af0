"""The members of an ensemble: a Latin hypercube, then Saltelli's design for the Sobol indices.

Any member can be computed from its number alone, so the seed fixes the result however the members
are split among jobs. SciPy's Latin hypercube must be drawn whole, which a chunk cannot afford.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from epipipe.inputs.settings import Range, Uncertainty
from epipipe.model.admissible import bounds_of_row
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.model import Bounds, Model
from epipipe.model.scenario import Scenario


def _spread_rows(model: Model, scenario: Scenario) -> list[str]:
    """The parameters that follow no other row, and the rows such as N0 that some follow. A period stays as it is."""
    followed = {item.name for formula in scenario.derived.values() for item in symbols_of(formula)}
    rows = dict.fromkeys([*(p.name for p in model.parameters), *sorted(followed & scenario.values.keys())])
    fixed = set() if model.period is None else {item.name for item in symbols_of(model.resolve(model.period))}
    return [row for row in rows if row not in scenario.derived and not fixed & {row, *scenario.followers([row])}]


def distributions(
    model: Model, scenario: Scenario, settings: Uncertainty, bounds: dict[str, Bounds]
) -> dict[str, Range]:
    """Each varied row's distribution with every field filled in. An end that was not given is an admissible one."""
    spread_rows = _spread_rows(model, scenario) if settings.spread else []
    found = {}
    for name in dict.fromkeys([*spread_rows, *settings.ranges]):
        value, (floor, ceiling) = float(scenario.rows[name]), bounds_of_row(model, scenario, name, bounds).floats()
        given = settings.ranges.get(name)
        reach = (settings.spread or 0) * abs(value)
        low, high = max(value - reach, floor), min(value + reach, ceiling)
        if given is None and low < high:
            found[name] = Range(low=low, high=high)
        elif given is not None:
            low, high = floor if given.low is None else given.low, ceiling if given.high is None else given.high
            centre = {"normal": "mean", "triangular": "mode"}.get(given.distribution)
            filled = {centre: value} if centre and getattr(given, centre) is None else {}
            found[name] = given.model_copy(update={"low": low, "high": high} | filled)
            if centre == "mode" and not low <= (found[name].mode or 0) <= high:
                raise ComputationError(
                    f'the mode of {name} is outside its range. Set "mode" under "ranges" in study.yaml.'
                )
    if not found:
        raise ComputationError('no parameter varies. Give "ranges" under "uncertainty" in study.yaml.')
    if settings.samples < len(found) + 10:
        raise ComputationError(f'{len(found)} parameters need at least {len(found) + 10} "samples" in study.yaml.')
    return found


def quantiles(spread: Range, shares: Array) -> Array:
    low, high = spread.low or 0.0, spread.high or 0.0
    if spread.distribution == "log_uniform":
        values = low * (high / low) ** shares
    elif spread.distribution == "triangular":
        rise, width = (spread.mode or 0.0) - low, high - low
        falling = high - np.sqrt((1 - shares) * width * (width - rise))
        values = np.where(shares * width < rise, low + np.sqrt(shares * width * rise), falling)
    elif spread.distribution == "normal":
        mean, sd = spread.mean or 0.0, spread.sd or 1.0
        # Mirrored where the range is in the upper tail, since probabilities near 1 have few digits.
        side = -1 if low > mean else 1
        first, last = special.ndtr(side * (np.array([low, high]) - mean) / sd)
        values = mean + side * sd * special.ndtri(first + (last - first) * shares)
    else:
        values = low + (high - low) * shares
    inside: Array = np.clip(values, low, high)
    return inside


def _mix(numbers: Array, key: np.uint64) -> Array:
    """The finaliser of SplitMix64: each bit of the result depends on all bits of the input."""
    mixed = numbers + key
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    result: Array = mixed ^ (mixed >> np.uint64(31))
    return result


@dataclass(frozen=True, eq=False)
class Design:
    """Members 0 to `samples` are the hypercube. Then come A, B and each AB, of `sobol_size` members each."""

    ranges: dict[str, Range]
    samples: int
    sobol_size: int
    seed: int

    @property
    def size(self) -> int:
        return self.samples + self.sobol_size * (len(self.ranges) + 2)

    @cached_property
    def _keys(self) -> Array:
        return np.random.default_rng(self.seed).integers(0, 2**63, (5, len(self.ranges), 1), dtype=np.uint64)

    def strata(self, members: Array) -> Array:
        """For each parameter, which of the `samples` equal strata each member is in: a keyed Feistel permutation."""
        bits = np.uint64(max(math.ceil(math.log2(self.samples) / 2), 1))
        mask = np.uint64(2 ** int(bits) - 1)
        strata = np.tile(members.astype(np.uint64), (len(self.ranges), 1))
        outside = np.nonzero(np.ones(strata.shape, bool))
        while len(outside[0]):
            left, right = strata[outside] >> bits, strata[outside] & mask
            for keys in self._keys[:4, outside[0], 0]:
                left, right = right, left ^ (_mix(right, keys) & mask)
            strata[outside] = walked = (left << bits) | right
            outside = tuple(index[walked >= self.samples] for index in outside)
        return strata.astype(np.int64)

    @cached_property
    def _sobol_points(self) -> Array:
        from scipy.stats import qmc

        points: Array = qmc.Sobol(2 * len(self.ranges), bits=52, rng=self.seed).random(self.sobol_size).T
        return points

    def rows(self, members: range) -> dict[str, Array]:
        numbers, count = np.arange(members.start, members.stop), len(self.ranges)
        cube, rest = numbers[numbers < self.samples], numbers[numbers >= self.samples] - self.samples
        within = ((_mix(cube.astype(np.uint64), self._keys[4]) >> np.uint64(12)) + 0.5) / 2.0**52
        shares = (self.strata(cube) + within) / self.samples
        if len(rest):
            matrix, point = np.divmod(rest, self.sobol_size)
            from_second = (matrix == 1) | (matrix == np.arange(count)[:, None] + 2)
            first, second = np.split(self._sobol_points[:, point], 2)
            shares = np.hstack([shares, np.where(from_second, second, first)])
        return {name: quantiles(spread, row) for (name, spread), row in zip(self.ranges.items(), shares, strict=True)}
