"""What a reader must know before using a fit's estimates."""

import numpy as np

from epipipe.fitting.estimation import REACH, Optimum, Profile, Search
from epipipe.fitting.likelihoods import SIZE_RANGE
from epipipe.model.evaluation import Array
from epipipe.model.model import Bounds
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.results.record import Finding, Interval


def tied_estimates(search: Search, optimum: Optimum) -> Array:
    """Which estimates lie along a direction in which Fisher's information is singular."""
    root = search.information(optimum)
    _, sizes, directions = np.linalg.svd(root / np.maximum(np.linalg.norm(root, axis=0), 1e-300), full_matrices=False)
    return np.linalg.norm(directions[sizes < 1e-6], axis=0) > 0.01


def closed_interval(
    search: Search, index: int, profile: Profile, interval: Interval, bounds: Bounds
) -> tuple[Interval, float | None]:
    """The interval, with a bound for each open end that reaches one; and the bound that the estimate sits on."""
    closed, sat_on = list(interval), None
    edges = search.low[index], search.high[index]
    for side, outermost in enumerate((0, -1)):
        edge, bound = edges[side], bounds.floats()[side]
        is_flat_to_zero = side == 0 and bound == 0 and search.is_log[index] and interval[1] is not None
        is_at_edge = abs(profile.values[outermost] - edge) < 1e-3 and abs(edge) != REACH
        if interval[side] is None and np.isfinite(bound) and (is_at_edge or is_flat_to_zero):
            closed[side] = bound
            if profile.drops[outermost] < 1e-3 and profile.ends[1 - side] is not None:
                sat_on = bound
    return (closed[0], closed[1]), sat_on


def tied_sentence(name: str, others: list[str]) -> str:
    if not others:
        return phrase("{name} is not identifiable: it has no effect on the data. Its estimate is arbitrary.", name=name)
    return phrase(
        "{name} is not identifiable: the data fix only a combination of it and {others}. Its estimate is arbitrary.",
        name=name,
        others=listed(others),
    )


def open_sentence(name: str, profile: Profile) -> str:
    low, high = profile.ends
    if low is not None:
        return phrase("{name} is not identifiable from these data: they set no upper limit to it.", name=name)
    if high is not None:
        return phrase("{name} is not identifiable from these data: they set no lower limit to it.", name=name)
    return phrase("{name} is not identifiable from these data: they set no lower and upper limit to it.", name=name)


def search_warning(has_converged: bool, agreeing: int, starts: int) -> Finding | None:
    if not has_converged:
        message = phrase('The search did not converge. Give better starting values in the table, or more "starts".')
        return Finding(code="not_converged", message=message)
    if agreeing == 1 < starts:
        message = phrase('Only one start reached this optimum, so a better one may exist. Try more "starts".')
        return Finding(code="single_start", message=message)
    return None


def scatter_warning(search: Search, optimum: Optimum) -> Finding | None:
    """Whether the other likelihood for counts suits the data better."""
    likelihood, means = optimum.likelihood, search.predict(optimum.position)[0]
    spread = np.sum((means - search.data) ** 2 / likelihood.variance(means))
    freedom = len(search.data) - len(optimum.position)
    if likelihood.kind == "poisson" and spread > freedom + 4 * np.sqrt(2 * freedom):
        message = phrase(
            "The data scatter more than Poisson counts do, so the intervals are too narrow. Try negative_binomial."
        )
        return Finding(code="overdispersed", message=message)
    if likelihood.kind == "negative_binomial" and likelihood.dispersion > SIZE_RANGE[1] / 10:
        message = phrase("The data scatter no more than Poisson counts do. The likelihood poisson fits as well.")
        return Finding(code="not_overdispersed", message=message)
    return None
