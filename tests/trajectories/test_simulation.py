import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import CLOSED_SIR, codes, load
from zoo import Specimen

from epipipe.numerics import solvers
from epipipe.results.simulation import Simulation

SIR = "S: -b*S*I/N; I: b*S*I/N - gamma*I; R: gamma*I"
VALUES = "beta=0.5 gamma=0.2 N=1000 S(0)=999 I(0)=1 R(0)=0"


def sir(transmission, values=VALUES):
    return Specimen(SIR, "I", values, extra=f"definitions:\n  b: {transmission}")


def statuses(summary):
    return {check["code"]: check["status"] for check in Simulation.from_json(summary).to_json()["checks"]}


def recovered_in_the_end(transmission, until):
    def rates(t, x):
        return [-transmission(t) * x[0] * math.exp(x[1]) / 1000, transmission(t) * x[0] / 1000 - 0.2]

    return 1000 - solve_ivp(rates, (0, until), [999, 0], rtol=1e-9, atol=1e-9, max_step=5).y[0, -1]


def test_a_plain_run_passes_both_checks():
    summary = load(CLOSED_SIR).simulate().summary
    assert statuses(summary) == {"trajectory": "passed", "end_time": "passed"}
    assert (summary["findings"], summary["notes"], summary["outbreak"]) == ([], [], True)


@pytest.mark.parametrize(
    ("specimen", "study", "transmission"),
    [
        (sir("beta"), "schedule: {baseline: {10: {beta: 0.02}, 220: {beta: 0.3}}}", None),
        (sir("piecewise(beta, t < 10, 0.02, t < 220, 0.3)"), "", None),
        (sir("beta*(1 + tanh((t - 5000)/3))/2"), "", lambda t: 0.25 * (1 + math.tanh((t - 5000) / 3))),
        (sir("beta*t/(t + 900)"), "", lambda t: 0.5 * t / (t + 900)),
    ],
    ids=["schedule", "switch", "smooth step after a fall to 1e-434", "drift"],
)
def test_the_default_end_comes_after_a_late_release(specimen, study, transmission):
    summary = load(specimen, study).simulate().summary
    transmission = transmission or (lambda t: np.select([t < 10, t < 220], [0.5, 0.02], 0.3))
    assert summary["peak"]["I"]["time"] > 220
    assert summary["final"]["R"] == pytest.approx(recovered_in_the_end(transmission, summary["until"] * 1.2), rel=0.02)


def test_the_default_end_comes_after_the_first_import():
    equations = "S: -beta*S*I/N - a; I: beta*S*I/N + a - gamma*I; R: gamma*I"
    values = "beta=0.5 gamma=0.2 N=1000 S(0)=1000 I(0)=0 R(0)=0"
    summary = load(Specimen(equations, "I", values, extra="definitions:\n  a: 0.1*exp(-((t - 9000)/0.2)^2)")).simulate()
    assert summary.summary["peak"]["I"]["value"] == pytest.approx(600 + 400 * math.log(0.4), rel=1e-3)
    assert summary.summary["peak"]["a"] == pytest.approx({"value": 0.1, "time": 9000})


def test_the_default_end_waits_for_births_to_bring_an_outbreak():
    equations = "S: A - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I"
    summary = load(Specimen(equations, "I", "A=0.1 beta=0.0005 gamma=0.2 mu=1e-4 S(0)=300 I(0)=1")).simulate().summary
    assert summary["effective_r"]["start"] == pytest.approx(0.15 / 0.2001)
    assert summary["outbreak"]
    assert summary["peak"]["I"]["value"] > 5


def test_a_far_and_lower_wave_is_named_and_leaves_the_run_unsettled():
    equations = "S: A - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I"
    summary = load(Specimen(equations, "I", "A=0.04 beta=0.002 gamma=0.2 mu=4e-5 S(0)=999 I(0)=1")).simulate().summary
    assert summary["settled"] is False
    assert summary["peak"]["I"]["value"] == pytest.approx(900 + 100 * math.log(0.1), rel=2e-3)


def test_there_is_no_outbreak_where_most_are_immune():
    summary = load(sir("beta", "beta=0.5 gamma=0.25 N=1000 S(0)=300 I(0)=1 R(0)=699")).simulate().summary
    assert (summary["outbreak"], summary["effective_r"]["start"]) == (False, pytest.approx(0.6))


def test_a_sliding_motion_is_followed_and_named():
    run = load(sir("piecewise(0.1, I > 50, beta)")).simulate(600, 601)
    assert run.summary["final"]["S"] == pytest.approx(brentq(lambda s: 450 - s + 400 * math.log(s / 400), 1, 399))
    assert run.summary["peak"]["I"]["value"] == pytest.approx(50)
    assert "slides along the switch I > 50" in run.summary["notes"][0]
    assert statuses(run.summary) == {"trajectory": "passed"}
    assert np.isnan(run.derived["R(t)"][40])


