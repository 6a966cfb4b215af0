import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from support import CLOSED_SIR, load
from zoo import ZOO, Specimen

from epipipe.model.errors import ComputationError


def test_the_peak_and_final_size_of_a_closed_epidemic():
    summary = load(CLOSED_SIR).simulate(500, points=3).summary
    assert summary["peak"]["I"]["value"] == pytest.approx(1000 - 400 + 400 * np.log(400 / 990), rel=1e-9)
    assert summary["final"]["S"] == pytest.approx(
        brentq(lambda s: np.log(s / 990) + (1000 - s) / 400, 1, 400), rel=1e-8
    )


def test_without_an_end_time_or_initial_values_the_simulation_settles():
    summary = load(ZOO["sir"]).simulate().summary
    assert (summary["settled"], summary["initial_values"]) == (True, "disease_free")
    assert summary["final"]["S"] == pytest.approx(120, rel=0.02)


def test_the_limit_in_time_is_found_beyond_the_end_of_the_simulation():
    assert load(ZOO["sir"]).simulate().summary["limit"]["S"] == pytest.approx(120, rel=1e-7)


def test_a_schedule_gives_r0_for_each_phase_and_along_the_trajectory():
    study = load(CLOSED_SIR, "schedule: {baseline: {7.5: {beta: 0}, 40: {beta: 0.0004}}}")
    assert [(phase["start"], phase["r0"]) for phase in study.result["phases"]] == [(0, 2.5), (7.5, 0), (40, 2)]
    run = study.simulate(100)
    t, s, i = (run.trajectory[name] for name in "tSI")
    assert i[30] / i[10] == pytest.approx(np.exp(-0.2 * 20), rel=1e-8)
    assert run.derived["R(t)"] == pytest.approx(np.select([t < 7.5, t < 40], [0.0005, 0], 0.0004) * s / 0.2)


def test_the_effective_number_counts_the_infected_in_the_total():
    run = load(ZOO["births_balance_deaths"]).simulate(50)
    assert run.derived["R(t)"] == pytest.approx(0.5 / 0.12 * run.trajectory["S"] / 1000)


def test_a_short_pulse_is_not_stepped_over():
    study = load(Specimen("x: piecewise(a, 700 < t < 700.5, 0)", "", "a=4 x(0)=1"))
    assert study.simulate(1000).summary["final"]["x"] == pytest.approx(3, rel=1e-8)


def test_a_solution_that_blows_up_is_explained():
    with pytest.raises(ComputationError, match=r"blows up.*t = 1"):
        load(Specimen("x: a*x^2", "", "a=1 x(0)=1")).simulate(2)


def test_a_model_that_drifts_has_r0_at_the_start_and_no_equilibrium():
    equations = "S: L - b*exp(-t)*S*I - mu*S; I: b*exp(-t)*S*I - (g + mu)*I"
    result = load(Specimen(equations, "I", "L=10 b=0.001 mu=0.02 g=0.08")).result
    assert (result["r0"], result["r0_kind"], result["equilibria"]) == (pytest.approx(5), "at_start", [])


def seasonal(equations, infected, values, forcing="1 + 0.8*cos(2*pi*t/12)", period=12):
    return load(Specimen(equations, infected, values, extra=f"period: {period}\ndefinitions:\n  f: {forcing}"))


SEIR = "S: mu - b*f*S*I - mu*S; E: b*f*S*I - (s + mu)*E; I: s*E - (g + mu)*I"


@pytest.mark.parametrize(
    ("text", "forcing"),
    [
        ("1 + 0.8*cos(2*pi*t/12)", lambda t: 1 + 0.8 * np.cos(np.pi * t / 6)),
        ("piecewise(2, sin(pi*t/6) > 0.3, 0.5)", lambda t: 2 if np.sin(np.pi * t / 6) > 0.3 else 0.5),
    ],
)
def test_the_floquet_threshold_gives_a_multiplier_of_one(text, forcing):
    result = seasonal(SEIR, "E, I", "mu=0.01 b=1.5 s=0.5 g=1", text).result

    def rates(t, w):
        return (np.array([[-0.51, 1.5 * forcing(t) / result["r0"]], [0.5, -1.01]]) @ w.reshape(2, 2)).ravel()

    monodromy = solve_ivp(rates, (0, 12), np.eye(2).ravel(), rtol=1e-11, atol=1e-13, max_step=0.05).y[:, -1]
    assert np.abs(np.linalg.eigvals(monodromy.reshape(2, 2))).max() == pytest.approx(1, rel=1e-6)
    mean = quad(forcing, 0, 12, limit=500)[0] / 12
    assert result["r0_time_averaged"] == pytest.approx(1.5 * mean * 0.5 / (0.51 * 1.01), rel=1e-6)
    assert result["sensitivity"]["b"] == pytest.approx(1, abs=1e-6)
    assert [item["kind"] for item in result["equilibria"]] == ["disease_free"]


def test_seasonal_births_give_a_periodic_disease_free_solution():
    # With one infected compartment R0 is the mean of b*f*S over g. S lags f as in a first-order filter.
    result = seasonal("S: mu*f - b*f*S*I - mu*S; I: b*f*S*I - g*I", "I", "mu=0.3 b=2 g=1").result
    assert result["r0"] == pytest.approx(2 * (1 + 0.32 * 0.09 / (0.09 + (np.pi / 6) ** 2)), rel=1e-6)
    assert result["equilibria"] == []


def test_a_wrong_period_is_refused():
    with pytest.raises(ComputationError, match="do not repeat after 10"):
        seasonal(SEIR, "E, I", "mu=0.01 b=1.5 s=0.5 g=1", period=10).at()
