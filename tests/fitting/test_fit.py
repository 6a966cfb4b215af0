import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import odeint
from support import CLOSED_SIR, codes, load
from zoo import Specimen

from epipipe.fitting.fit import Fitting
from epipipe.fitting.likelihoods import Likelihood
from epipipe.fitting.prediction import Predictor
from epipipe.inputs.settings import Fit
from epipipe.model.errors import ComputationError
from epipipe.model.model import Bounds
from epipipe.results import fit as records

TIMES = np.arange(1.0, 41)


def truth(beta=0.0006, gamma=0.25, seed=10):
    """Prevalence and daily incidence, from a solver that is not the product's."""
    path = odeint(
        lambda x, t: [-beta * x[0] * x[1], (beta * x[0] - gamma) * x[1]],
        [990, seed],
        np.arange(41),
        rtol=1e-11,
        atol=1e-11,
    )
    return path[1:, 1], -np.diff(path[:, 0])


def fitted(data, specimen=CLOSED_SIR, observe="I", estimate=("beta", "gamma"), bounds=None, extra=None, **settings):
    study = load(specimen)
    fit = Fit.model_validate(
        {"data": "-", "time": "-", "observe": {"y": observe}, "estimate": list(estimate), "starts": 4} | settings
    )
    limits = dict.fromkeys(estimate, Bounds()) | (bounds or {})
    return (
        Fitting(study.model, study.analysis, study.scenario.changed(extra or {}), fit, limits, TIMES, {"y": data})
        .content()
        .to_json()
    )


def warned(fit):
    return [warning["code"] for warning in fit["warnings"]]


@pytest.mark.parametrize("likelihood", ["normal", "poisson", "negative_binomial"])
def test_known_parameters_are_recovered(likelihood):
    random, mean = np.random.default_rng(3), truth()[0]
    data = {
        "normal": mean + random.normal(0, 8, 40),
        "poisson": random.poisson(mean),
        "negative_binomial": random.negative_binomial(15, 15 / (15 + mean)),
    }[likelihood]
    fit = fitted(data, likelihood=likelihood)
    assert fit["estimates"] == pytest.approx({"beta": 0.0006, "gamma": 0.25}, rel=0.08)
    assert fit["r0_interval"][0] < 2.4 < fit["r0_interval"][1]
    assert (fit["converged"], warned(fit)) == (True, [])
    means, size = truth(*fit["estimates"].values())[0], fit["dispersion"]
    density = {
        "normal": lambda: stats.norm.logpdf(data, means, size),
        "poisson": lambda: stats.poisson.logpmf(data, means),
        "negative_binomial": lambda: stats.nbinom.logpmf(data, size, size / (size + means)),
    }[likelihood]().sum()
    assert fit["log_likelihood"] == pytest.approx(density, abs=1e-4)
    assert fit["aic"] == pytest.approx(2 * (2 + (likelihood != "poisson")) - 2 * density, abs=1e-3)


def test_interval_ends_are_where_an_independent_profile_drops_by_the_cut_off():
    data = np.random.default_rng(5).poisson(truth()[0])
    fit = fitted(data, likelihood="poisson")

    def drop(parameters):
        best = optimize.minimize_scalar(
            lambda g: -stats.poisson.logpmf(data, truth(*parameters(g))[0]).sum(),
            bounds=(0.2, 0.3),
            options={"xatol": 1e-9},
        )
        return fit["log_likelihood"] + best.fun

    for beta, r0 in zip(fit["intervals"]["beta"], fit["r0_interval"], strict=True):
        assert drop(lambda gamma, beta=beta: (beta, gamma)) == pytest.approx(1.9207, abs=0.01)
        assert drop(lambda gamma, r0=r0: (r0 * gamma / 1000, gamma)) == pytest.approx(1.9207, abs=0.01)


def test_incidence_with_a_reporting_fraction_an_initial_value_and_blanks():
    data = list(0.4 * truth(gamma=0.2, seed=4)[1])
    data[7] = None
    observe = {"incidence": "beta*S*I", "reporting": "rho"}
    fit = fitted(
        data, observe=observe, estimate=("beta", "rho", "I(0)"), extra={"rho": 0.9}, bounds={"rho": Bounds(0, 1)}
    )
    assert fit["estimates"] == pytest.approx({"beta": 0.0006, "rho": 0.4, "I(0)": 4}, rel=1e-5)
    assert fit["observations"] == 39


def test_a_product_of_two_parameters_is_flagged_and_r0_is_still_known():
    specimen = Specimen(
        CLOSED_SIR.equations.replace("beta", "c*p"), "I", "c=0.002 p=0.2 gamma=0.2 S(0)=990 I(0)=10 R(0)=0"
    )
    data = np.random.default_rng(1).poisson(truth()[0])
    fit = fitted(data, specimen, estimate=("c", "p", "gamma"), bounds={"p": Bounds(0, 1)}, likelihood="poisson")
    assert [warning["message"][:22] for warning in fit["warnings"]] == [
        "c is not identifiable:",
        "p is not identifiable:",
    ]
    assert fit["r0_interval"] == pytest.approx(fitted(data, likelihood="poisson")["r0_interval"], rel=1e-3)


def test_an_estimate_on_its_bound_is_flagged():
    data = np.random.default_rng(1).poisson(truth()[0])
    fit = fitted(data, bounds={"gamma": Bounds(0, 0.24)}, likelihood="poisson")
    assert (fit["estimates"]["gamma"], fit["intervals"]["gamma"][1]) == (pytest.approx(0.24), 0.24)
    assert "on_bound" in warned(fit)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    def hurried(*arguments, **options):
        return optimize.least_squares(*arguments, **options | {"max_nfev": 1})

    monkeypatch.setattr("epipipe.fitting.estimation.least_squares", hurried)
    fit = fitted(truth()[0] + 1)
    assert not fit["converged"]
    assert "not_converged" in warned(fit)


