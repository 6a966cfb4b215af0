import math

import numpy as np
import pytest
from chains import agreement
from scipy import stats

from epipipe.stochastic import engine, lanes


def test_a_lane_draws_what_numpys_generator_does():
    reference = np.random.SFC64(7)
    table = np.zeros((lanes.SIZES, lanes.LANES))
    table[lanes.GENERATOR :, 3] = reference.state["state"]["state"].view(float)
    with np.errstate(over="ignore"):
        drawn = [lanes.uniform(table.ravel(), 3) for _ in range(100)]
    assert drawn == pytest.approx(np.random.Generator(reference).random(100), abs=3e-16, rel=0)


def test_the_logarithm_is_that_of_the_c_library():
    for x in [*np.geomspace(2.0**-53, 1, 500), 1 - 2.0**-53, math.sqrt(0.5)]:
        assert lanes.logarithm(x) == pytest.approx(math.log(x), rel=3e-15, abs=0)


@pytest.mark.parametrize("mean", [0.3, 9.9, 10, 400])
def test_poisson_counts_have_their_distribution(mean):
    rng = np.random.default_rng(1)
    counts = np.array([[engine.poisson(rng, mean)] for _ in range(10_000)])
    assert agreement(counts, dict(zip(zip(range(600)), stats.poisson.pmf(range(600), mean), strict=True))) > 0.001
