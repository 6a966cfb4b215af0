"""Fit a scenario to data: the content of fit.json."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from epipipe.fitting.estimation import CRITICAL, REACH, Function, Optimum, Profile, Search
from epipipe.fitting.likelihoods import SIZE_RANGE
from epipipe.fitting.prediction import Predictor
from epipipe.inputs.settings import Fit
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.model import Bounds, Json, Model
from epipipe.model.names import listed, quoted
from epipipe.model.scenario import Scenario
from epipipe.numerics.system import finite, rows_of
from epipipe.threshold.reproduction import reproduction_number


def _coordinate(direction: Array, position: Array) -> tuple[float, Array]:
    return float(direction @ position), direction


class Fitting:
    """`scenario` holds every row that the observations use, and `columns` has None for a blank cell."""

    def __init__(
        self,
        model: Model,
        analysis: Json,
        scenario: Scenario,
        settings: Fit,
        bounds: Mapping[str, Bounds],
        times: Sequence[float],
        columns: Mapping[str, Sequence[float | None]],
    ) -> None:
        self.settings, self.names, self.rows = settings, list(settings.estimate), rows_of(scenario)
        self.bounds = [bounds[name] for name in self.names]
        self.number = reproduction_number(model, analysis) if model.infected else None
        self.predictor = Predictor(model, scenario, settings.observe, self.names)
        self.times, self.table = np.array(times), np.array([columns[name] for name in settings.observe], float)
        self.warnings: list[Json] = []
        self._check_first_interval()
        self.is_seen = np.isfinite(self.table)
        self.count = len(self.names) + (settings.likelihood != "poisson")
        if self.is_seen.sum() <= self.count or not self.times[-1] > 0:
            raise ComputationError(
                f"{self.is_seen.sum()} observations cannot give {self.count} estimates. Estimate fewer."
            )
        start = np.array([self.rows[name] for name in self.names])
        self.search = Search(self._predict, self.table[self.is_seen], settings.likelihood, start, self.bounds)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append({"code": code, "message": message})

    def _check_first_interval(self) -> None:
        counted = np.array(self.predictor.is_incidence) & np.isfinite(self.table[:, 0])
        if counted.any() and self.times[0] == 0:
            self.table[counted, 0] = np.nan
            self.warn(
                "first_row_unused",
                'The first row is at the start, so its incidence was not used. Set an earlier "start" to use it.',
            )
        elif counted.any() and len(self.times) > 1 and self.times[0] > 1.5 * np.diff(self.times).max():
            self.warn(
                "long_first_interval",
                "The first row counts all incidence since the start, a longer time than any other row. Add a blank row"
                " where its interval begins.",
            )

    def _predict(self, values: Array) -> tuple[Array, Array]:
        means, gradients = self.predictor(values, self.times)
        return means[self.is_seen], gradients[:, self.is_seen]

    def r0(self, position: Array) -> float:
        assert self.number
        return float(self.number(self.rows | dict(zip(self.names, self.search.values(position), strict=True))))

    def _log_r0(self, position: Array) -> tuple[float, Array]:
        assert self.number
        offsets = 1e-5 * np.vstack([0 * position, np.eye(len(position)), -np.eye(len(position))])
        values = self.search.values(np.clip(position + offsets, self.search.low, self.search.high))
        with np.errstate(all="ignore"):
            logs = np.log(self.number(self.rows | dict(zip(self.names, values.T, strict=True))))
        return float(logs[0]), np.nan_to_num(np.subtract(*np.split(logs[1:], 2)) / 2e-5)

    def best(self, progress: Callable[[float], None] = lambda share: None) -> tuple[Optimum, int]:
        """The best optimum over the seeded starts, and how many of them reached it."""
        found = []
        for done, start in enumerate(self.search.starts(self.settings.starts, self.settings.seed), 1):
            found += [optimum] if (optimum := self.search.climb(start)) else []
            progress(0.5 * done / self.settings.starts)
        if not found:
            raise ComputationError("the solution blows up from every start. Check the values in the parameter table.")
        top = max(item.log_likelihood for item in found)
        agreeing = [item for item in found if item.log_likelihood > top - 1e-3]
        return max(agreeing, key=lambda item: (item.has_converged, round(item.log_likelihood, 7))), len(agreeing)

    def content(self, progress: Callable[[float], None] = lambda share: None) -> Json:
        optimum, agreeing = self.best(progress)
        functions: list[Function] = [partial(_coordinate, row) for row in np.eye(len(self.names))]
        has_r0 = self.number is not None and self.r0(optimum.position) > 0
        functions += [self._log_r0] * has_r0
        for _ in range(3):
            profiles = []
            for function in functions:
                profiles.append(self.search.profile(optimum, function))
                progress(0.5 + 0.5 * len(profiles) / len(functions))
            better = max((profile.best for profile in profiles), key=lambda item: item.log_likelihood)
            is_settled = better.log_likelihood < optimum.log_likelihood + 0.01
            if is_settled:
                break
            optimum, agreeing = self.search.climb(better.position, better.likelihood) or better, 1
        traces = {name: self._trace(profiles[i], partial(self._value, i)) for i, name in enumerate(self.names)}
        r0_trace = self._trace(profiles[-1], np.exp) if has_r0 else None
        has_converged = optimum.has_converged and is_settled
        self._diagnose(optimum, profiles, traces, agreeing, has_converged)
        if r0_trace and None in r0_trace["interval"]:
            self.warn("not_identifiable", "R0 is not identifiable from these data: its 95% interval has an open end.")
        likelihood = optimum.likelihood
        return {
            "format": 1,
            "likelihood": likelihood.kind,
            "estimates": dict(zip(self.names, self.search.values(optimum.position), strict=True)),
            "intervals": {name: trace["interval"] for name, trace in traces.items()},
            "r0": finite(self.r0(optimum.position)) if self.number else None,
            "r0_interval": r0_trace and r0_trace["interval"],
            "dispersion": None if likelihood.kind == "poisson" else likelihood.dispersion,
            "log_likelihood": optimum.log_likelihood,
            "aic": 2 * self.count - 2 * optimum.log_likelihood,
            "observations": int(self.is_seen.sum()),
            "converged": has_converged,
            "starts": self.settings.starts,
            "starts_at_optimum": agreeing,
            "warnings": self.warnings,
            "profiles": traces,
            "r0_profile": r0_trace,
            "columns": self._columns(optimum),
        }

    def _value(self, index: int, coordinate: float) -> float:
        return float(self.search.values(np.full(len(self.names), coordinate))[index])

    def _trace(self, profile: Profile, natural: Callable[[float], float]) -> Json:
        return {
            "values": [natural(value) for value in profile.values],
            "drops": profile.drops,
            "interval": [None if end is None else float(f"{natural(end):.6g}") for end in profile.ends],
        }

    def _diagnose(
        self, optimum: Optimum, profiles: list[Profile], traces: Json, agreeing: int, has_converged: bool
    ) -> None:
        search = self.search
        root = search.information(optimum)
        _, sizes, directions = np.linalg.svd(
            root / np.maximum(np.linalg.norm(root, axis=0), 1e-300), full_matrices=False
        )
        is_tied = np.linalg.norm(directions[sizes < 1e-6], axis=0) > 0.01
        for index, (name, profile) in enumerate(zip(self.names, profiles, strict=False)):
            interval, on_bound = traces[name]["interval"], False
            for side, (edge, bound) in enumerate(
                zip((search.low[index], search.high[index]), self.bounds[index].floats(), strict=True)
            ):
                is_flat_to_zero = side == bound == 0 and search.is_log[index] and interval[1] is not None
                if interval[side] is None and np.isfinite(bound) and not is_tied[index]:
                    at_edge = abs(profile.values[-side] - edge) < 1e-3 and abs(edge) != REACH
                    interval[side] = bound if at_edge or is_flat_to_zero else None
                    if (
                        interval[side] is not None
                        and profile.drops[-side] < 1e-3
                        and profile.ends[1 - side] is not None
                    ):
                        on_bound = True
                        self.warn(
                            "on_bound", f"{name} sits on its bound, {bound:g}. The data may favour a value beyond it."
                        )
            if is_tied[index]:
                others = [other for other, tied in zip(self.names, is_tied, strict=True) if tied and other != name]
                why = (
                    f"the data fix only a combination of it and {listed(others)}"
                    if others
                    else "it has no effect on the data"
                )
                self.warn("not_identifiable", f"{name} is not identifiable: {why}. Its estimate is arbitrary.")
            elif None in profile.ends and not on_bound:
                sides = listed(word for word, end in zip(("lower", "upper"), profile.ends, strict=True) if end is None)
                self.warn(
                    "not_identifiable", f"{name} is not identifiable from these data: they set no {sides} limit to it."
                )
        if not has_converged:
            self.warn(
                "not_converged",
                'The search did not converge. Give better starting values in the table, or more "starts".',
            )
        elif agreeing == 1 < self.settings.starts:
            self.warn(
                "single_start", 'Only one start reached this optimum, so a better one may exist. Try more "starts".'
            )
        spread = float(
            np.sum(
                (search.predict(optimum.position)[0] - search.data) ** 2
                / optimum.likelihood.variance(search.predict(optimum.position)[0])
            )
        )
        freedom = len(search.data) - len(self.names)
        if optimum.likelihood.kind == "poisson" and spread > freedom + 4 * np.sqrt(2 * freedom):
            self.warn(
                "overdispersed",
                "The data scatter more than Poisson counts do, so the intervals are too narrow. Try negative_binomial.",
            )
        if optimum.likelihood.kind == "negative_binomial" and optimum.likelihood.dispersion > SIZE_RANGE[1] / 10:
            self.warn(
                "not_overdispersed",
                "The data scatter no more than Poisson counts do. The likelihood poisson fits as well.",
            )

    def _columns(self, optimum: Optimum) -> Json:
        """Each column's data, residuals and fitted curve, with a 95% band for the curve by the delta method."""
        search, values = self.search, self.search.values(optimum.position)
        spread = np.linalg.pinv(search.information(optimum), rcond=1e-7)
        fitted, dense = self.predictor(values, self.times), np.linspace(0, self.times[-1], 301)
        smooth = self.predictor(values, dense)
        columns = {}
        for index, name in enumerate(self.settings.observe):
            seen, is_incidence = self.is_seen[index], self.predictor.is_incidence[index]
            times, (means, gradients) = (self.times, fitted) if is_incidence else (dense, smooth)
            shown = times > 0 if is_incidence else times >= 0
            curve = means[index]
            error = CRITICAL * np.linalg.norm(
                (gradients[:, index].T * search.stretch(optimum.position)) @ spread, axis=1
            )
            # On the log scale where the curve is positive, so that the band stays so.
            factor = np.exp(np.minimum(error / np.maximum(curve, 1e-300), 3))
            band = (curve / factor, curve * factor) if curve.min() >= 0 else (curve - error, curve + error)
            residuals = -optimum.likelihood.residuals(fitted[0][index, seen], self.table[index, seen])[0]
            if not np.isfinite(curve).all():
                raise ComputationError(f"the fitted curve of {quoted(name)} is not finite. Check its formula.")
            columns[name] = {
                "is_incidence": is_incidence,
                "data": {
                    "times": self.times[seen],
                    "observed": self.table[index, seen],
                    "fitted": fitted[0][index, seen],
                    "residuals": residuals,
                },
                "curve": {"times": times[shown], "values": curve[shown], "low": band[0][shown], "high": band[1][shown]},
            }
        return columns