def test_gradients_match_differences_across_a_scheduled_change():
    study = load(CLOSED_SIR, "schedule: {baseline: {7.5: {beta: 0.0002}}}")
    settings = {"data": "-", "time": "-", "observe": {"a": "I/S", "b": {"incidence": "beta*S*I"}}, "estimate": ["beta"]}
    predict = Predictor(study.model, study.scenario, Fit.model_validate(settings).observe, ["beta", "gamma", "I(0)"])
    values = np.array([0.0005, 0.2, 10])
    for step, gradient in zip(np.diag(1e-3 * values), predict(values, TIMES)[1], strict=True):
        difference = (predict(values + step, TIMES)[0] - predict(values - step, TIMES)[0]) / (2 * step.sum())
        assert gradient == pytest.approx(difference, rel=1e-3, abs=1e-5 * np.abs(difference).max())


@pytest.mark.parametrize("likelihood", [Likelihood("poisson"), Likelihood("negative_binomial", 3.0)])
def test_residuals_square_to_the_deviance(likelihood):
    counts, means = np.array([0.0, 3, 40, 7]), np.array([0.5, 9, 31, 7.0001])
    drop = likelihood.log_likelihood(counts, counts) - likelihood.log_likelihood(means, counts)
    assert np.sum(likelihood.residuals(means, counts)[0] ** 2) == pytest.approx(2 * drop)


def predictor_of(specimen, estimated, observe="I", study=""):
    loaded = load(specimen, study)
    settings = {"data": "-", "time": "-", "observe": {"y": observe}, "estimate": estimated}
    return Predictor(loaded.model, loaded.scenario, Fit.model_validate(settings).observe, estimated)


def test_two_stages_that_can_change_places_give_two_optima():
    specimen = Specimen("A: -a*A; B: a*A - b*B; C: b*B", "", "a=0.3 b=0.2 A(0)=100 B(0)=0 C(0)=0")
    data = 100 * (1 - (0.5 * np.exp(-0.1 * TIMES) - 0.1 * np.exp(-0.5 * TIMES)) / 0.4)
    fit = fitted(data + np.random.default_rng(1).normal(0, 0.1, 40), specimen, "C", ("a", "b"), starts=2)
    assert "several_optima" in warned(fit)
    pairs = sorted(tuple(item["estimates"].values()) for item in fit["optima"])
    assert np.array(pairs) == pytest.approx(np.array([(0.1, 0.5), (0.5, 0.1)]), rel=0.02)
    assert [check["status"] for check in fit["checks"]] == ["passed"]


def test_an_estimated_efficacy_stays_a_share():
    specimen = Specimen("x: (1 - e)*x", "", "e=0.9 x(0)=100")
    fit = fitted(100 * np.exp(-0.05 * TIMES), specimen, "x", ("e",))
    assert fit["estimates"]["e"] == pytest.approx(1)
    assert "on_bound" in warned(fit)


def test_the_time_of_a_switch_can_be_estimated():
    specimen = Specimen("x: piecewise(-0.1*x, t > tau, 0)", "", "tau=9.5 x(0)=100")
    fit = fitted(100 * np.exp(-0.1 * np.maximum(TIMES - 14.3, 0)), specimen, "x", ("tau",), starts=1)
    assert fit["estimates"]["tau"] == pytest.approx(14.3, rel=1e-5)


def test_predictions_come_back_from_a_deep_trough():
    predict = predictor_of(Specimen("I: b*(t - 20)*I", "I", "b=1 I(0)=1"), ["b"])
    means, gradients = predict(np.array([2.0]), TIMES + 0.1)
    assert means[0, -1] == pytest.approx(np.exp(40.1 * 0.1), rel=1e-5)
    assert gradients[0, 0, -1] == pytest.approx(40.1 * 0.05 * np.exp(40.1 * 0.1), rel=1e-3)


def test_derived_rows_follow_the_estimates_through_a_schedule():
    specimen = Specimen("x: L - mu*x; y: 0", "", "N0=100 mu=0.1 L=mu*N0 y(0)=5 x(0)=N0/2-y(0)")
    predict = predictor_of(specimen, ["N0", "y(0)"], "x", "schedule: {baseline: {10: {mu: 0.2}}}")
    means, gradients = predict(np.array([300.0, 7.0]), TIMES)
    decay = np.exp(-0.1 * TIMES - 0.1 * np.maximum(TIMES - 10, 0))
    assert means[0] == pytest.approx(300 - 157 * decay)
    assert gradients[:, 0] == pytest.approx(np.array([1 - decay / 2, -decay]), abs=1e-6)


def test_a_curve_that_a_second_solver_does_not_confirm_gives_no_estimates(monkeypatch):
    means = Predictor.means
    monkeypatch.setattr(Predictor, "means", lambda *arguments: 1.01 * means(*arguments))
    fit = fitted(truth()[0] + 1, starts=1)
    assert (fit["estimates"], fit["r0"], fit["log_likelihood"], fit["columns"]) == ({}, None, None, {})
    assert (codes(fit), fit["checks"][0]["status"]) == ({"fitted_curve_unconfirmed"}, "failed")
    with pytest.raises(ComputationError, match="Two solvers give different curves"):
        records.Fit.from_json(fit).confirmed_estimates()
