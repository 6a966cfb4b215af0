import numpy as np
import pytest
from support import CLOSED_SIR, bundled, load
from zoo import ZOO, Specimen

from epipipe.sweeps.sweep import default_range, map_cells, sweep_two
from epipipe.threshold.reproduction import reproduction_number


def points(sweep):
    return [(point["type"], point["value"], point.get("direction")) for point in sweep["points"]]


def near(value):
    return pytest.approx(value, rel=1e-8)


@pytest.mark.parametrize("seconds", [60, 1e-6], ids=["exact", "search"])
@pytest.mark.parametrize(("high", "grid"), [(8, 2), (300, 3), (5000, 7)])
def test_the_fold_of_a_leaky_vaccine_whatever_the_grid(high, grid, seconds):
    # With y = beta*I, the equilibrium condition is A*y^2 + B*y + C = 0, and B and C are linear in beta.
    mu, gamma, phi, theta, sigma = 0.01, 1, 0.5, 0.02, 0.15
    beta = np.polynomial.Polynomial([0, 1])
    b = sigma * (mu + gamma - beta) + mu + theta + sigma * phi
    c = (mu + gamma) * (mu + theta + phi) - beta * (mu + theta + sigma * phi)
    sweep = load(ZOO["leaky_vaccine"]).sweep("beta", 0, high, grid, seconds)
    fold = max((b**2 - 4 * sigma * c).roots())
    assert points(sweep) == [("fold", near(fold), None), ("transcritical", near(c.roots()[0]), "backward")]
    assert sweep["equilibria_complete"] == (seconds > 1)
    assert sorted((b["kind"], b["stability"]) for b in sweep["branches"]) == [
        (kind, stability) for kind in ("disease_free", "endemic") for stability in ("stable", "unstable")
    ]


@pytest.mark.parametrize("seconds", [60, 1e-6], ids=["exact", "search"])
def test_a_hopf_point_lies_where_the_trace_vanishes(seconds):
    # The trace is zero where S = gamma/beta is at the top of the growth curve, (A + K)/2.
    sweep = load(ZOO["allee"]).sweep("beta", 0.0001, 0.003, seconds=seconds)
    assert points(sweep) == [("transcritical", near(0.7 / 1000), "forward"), ("hopf", near(0.7 / 550), None)]


def test_strains_exchange_stability_at_a_branch_point():
    sweep = load(ZOO["two_strains"]).sweep("b1", 0, 0.003)
    assert sweep["thresholds"] == []
    assert sweep["component_thresholds"] == {"I1": [near(0.22 / 500)], "I2": []}
    assert ("branch", near(0.22 / 500), None) in points(sweep)
    assert ("branch", near(0.0008 * 0.22 / 0.12), None) in points(sweep)


def test_a_threshold_is_no_bifurcation_with_imports_or_in_a_continuum():
    for study, threshold in ((load(ZOO["imported"]), 0.00024), (load(CLOSED_SIR), 0.0002)):
        sweep = study.sweep("beta", 0, 0.001)
        assert (sweep["thresholds"], sweep["points"]) == ([near(threshold)], [])


def test_two_thresholds_closer_than_any_grid():
    equations = "S: 1 - S*I*b - S; I: S*I*b - I"
    study = load(Specimen(equations, "I", "x=1", extra="definitions: {b: 1.000000000001/(1 + (x - 2)^2)}"))
    assert study.sweep("x", 0, 10)["thresholds"] == [near(2 - 1e-6), near(2 + 1e-6)]


def test_the_default_sweep_crosses_the_threshold_of_the_strongest_parameter():
    study = load(ZOO["sir"])
    ((name, (low, high)),) = default_range(
        reproduction_number(study.model, study.analysis), study.scenario, study.result["sensitivity"]
    ).items()
    assert name == "mu"
    assert low < 0.02 < (np.sqrt(0.05) - 0.1) / 2 < high


def test_the_contour_of_a_map_lies_on_r0_equal_to_one():
    study = bundled("sir_influenza")
    arguments = (study.model, study.analysis, study.files.scenarios["weak_vaccine"], {"p": (0, 1), "q": (0, 1)}, 9)
    (line,) = sweep_two(*arguments, map_cells(*arguments, range(81))).summary["contour"]
    protected = np.prod(1 - np.array(line), axis=1)
    assert 0.5 * 0.16667 * (1 - protected) / ((protected + 0.16667) * 0.299054) == pytest.approx(1, rel=1e-9)
