import numpy as np
import pytest
from support import CLOSED_SIR, bundled, load, with_json
from zoo import ZOO, Specimen

from epipipe.sweeps.sweep import default_range, map_cells, sweep_one, sweep_two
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
    (line,) = sweep_two(*arguments, map_cells(*arguments, range(81))).summary.contour
    protected = np.prod(1 - np.array(line), axis=1)
    assert 0.5 * 0.16667 * (1 - protected) / ((protected + 0.16667) * 0.299054) == pytest.approx(1, rel=1e-9)


SIR = "S: L - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I"


def swept(study, name, low, high):
    return with_json(sweep_one(study.model, study.analysis, study.scenario, {name: (low, high)}, 5, 60))


def test_derived_rows_follow_a_swept_row_that_is_no_parameter():
    study = load(Specimen(SIR, "I", "N0=500 mu=0.02 L=mu*N0 beta=0.001 gamma=0.1"))
    sweep = swept(study, "N0", 0, 400)
    assert sweep.table["R0"] == pytest.approx(np.linspace(0, 400, 5) * 0.001 / 0.12)
    assert points(sweep.summary) == [("transcritical", near(120), "forward")]
    assert sweep.summary["equilibria"][-1]["state"] == {"S": near(120), "I": near(0.02 * 280 / 0.12)}
    assert study.sweep("mu", 0.01, 1)["thresholds"] == [near(0.4)]
    arguments = (study.model, study.analysis, study.scenario, {"N0": (100, 900), "mu": (0.01, 1)}, 5)
    (line,) = sweep_two(*arguments, map_cells(*arguments, range(25))).summary.contour
    assert [0.001 * size / (0.1 + mu) for size, mu in line] == pytest.approx([1] * len(line))


def test_a_row_r0_that_fixes_beta_can_be_swept():
    study = load(Specimen(SIR, "I", "R0=3 mu=0.02 L=10 gamma=0.1 beta=R0*mu*(gamma+mu)/L"))
    sweep = swept(study, "R0", 0.5, 2.5)
    assert sweep.table["R0_"] == pytest.approx(sweep.table["R0"])
    assert sweep.summary["thresholds"] == [near(1)]
    assert study.sweep("gamma", 0.01, 5)["thresholds"] == []


def test_r0_may_jump_at_an_end_that_is_zero():
    beds = Specimen(f"{SIR} - c*b*I/(b + I)", "I", "L=10 mu=0.01 beta=0.0003 gamma=0.09 c=0.4 b=5")
    sweep = swept(load(beds), "b", 0, 10)
    assert sweep.table["R0"] == pytest.approx([3, 0.6, 0.6, 0.6, 0.6])
    assert sweep.summary["thresholds"] == []
    assert "it is 3 there, and 0.6 just above" in sweep.summary["notes"][0]


def test_a_model_with_no_r0_is_swept_for_its_equilibria():
    study = load(Specimen(SIR.replace("S*I", "S*sqrt(I)"), "I", "L=10 mu=0.01 beta=0.003 gamma=0.09"))
    sweep = swept(study, "beta", 0.001, 0.005)
    assert np.isnan(sweep.table["R0"]).all()
    assert [finding["code"] for finding in sweep.summary["findings"]] == ["r0_undefined"]
    state = sweep.summary["equilibria"][-1]["state"]
    assert 0.005 * state["S"] == near(0.1 * np.sqrt(state["I"]))
    arguments = (study.model, study.analysis, study.scenario, {"L": (1, 9), "mu": (0.01, 1)}, 3)
    assert sweep_two(*arguments, map_cells(*arguments, range(9))).summary.contour == []


def test_a_map_that_fails_its_second_opinion_gives_no_number():
    study = load(ZOO["sir"])
    arguments = (study.model, study.analysis, study.scenario, {"beta": (0, 0.001), "mu": (0.01, 1)}, 3)
    sweep = sweep_two(*arguments, 1.1 * map_cells(*arguments, range(9)))
    assert np.isnan(sweep.table["R0"]).all()
    assert (sweep.summary.contour, sweep.summary.checks[0].status) == ([], "failed")
