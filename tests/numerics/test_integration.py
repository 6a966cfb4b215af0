import math

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from support import load
from zoo import Specimen

from epipipe.model.errors import ComputationError
from epipipe.numerics.integration import integrate, second_method
from epipipe.numerics.solvers import Method
from epipipe.numerics.system import System, rows_of

both_solvers = pytest.mark.parametrize("second", [False, True], ids=["first solver", "second solver"])


def final(equations, infected, values, until, second=False, study=""):
    loaded = load(Specimen(equations, infected, values), study)
    system, rows = System(loaded.model), rows_of(loaded.scenario)
    start = np.array([rows[f"{name}(0)"] for name in system.names])
    method = second_method(system) if second else Method.LSODA
    states = integrate(system, rows, loaded.scenario.schedule, start, np.array([0.0, until]), 1e-11, method)
    return dict(zip(system.names, states[-1], strict=True))


def in_logarithms(rates, start, until):
    return solve_ivp(rates, (0, until), start, method="DOP853", rtol=1e-11, atol=1e-11, max_step=50).y[:, -1]


@both_solvers
@pytest.mark.parametrize("infected", ["I", ""])
def test_a_second_wave_grows_from_far_below_the_smallest_float(second, infected):
    equations = "S: A - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I"
    values = "A=0.04 beta=0.01 gamma=1 mu=4e-5 S(0)=999 I(0)=1"

    def rates(t, x):
        return [0.04 - 0.01 * x[0] * math.exp(min(x[1], 20)) - 4e-5 * x[0], 0.01 * x[0] - 1.00004]

    assert in_logarithms(rates, [999, 0], 2500)[1] < -1000
    expected = in_logarithms(rates, [999, 0], 7000)[0]
    assert final(equations, infected, values, 7000, second)["S"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("force", "exact"), [("(1 - exp(-k*I))", lambda z: -math.expm1(-z)), ("log(1 + k*I)", math.log1p)]
)
def test_a_force_of_infection_that_cancels_keeps_its_digits_in_a_trough(force, exact):
    equations = f"S: A - b*{force}*S - mu*S; I: b*{force}*S - (gamma + mu)*I"

    def rates(t, x):
        infected = math.exp(min(x[1], 20))
        pressure = 2 * exact(0.001 * infected)
        return [0.04 - pressure * x[0] - 4e-5 * x[0], pressure / infected * x[0] - 0.20004]

    found = final(equations, "I", "A=0.04 b=2 k=0.001 gamma=0.2 mu=4e-5 S(0)=999 I(0)=1", 7000)
    assert found["S"] == pytest.approx(in_logarithms(rates, [999, 0], 7000)[0], rel=1e-6)


@both_solvers
def test_stages_keep_their_ratio_through_a_trough_and_a_scheduled_change(second):
    # With b = 0 nobody enters E, and I = exp(-t). Then the leading eigenvalue is 1, with half of I in its mode.
    found = final(
        "E: b*I - E; I: E - I; X: -X", "E, I, X", "b=0 E(0)=0 I(0)=1 X(0)=0", 1800, second,
        "schedule: {baseline: {900: {b: 4}}}",
    )  # fmt: skip
    assert found == pytest.approx({"E": 1, "I": 0.5, "X": 0}, rel=1e-5)


def test_the_second_solver_does_not_step_over_a_wave_after_a_long_lockdown():
    equations, gamma = "S: -beta*S*I/1000; I: beta*S*I/1000 - g*I; R: g*I", 0.23874272214199496
    values = f"beta=0.5929650156669126 g={gamma} S(0)=999 I(0)=1 R(0)=0"
    found = final(equations, "I", values, 1200, True, "schedule: {baseline: {10: {beta: 0}, 500: {beta: 0.6}}}")
    spared = in_logarithms(
        lambda t, x: [-0.592965e-3 * x[0] * x[1], (0.592965e-3 * x[0] - gamma) * x[1]], [999, 1], 10
    )[0]
    left = brentq(lambda s: spared - s + gamma / 0.0006 * math.log(s / spared), 1, 390)
    assert found["S"] == pytest.approx(left, rel=1e-5)


