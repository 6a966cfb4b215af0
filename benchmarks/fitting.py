"""How often 95% intervals cover the truth, and the time of a fit beside least_squares over odeint."""

import multiprocessing
import sys

import common  # It sets the number of BLAS threads, and so comes before NumPy.

# isort: split
import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares
from support import CLOSED_SIR, load

from epipipe.fitting.fit import Fitting
from epipipe.inputs.settings import Fit
from epipipe.model.evaluation import Array
from epipipe.model.model import Bounds

TIMES = np.arange(1.0, 41)
TRUTH = {"beta": 0.0006, "gamma": 0.25, "R0": 2.4}


def prevalence(beta: float, gamma: float) -> Array:
    path = odeint(
        lambda x, t: [-beta * x[0] * x[1], (beta * x[0] - gamma) * x[1]], [990, 10], np.arange(41), rtol=1e-9, atol=1e-9
    )
    return path[1:, 1]


def synthetic(likelihood: str, seed: int) -> Array:
    random, mean = np.random.default_rng(seed), prevalence(TRUTH["beta"], TRUTH["gamma"])
    if likelihood == "normal":
        return mean + random.normal(0, 8, len(mean))
    return random.poisson(mean) if likelihood == "poisson" else random.negative_binomial(15, 15 / (15 + mean))


def fitting(likelihood: str, seed: int, starts: int) -> Fitting:
    study, bounds = load(CLOSED_SIR), dict.fromkeys(("beta", "gamma"), Bounds())
    given = {
        "data": "-",
        "time": "-",
        "observe": {"y": "I"},
        "estimate": list(bounds),
        "likelihood": likelihood,
        "starts": starts,
    }
    return Fitting(
        study.model,
        study.analysis,
        study.scenario,
        Fit.model_validate(given),
        bounds,
        TIMES,
        {"y": synthetic(likelihood, seed)},
    )


def covers(likelihood: str, seed: int) -> list[bool]:
    fit = fitting(likelihood, seed, 1).content()
    intervals = fit.intervals | {"R0": fit.r0_interval}
    return [
        None not in intervals[name] and intervals[name][0] <= value <= intervals[name][1]
        for name, value in TRUTH.items()
    ]


def main(count: int = 200) -> None:
    common.print_machine()
    data = synthetic("normal", 0)
    peer, found = common.timed(lambda: least_squares(lambda x: prevalence(*np.exp(x)) - data, np.log([0.0005, 0.2])), 5)
    single, whole = fitting("normal", 0, 1), fitting("normal", 0, 8)
    ours, (optimum, _) = common.timed(single.best, 5)
    gap = np.abs(single.search.values(optimum.position) / np.exp(found.x) - 1).max()
    print(
        f"One start: {1e3 * ours:.0f} ms, and {1e3 * peer:.0f} ms for least_squares over odeint ({ours / peer:.1f}×)."
        f" Estimates differ by {gap:.0e}."
    )
    seconds = common.timed(whole.content)[0]
    print(f"Eight starts and three profiles: {seconds:.2f} s ({seconds / peer:.0f}× the peer's one start)\n")
    with multiprocessing.get_context("fork").Pool() as pool:
        for likelihood in ("normal", "poisson", "negative_binomial"):
            shares = np.mean(pool.starmap(covers, [(likelihood, seed) for seed in range(count)]), axis=0)
            for name, share in zip(TRUTH, shares, strict=True):
                common.target(f"{likelihood}, % of {count} intervals that cover {name}", 100 * share, 90, 98)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
