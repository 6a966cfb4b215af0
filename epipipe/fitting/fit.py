"""Fit a scenario to data: the content of fit.json."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import partial

import numpy as np

from epipipe.fitting.diagnosis import (
    closed_interval,
    open_sentence,
    scatter_warning,
    search_warning,
    tied_estimates,
    tied_sentence,
)
from epipipe.fitting.estimation import CRITICAL, Function, Optimum, Profile, Search
from epipipe.fitting.optima import equally_good, swapped_starts
from epipipe.fitting.prediction import Predictor
from epipipe.inputs.settings import Fit
from epipipe.model.admissible import bounds_of_row
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.model import Bounds, Model
from epipipe.model.names import quoted
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.numerics.integration import second_method
from epipipe.numerics.solvers import Method
from epipipe.numerics.system import finite, rows_of
from epipipe.results import fit as records
from epipipe.results.analysis import Analysis
from epipipe.results.record import Finding, finite_numbers
from epipipe.threshold.reproduction import reproduction_number
from epipipe.trajectories.opinion import AMONG_SWINGS, Remarks, is_sensitive

_AGREEMENT = 1e-4


def _coordinate(direction: Array, position: Array) -> tuple[float, Array]:
    return float(direction @ position), direction


def _bounds(model: Model, scenario: Scenario, settings: Fit, table: Mapping[str, Bounds], row: str) -> Bounds:
    """The admissible ones, inside the table's. The share that is reported is a share too."""
    own, given = bounds_of_row(model, scenario, row, table), table.get(row, Bounds(None, None))
    lows = [end for end in (own.low, given.low) if end is not None]
    highs = [end for end in (own.high, given.high) if end is not None]
    if not highs and scenario.rows[row] <= 1 and any(entry.reporting == row for entry in settings.observe.values()):
        highs = [Fraction(1)]
    return Bounds(max(lows, default=None), min(highs, default=None))


