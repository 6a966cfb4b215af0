"""Maximum likelihood inside the bounds, and profile likelihoods of any function of the estimates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from epipipe.fitting.likelihoods import Likelihood
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.model import Bounds

Function = Callable[[Array], tuple[float, Array]]
"""A function of the search coordinates, with its gradient."""

CRITICAL = 1.959963984540054
"""The root of twice the drop in log-likelihood at the ends of a 95% interval."""
REACH = 18.0
_FARTHEST = 9.0


@dataclass(frozen=True)
class Optimum:
    position: Array
    likelihood: Likelihood
    log_likelihood: float
    has_converged: bool


@dataclass(frozen=True)
class Profile:
    """`values` and `drops` in log-likelihood trace the profile. An end is None where the data set none."""

    values: list[float]
    drops: list[float]
    ends: tuple[float | None, float | None]
    best: Optimum


class Search:
    """Works in logarithms where a value must be positive, and in multiples of its start where not."""

    def __init__(
        self,
        predict: Callable[[Array], tuple[Array, Array]],
        data: Array,
        kind: str,
        start: Array,
        bounds: Sequence[Bounds],
    ) -> None:
        self._predict, self.data, self.kind = predict, data, kind
        low, high = np.array([item.floats() for item in bounds]).T
        self.is_log = (low >= 0) & (start > 0)
        self.unit = np.where(start != 0, np.abs(start), np.where(np.isfinite(high - low), (high - low) / 2, 1.0))
        with np.errstate(all="ignore"):
            self.low = np.where(self.is_log, np.maximum(np.log(low / self.unit), -REACH), low / self.unit)
            self.high = np.where(self.is_log, np.minimum(np.log(high / self.unit), REACH), high / self.unit)
        self.start = np.where(self.is_log, 0.0, start / self.unit)
        self._last: tuple[bytes, tuple[Array, Array]] | None = None

    def values(self, position: Array) -> Array:
        values: Array = self.unit * np.where(self.is_log, np.exp(np.where(self.is_log, position, 0.0)), position)
        return values

    def stretch(self, position: Array) -> Array:
        """The derivative of each value in its coordinate."""
        return np.where(self.is_log, self.values(position), self.unit)

    def predict(self, position: Array) -> tuple[Array, Array]:
        """Means and their Jacobian in the coordinates. NaN where the solution blows up."""
        if self._last is None or self._last[0] != position.tobytes():
            try:
                means, gradients = self._predict(self.values(position))
            except ComputationError:
                means, gradients = self.data * np.nan, np.zeros((len(position), len(self.data)))
            self._last = position.tobytes(), (means, gradients.T * self.stretch(position))
        return self._last[1]

    def starts(self, count: int, seed: int) -> list[Array]:
        """The table's values, then points spread over a factor of about 20 either way."""
        random = np.random.default_rng(seed)
        low, high = np.maximum(self.low, self.start - 3), np.minimum(self.high, self.start + 3)
        shares = (
            np.argsort(random.random((count - 1, len(low))), axis=0) + random.random((count - 1, len(low)))
        ) / max(count - 1, 1)
        return [self.start, *(low + (high - low) * shares)]

    def climb(
        self, position: Array, likelihood: Likelihood | None = None, held: Function | None = None
    ) -> Optimum | None:
        """The nearest optimum. `held` is one more residual, which keeps a function near a target."""
        position = np.clip(position, self.low + 1e-10, self.high - 1e-10)
        if not np.isfinite(means := self.predict(position)[0]).all():
            return None
        if likelihood:
            current = likelihood
        elif self.kind == "normal":
            current = Likelihood(self.kind).refitted(means, self.data)
        else:
            current = Likelihood(self.kind, 10.0)

        def residuals(x: Array) -> Array:
            with np.errstate(all="ignore"):
                return np.append(current.residuals(self.predict(x)[0], self.data)[0], held(x)[0] if held else 0)

        def jacobian(x: Array) -> Array:
            means, slopes = self.predict(x)
            rows = current.residuals(means, self.data)[1][:, None] * slopes
            return np.nan_to_num(np.vstack([rows, held(x)[1] if held else np.zeros_like(x)]))

        if not np.isfinite(residuals(position)).all():
            return None
        precision = 1e-6 if held else 1e-11
        for _ in range(20 if self.kind == "negative_binomial" else 1):
            # Shifted, since the first trust region is as large as the start is far from 0.
            shift = position - 1 / np.sqrt(len(position))
            found = least_squares(
                lambda x, s=shift: residuals(x + s),
                position - shift,
                lambda x, s=shift: jacobian(x + s),
                (self.low - shift, self.high - shift),
                ftol=precision,
                xtol=precision / 10,
                gtol=1e-12,
                max_nfev=40 + 30 * len(position),
            )
            position, means = found.x + shift, self.predict(found.x + shift)[0]
            previous, current = current, current.refitted(means, self.data)
            if current.log_likelihood(means, self.data) - previous.log_likelihood(means, self.data) < 100 * precision:
                break
        return Optimum(position, current, current.log_likelihood(means, self.data), found.status > 0)

    def information(self, optimum: Optimum) -> Array:
        """The square root of Fisher's information: its Gram matrix is the information itself."""
        means, slopes = self.predict(optimum.position)
        root: Array = slopes / np.sqrt(optimum.likelihood.variance(means))[:, None]
        return root

    def profile(self, optimum: Optimum, function: Function) -> Profile:
        """Each point is the optimum with a penalty on the function, which lies exactly on the profile."""
        centre, gradient = function(optimum.position)
        root = self.information(optimum)
        error = float(np.sqrt(gradient @ np.linalg.solve(root.T @ root + 1e-6 * np.eye(len(gradient)), gradient)))
        traced = [(centre, optimum)]
        ends = [self._walk(optimum, function, side * min(max(error, 1e-9), 0.7), traced) for side in (-1, 1)]
        traced.sort(key=lambda item: item[0])
        best = max((item[1] for item in traced), key=lambda item: item.log_likelihood)
        drops = [optimum.log_likelihood - item.log_likelihood for _, item in traced]
        return Profile([value for value, _ in traced], drops, (ends[0], ends[1]), best)

    def _walk(
        self, optimum: Optimum, function: Function, step: float, traced: list[tuple[float, Optimum]]
    ) -> float | None:
        """Outwards until the root of twice the drop passes `CRITICAL`, then false position on that root."""
        centre = function(optimum.position)[0]
        inside, outside, nearest, lag = (centre, 0.0), None, optimum, 0.0
        target = centre + 0.8 * step
        for _ in range(40):
            weight = 30 / abs(step)

            # A penalty stops a little short of its target, so it aims beyond by what the last one missed.
            def held(x: Array, aim: float = target + lag, weight: float = weight) -> tuple[float, Array]:
                value, gradient = function(x)
                return weight * (value - aim), weight * gradient

            found = self.climb(nearest.position, nearest.likelihood, held)
            if found is None:
                return None
            value = function(found.position)[0]
            point = (value, float(np.sqrt(2 * max(optimum.log_likelihood - found.log_likelihood, 0))))
            traced.append((value, found))
            is_stuck = abs(value - inside[0]) < 0.02 * abs(step) or abs(value - centre) > _FARTHEST * max(
                1, abs(centre)
            )
            if point[1] > CRITICAL:
                outside = point
            elif outside is None and is_stuck:
                return None
            else:
                if outside is None and point[1] - inside[1] < 0.4:
                    step *= 2
                inside, nearest = point, found
            if outside is None:
                target = inside[0] + 0.8 * step
                continue
            share, width = (CRITICAL - inside[1]) / (outside[1] - inside[1]), outside[0] - inside[0]
            if abs(point[1] - CRITICAL) < 2e-3 or abs(width) < 1e-3 * abs(step):
                return inside[0] + share * width
            lag += target - value
            target = inside[0] + width * (share if outside[1] < 2 * CRITICAL else 0.5)
        return None