@both_solvers
def test_a_sudden_import_lifts_a_trough(second):
    found = final("I: piecewise(m, t > 900, 0) - I", "I", "m=2 I(0)=1", 901, second)
    assert found["I"] == pytest.approx(2 * (1 - math.exp(-1)), rel=1e-7)


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        ("exp(-((t - 200.3)/0.01)^2)", 0.01 * math.sqrt(math.pi)),
        ("exp(-1e4*(t^2 - 400*t + 40000))", 0.01 * math.sqrt(math.pi)),
        ("exp(-100*abs(t - 200.3))", 0.02),
        ("tanh(500*(t - 200.3)) - tanh(500*(t - 200.4))", 0.2),
        ("1/(1 + ((t - 200.3)/0.01)^8)", 0.02 * (math.pi / 8) / math.sin(math.pi / 8)),
        ("max(0, 1 - 100*abs(t - 200.3))", 0.01),
        ("piecewise(1, abs(t - 200.3) < 0.001, 0)", 0.002),
        ("piecewise(1, (t - 200.3)*(200.31 - t) > 0, 0)", 0.01),
        ("piecewise(1, sin(2*pi*t/365) > 0.999999, 0)", 20 * 365 * math.acos(0.999999) / math.pi),
        (
            "exp(-1e6*sin(pi*(t - 9)/365)^2)",
            20 * quad(lambda t: math.exp(-1e6 * math.sin(math.pi * t / 365) ** 2), -2, 2)[0],
        ),
    ],
)
def test_no_narrow_pulse_is_stepped_over(pulse, area):
    assert final(f"S: -v*({pulse})*S", "", "v=1 S(0)=1", 7300)["S"] == pytest.approx(math.exp(-area), rel=1e-6)


@pytest.mark.parametrize(
    ("second", "other_way"), [(True, "piecewise(low, I > 50, beta)"), (False, "piecewise(beta, I < 50, low)")]
)
def test_a_lockdown_on_prevalence_slides_along_its_threshold(second, other_way):
    equations = f"S: -piecewise(low, I > 50, beta)*S*I/N; I: {other_way}*S*I/N - gamma*I"
    values = "beta=0.5 low=0.1 gamma=0.2 N=1000 S(0)=999 I(0)=1"
    # I stays at 50 until S is 400, and from there the epidemic runs free.
    left = brentq(lambda s: 450 - s + 400 * math.log(s / 400), 1, 399)
    assert final(equations, "I", values, 60, second)["I"] == pytest.approx(50, rel=1e-7)
    assert final(equations, "I", values, 600, second)["S"] == pytest.approx(left, rel=1e-6)


@both_solvers
def test_a_constant_outflow_stops_when_its_compartment_is_empty(second):
    equations = "S: b - piecewise(nu, S > 0, 0); V: piecewise(nu, S > 0, 0)"
    found = final(equations, "", "b=1 nu=5 S(0)=100 V(0)=0", 200, second)
    assert found == pytest.approx({"S": 0, "V": 300}, abs=1e-5)


@both_solvers
@pytest.mark.parametrize("removal", ["piecewise(r, I > 0, 0)", "r*I^0.5"])
def test_infection_that_ends_in_finite_time_stays_ended(second, removal):
    found = final(f"I: -{removal}; R: {removal}", "I", "r=1 I(0)=4 R(0)=0", 50, second)
    assert found == pytest.approx({"I": 0, "R": 4}, abs=1e-6)


def test_a_strain_that_is_absent_is_not_seeded_by_rounding():
    equations = "S: -b*S*I - c*S*V; I: b*S*I - g*I; V: c*(S + R)*V - g*V; R: g*I - c*R*V"
    loaded = load(Specimen(equations, "I, V", "b=0.0005 c=0.0006 g=0.2 S(0)=999 I(0)=1 V(0)=0 R(0)=0"))
    summary = loaded.simulate(1500).summary
    assert summary["peak"]["V"]["value"] == 0
    assert summary["final"]["S"] == pytest.approx(brentq(lambda s: 1000 - s + 400 * math.log(s / 999), 1, 399))


def test_susceptibles_that_run_out_in_finite_time_take_few_steps(monkeypatch):
    monkeypatch.setattr("epipipe.numerics.solvers._MOST_STEPS", 5000)
    monkeypatch.setattr("epipipe.numerics.integration.can_grow_unseen", None)
    found = final("S: -0.05*S^0.5*I; I: 0.05*S^0.5*I - 0.2*I; R: 0.2*I", "I", "S(0)=999 I(0)=1 R(0)=0", 200)
    assert found == pytest.approx({"S": 0, "I": 0, "R": 1000}, abs=1e-6)


def test_a_switch_that_is_crossed_too_often_is_named(monkeypatch):
    monkeypatch.setattr("epipipe.numerics.integration._CALLS_WITH_SWITCHES", 3000)
    with pytest.raises(ComputationError, match="switches ever faster at I > 50"):
        final("E: piecewise(0.1, I > 50, 0.5)*I - 0.3*E; I: 0.3*E - 0.2*I", "E, I", "E(0)=0 I(0)=1", 400)