class Fitting:
    """`scenario` holds every row that the observations use, and `columns` has None for a blank cell."""

    def __init__(
        self,
        model: Model,
        analysis: Analysis,
        scenario: Scenario,
        settings: Fit,
        bounds: Mapping[str, Bounds],
        times: Sequence[float],
        columns: Mapping[str, Sequence[float | None]],
    ) -> None:
        self.settings, self.names, self.rows = settings, list(settings.estimate), rows_of(scenario)
        self.bounds = [_bounds(model, scenario, settings, bounds, name) for name in self.names]
        self.number = reproduction_number(model, analysis) if model.infected else None
        self.predictor = Predictor(model, scenario, settings.observe, self.names)
        self.times, self.table = np.array(times), np.array([columns[name] for name in settings.observe], float)
        self.scenario, self.remarks = scenario, Remarks()
        self.warnings: list[Finding] = []
        self.reached: list[Optimum] = []
        self._check_first_interval()
        self.is_seen = np.isfinite(self.table)
        self.count = len(self.names) if settings.likelihood == "poisson" else len(self.names) + 1
        if self.is_seen.sum() <= self.count or not self.times[-1] > 0:
            raise ComputationError(
                f"{self.is_seen.sum()} observations cannot give {self.count} estimates. Estimate fewer."
            )
        start = np.array([self.rows[name] for name in self.names])
        self.search = Search(self._predict, self.table[self.is_seen], settings.likelihood, start, self.bounds)

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Finding(code=code, message=message))

    def _check_first_interval(self) -> None:
        counted = np.array(self.predictor.is_incidence) & np.isfinite(self.table[:, 0])
        if counted.any() and self.times[0] == 0:
            self.table[counted, 0] = np.nan
            self.warn(
                "first_row_unused",
                phrase(
                    'The first row is at the start, so its incidence was not used. Set an earlier "start" to use it.'
                ),
            )
        elif counted.any() and len(self.times) > 1 and self.times[0] > 1.5 * np.diff(self.times).max():
            self.warn(
                "long_first_interval",
                phrase(
                    "The first row counts all incidence since the start, a longer time than any other row. Add a blank"
                    " row where its interval begins."
                ),
            )

    def _predict(self, values: Array) -> tuple[Array, Array]:
        means, gradients = self.predictor(values, self.times)
        return means[self.is_seen], gradients[:, self.is_seen]

    def _estimates(self, position: Array) -> dict[str, float]:
        return dict(zip(self.names, self.search.values(position).tolist(), strict=True))

    def r0(self, position: Array) -> float:
        assert self.number
        return float(self.number(self.scenario.rows_with(self._estimates(position))))

    def _log_r0(self, position: Array) -> tuple[float, Array]:
        assert self.number
        offsets = 1e-5 * np.vstack([np.zeros_like(position), np.eye(len(position)), -np.eye(len(position))])
        values = self.search.values(np.clip(position + offsets, self.search.low, self.search.high))
        with np.errstate(all="ignore"):
            logs = np.log(self.number(self.scenario.rows_with(dict(zip(self.names, values.T, strict=True)))))
        return float(logs[0]), np.nan_to_num(np.subtract(*np.split(logs[1:], 2)) / 2e-5)

    def best(self, progress: Callable[[float], None] = lambda share: None) -> tuple[Optimum, int]:
        """The best optimum over the seeded starts, and how many of them reached it."""
        found = self.reached = []
        for done, start in enumerate(self.search.starts(self.settings.starts, self.settings.seed), 1):
            if optimum := self.search.climb(start):
                found.append(optimum)
            progress(0.5 * done / self.settings.starts)
        if not found:
            raise ComputationError("the solution blows up from every start. Check the values in the parameter table.")
        top = max(item.log_likelihood for item in found)
        agreeing = [item for item in found if item.log_likelihood > top - 1e-3]
        return max(agreeing, key=lambda item: (item.has_converged, round(item.log_likelihood, 7))), len(agreeing)

    @finite_numbers()
    def content(self, progress: Callable[[float], None] = lambda share: None) -> records.Fit:
        optimum, agreeing = self.best(progress)
        if self.settings.starts > 1:
            self.reached += filter(None, map(self.search.climb, swapped_starts(self.search, optimum)))
            highest = max(self.reached, key=lambda item: item.log_likelihood)
            if highest.log_likelihood > optimum.log_likelihood + 1e-3:
                optimum, agreeing = highest, 1
        functions: list[Function] = [partial(_coordinate, row) for row in np.eye(len(self.names))]
        has_r0 = self.number is not None and self.r0(optimum.position) > 0
        if has_r0:
            functions.append(self._log_r0)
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
        if not self._is_confirmed(optimum):
            return self._withheld()
        traces = {name: self._trace(profiles[i], partial(self._value, i)) for i, name in enumerate(self.names)}
        r0_trace = self._trace(profiles[-1], np.exp) if has_r0 else None
        has_converged = optimum.has_converged and is_settled
        self._diagnose(optimum, profiles, traces)
        for warning in (
            search_warning(has_converged, agreeing, self.settings.starts),
            scatter_warning(self.search, optimum),
        ):
            if warning:
                self.warnings.append(warning)
        if r0_trace and None in r0_trace.interval:
            self.warn(
                "not_identifiable", phrase("R0 is not identifiable from these data: its 95% interval has an open end.")
            )
        likelihood, optima = optimum.likelihood, self._optima(optimum)
        return records.Fit(
            likelihood=records.Likelihood(likelihood.kind),
            estimates=self._estimates(optimum.position),
            intervals={name: trace.interval for name, trace in traces.items()},
            r0=finite(self.r0(optimum.position)) if self.number else None,
            r0_interval=r0_trace.interval if r0_trace else None,
            dispersion=None if likelihood.kind == "poisson" else likelihood.dispersion,
            log_likelihood=optimum.log_likelihood,
            aic=2 * self.count - 2 * optimum.log_likelihood,
            observations=int(self.is_seen.sum()),
            converged=bool(has_converged),
            starts=self.settings.starts,
            starts_at_optimum=agreeing,
            warnings=self.warnings,
            profiles=traces,
            r0_profile=r0_trace,
            columns=self._columns(optimum),
            optima=optima,
            findings=self.remarks.findings,
            checks=self.remarks.checks,
        )

    def _withheld(self) -> records.Fit:
        return records.Fit(
            likelihood=records.Likelihood(self.settings.likelihood),
            estimates={},
            intervals={},
            r0=None,
            r0_interval=None,
            dispersion=None,
            log_likelihood=None,
            aic=None,
            observations=int(self.is_seen.sum()),
            converged=False,
            starts=self.settings.starts,
            starts_at_optimum=0,
            warnings=self.warnings,
            profiles={},
            r0_profile=None,
            columns={},
            findings=self.remarks.findings,
            checks=self.remarks.checks,
        )

    def _is_confirmed(self, optimum: Optimum) -> bool:
        """The fitted curve again, by another solver. A sensitive model is no failure, and gets a warning."""
        values, curve = self.search.values(optimum.position), self.search.predict(optimum.position)[0]
        sizes = np.abs(np.where(self.is_seen, self.table, 0)).max(axis=1, keepdims=True)
        agreement = AMONG_SWINGS if self.predictor.swings(values, self.times) else _AGREEMENT
        allowed = agreement * np.maximum(np.broadcast_to(sizes, self.table.shape)[self.is_seen], np.abs(curve))
        for method in (second_method(self.predictor.system), Method.LSODA):
            try:
                other = self.predictor.means(values, self.times, 1e-12, method)[self.is_seen]
            except ComputationError:
                continue
            if np.all(np.abs(other - curve) <= allowed):
                message = phrase("A second run, by {method}, gives the same fitted curve.", method=method.solver)
                self.remarks.passed("fitted_curve", message)
                return True
            break
        if not is_sensitive(self.predictor.problem(values), np.unique(np.append(0.0, self.times))):
            self.remarks.failed(
                "fitted_curve",
                phrase("A second run gives another fitted curve."),
                phrase(
                    "Two solvers give different curves at the best estimates, so none is given. Look for a jump or a"
                    " denominator near zero in the equations, and give the estimated rows a min and a max."
                ),
            )
            return False
        self.warn(
            "sensitive",
            phrase(
                "At these estimates a change in the eighth digit of the initial values alters the curve, so neither"
                " they nor their intervals can be relied on. Fit a shorter time."
            ),
        )
        return True

    def _optima(self, best: Optimum) -> list[records.Optimum]:
        """With a warning if there are several."""
        optima = equally_good(self.search, best, self.reached)
        if len(optima) > 1:
            sets = [
                ", ".join(f"{name} = {value:.3g}" for name, value in self._estimates(item.position).items())
                for item in optima
            ]
            self.warn(
                "several_optima",
                phrase(
                    "These distinct estimates fit equally well: {optima}. The intervals are traced from the first, and"
                    " may leave out the others. Fix one of the rows, or give it a min and a max.",
                    optima="; ".join(sets),
                ),
            )
        return [
            records.Optimum(
                estimates=self._estimates(item.position),
                r0=finite(self.r0(item.position)) if self.number else None,
                log_likelihood=item.log_likelihood,
            )
            for item in optima
        ]

    def _value(self, index: int, coordinate: float) -> float:
        return float(self.search.values(np.full(len(self.names), coordinate))[index])

    def _trace(self, profile: Profile, natural: Callable[[float], float]) -> records.Profile:
        low, high = (None if end is None else float(f"{natural(end):.6g}") for end in profile.ends)
        values = [natural(value) for value in profile.values]
        return records.Profile(values=values, drops=profile.drops, interval=(low, high))

    def _diagnose(self, optimum: Optimum, profiles: list[Profile], traces: dict[str, records.Profile]) -> None:
        """Warn of each estimate that the data do not fix, and close its interval where a bound does."""
        tied = [name for name, is_tied in zip(self.names, tied_estimates(self.search, optimum), strict=True) if is_tied]
        for index, (name, profile) in enumerate(zip(self.names, profiles, strict=False)):
            if name in tied:
                self.warn("not_identifiable", tied_sentence(name, [other for other in tied if other != name]))
                continue
            interval, sat_on = closed_interval(self.search, index, profile, traces[name].interval, self.bounds[index])
            traces[name] = traces[name].changed(interval=interval)
            if sat_on is not None:
                self.warn(
                    "on_bound",
                    phrase(
                        "{name} sits on its bound, {bound}. The data may favour a value beyond it.",
                        name=name,
                        bound=f"{sat_on:g}",
                    ),
                )
            elif None in profile.ends:
                self.warn("not_identifiable", open_sentence(name, profile))

    def _columns(self, optimum: Optimum) -> dict[str, records.FittedColumn]:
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
            columns[name] = records.FittedColumn(
                is_incidence=is_incidence,
                data=records.Observations(
                    times=self.times[seen].tolist(),
                    observed=self.table[index, seen].tolist(),
                    fitted=fitted[0][index, seen].tolist(),
                    residuals=residuals.tolist(),
                ),
                curve=records.Curve(
                    times=times[shown].tolist(),
                    values=curve[shown].tolist(),
                    low=band[0][shown].tolist(),
                    high=band[1][shown].tolist(),
                ),
            )
        return columns