@pytest.mark.parametrize("condition", ["I > 5000", "I/(S + E + I + R) > 0.005"])
def test_a_lockdown_that_acts_through_a_latent_stage_ends_in_a_slide(condition):
    equations = "S: -b*S*I/1e6; E: b*S*I/1e6 - 0.3*E; I: 0.3*E - 0.2*I; R: 0.2*I"
    extra = f"definitions:\n  b: piecewise(0.1, {condition}, 0.5)"
    run = load(Specimen(equations, "E, I", "S(0)=999999 E(0)=0 I(0)=1 R(0)=0", extra=extra)).simulate(1500)
    # I stays at 5000, and E at two thirds of that, until S is 400,000. From there the epidemic runs free.
    left = brentq(lambda s: 4e5 + 25000 / 3 - s + 4e5 * math.log(s / 4e5), 1, 399_000)
    assert run.summary["final"]["S"] == pytest.approx(left, rel=1e-6)
    assert (run.trajectory["E"][20], run.trajectory["I"][20]) == pytest.approx((10000 / 3, 5000), rel=1e-6)
    assert statuses(run.summary) == {"trajectory": "passed"}
    assert "swings about the switch" in run.summary["notes"][0]


@pytest.mark.parametrize(
    ("clock", "pulse", "area"),
    [
        ("1", "exp(-((T - 205)/0.01)^2)", 0.01 * math.sqrt(math.pi)),
        ("w", "piecewise(1, abs(T - 900) < 0.01, 0)", 0.01),
    ],
)
def test_a_pulse_on_a_clock_compartment_is_found(clock, pulse, area):
    specimen = Specimen(f"S: -v*({pulse})*S; T: {clock}", "", "v=50 w=2 S(0)=1 T(0)=5")
    assert load(specimen).simulate().summary["final"]["S"] == pytest.approx(math.exp(-50 * area), rel=1e-6)


def test_an_incidence_that_needs_many_cases_has_an_outbreak():
    specimen = Specimen("S: 1 - b*S*I^2 - 0.001*S; I: b*S*I^2 - 0.2*I", "I", "b=0.0001 S(0)=990 I(0)=10")
    summary = load(specimen).simulate(50).summary
    assert (summary["outbreak"], summary["effective_r"]["start"]) == (True, pytest.approx(0.99 / 0.2))


def test_chaos_is_no_alarm_and_its_end_is_left_out():
    lorenz = Specimen("x: s*(y - x); y: x*(28 - z) - y; z: x*y - 8*z/3", "", "s=10 x(0)=1 y(0)=1 z(0)=1")
    run = load(lorenz).simulate(45)
    assert (statuses(run.summary), run.summary["findings"]) == ({"trajectory": "passed"}, [])
    assert "sensitive" in run.summary["notes"][0]
    assert run.summary["final"]["x"] is None
    assert 10 < run.summary["reliable_until"] < run.trajectory["t"][-1] == 45


def test_where_the_solvers_disagree_no_number_is_given(monkeypatch):
    def faulty(rates, *others):
        return solvers._by_vode(lambda t, x: np.multiply(rates(t, x), 1.01 if t > 20 else 1), *others)

    monkeypatch.setitem(solvers._SOLVERS, solvers.Method.VODE, faulty)
    run = load(CLOSED_SIR).simulate(100)
    assert (statuses(run.summary), codes(run.summary)) == ({"trajectory": "failed"}, {"trajectory_unconfirmed"})
    assert set(run.summary["final"].values()) == {None}
    assert run.summary["peak"]["I"] == {"value": None, "time": None}
    assert 18 <= run.trajectory["t"][-1] <= 20


@pytest.mark.slow
def test_the_default_end_comes_after_the_swings_about_a_switch():
    def rates(x):
        new = (0.1 if x[2] > 50 else 0.5) * x[0] * x[2] / 1000
        return np.array([-new, new - 0.3 * x[1], 0.3 * x[1] - 0.2 * x[2]])

    state = np.array([999.0, 0, 1])
    for _ in range(40_000):
        state += 0.01 * rates(state + 0.005 * rates(state))
    equations = "S: -b*S*I/1000; E: b*S*I/1000 - 0.3*E; I: 0.3*E - 0.2*I"
    extra = "definitions:\n  b: piecewise(0.1, I > 50, 0.5)"
    summary = load(Specimen(equations, "E, I", "S(0)=999 E(0)=0 I(0)=1", extra=extra)).simulate().summary
    assert summary["final"]["S"] == pytest.approx(state[0], rel=1e-3)
