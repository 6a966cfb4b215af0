from dataclasses import replace

import numpy as np
import pytest
from control_problems import (
    DISTANCED,
    SEIR,
    SEIR_GOAL,
    TWO_CONTROLS,
    TWO_CONTROLS_GOAL,
    VACCINATED,
    numerical_sweep,
    posed,
    problem_of,
    seir_sweep,
)
from scipy.integrate import quad, solve_ivp
from scipy.optimize import minimize_scalar
from zoo import Specimen

from epipipe import ComputationError

pytest.importorskip("casadi")
from epipipe.control import opinions, search
from epipipe.control.solution import solve
from epipipe.control.strategies import ranked
from epipipe.results.control import Strategy

STEERED = Specimen("x: u - k*x", "", "u=0 k=0 x(0)=1")
PUSHED = Specimen("x: u - 5", "", "u=5 x(0)=1")


def warned(control):
    return {item["code"]: item["message"] for item in control["warnings"]}


def test_the_linear_quadratic_problem_has_its_closed_form():
    study = posed(PUSHED, "until: 2, controls: {u: [0, 10]}, minimise: x^2 + (u - 5)^2, starts: 2")
    control, table = study.control(), study.control_trajectory()
    assert control["objective"] == pytest.approx(np.tanh(2), rel=1e-6)
    assert control["objective_without_control"] == pytest.approx(2)
    assert {check["status"] for check in control["checks"]} == {"passed"}
    assert list(table) == ["t", "u", "x", "lambda_x"]
    pull = np.sinh(2 - table["t"].to_numpy()) / np.cosh(2)
    assert table["u"].to_numpy() == pytest.approx(5 - pull, abs=1e-3)
    assert table["x"].to_numpy() == pytest.approx(np.cosh(2 - table["t"].to_numpy()) / np.cosh(2), rel=1e-5)
    assert table["lambda_x"].to_numpy() == pytest.approx(2 * pull, abs=1e-5)


def test_seir_vaccination_agrees_with_the_sweep():
    study = posed(SEIR, SEIR_GOAL + ", points: 201, starts: 2")
    objective, controls, states, adjoints = seir_sweep().solve(200, 1e-5)
    table = study.control_trajectory()
    assert study.control()["objective"] == pytest.approx(objective, rel=1e-5)
    assert table["u"].to_numpy() == pytest.approx(controls[:, 0], abs=4e-3)
    assert table[list("SEIR")].to_numpy() == pytest.approx(states, rel=1e-3)
    assert table[[f"lambda_{name}" for name in "SEIR"]].to_numpy() == pytest.approx(adjoints, abs=2e-4)


def test_a_bang_bang_control_switches_at_the_best_time():
    def cost(switch):
        def rates(t, x, u):
            cases = 0.5 * x[0] * x[1] / 1000
            return [-cases - u * x[0], cases - 0.2 * x[1], x[1] + 300 * u]

        state = solve_ivp(rates, (0, switch), [990, 10, 0], args=(0.05,), rtol=1e-9).y[:, -1]
        return solve_ivp(rates, (switch, 60), state, args=(0,), rtol=1e-9).y[2, -1]

    best = minimize_scalar(cost, bounds=(5, 50), options={"xatol": 1e-3})
    control = posed(VACCINATED, "until: 60, controls: {u: [0, 0.05]}, minimise: I + 300*u, starts: 1").control()
    assert control["objective"] == pytest.approx(best.fun, rel=1e-5)
    assert [arc["level"] for arc in control["arcs"]["u"]] == ["highest", "lowest"]
    assert control["arcs"]["u"][0]["end"] == pytest.approx(best.x, abs=0.05)


def test_a_singular_arc_is_followed():
    # x falls at full speed to 0, where it is held by u = 5.
    study = posed(PUSHED, "until: 2, controls: {u: [4, 7]}, minimise: x^2, starts: 1")
    control, table = study.control(), study.control_trajectory()
    assert control["objective"] == pytest.approx(1 / 3, rel=1e-5)
    assert [arc["level"] for arc in control["arcs"]["u"]] == ["lowest", "singular"]
    assert table["u"][table["t"] > 1.3].to_numpy() == pytest.approx(5, abs=0.02)


def test_a_limit_on_a_compartment_is_kept():
    # Bryson and Denham's problem, whose least cost is 4/(9l).
    specimen = Specimen("x: v; v: u - 20", "", "u=20 x(0)=0 v(0)=1")
    goal = "until: 0.5, controls: {u: [0, 40]}, minimise: (u - 20)^2, at_most: {x: 1/9}, starts: 1"
    control = posed(specimen, goal).control()
    assert control["objective"] == pytest.approx(4, rel=1e-4)
    assert control["limits"][0]["with_control"] == pytest.approx(1 / 9, rel=2e-5)
    assert control["limits"][0]["without_control"] == pytest.approx(0.5)


def test_a_mixed_limit_is_kept():
    # With u*x at most 1/2, x falls by that much in each unit of time.
    specimen = Specimen("x: -u*x", "", "u=0 x(0)=1")
    control = posed(specimen, "until: 1, controls: {u: [0, 3]}, minimise: x, at_most: {u*x: 0.5}, starts: 1").control()
    assert control["objective"] == pytest.approx(0.75, rel=3e-5)


def test_a_terminal_cost_under_a_schedule():
    # The adjoint is the share of x that is left at the end, and the best u is half of it.
    goal = "until: 2, controls: {u: [0, 1]}, maximise: -u^2, terminal: x, starts: 1"
    control = posed(STEERED, goal, "schedule: {baseline: {0.7: {k: 1}}}").control()
    expected = np.exp(-1.3) + quad(lambda t: np.exp(-2 * min(2 - t, 1.3)) / 4, 0, 2, points=[0.7])[0]
    assert control["objective"] == pytest.approx(expected, rel=1e-6)
    assert control["objective_without_control"] == pytest.approx(np.exp(-1.3))


def test_a_row_follows_the_control_that_it_is_written_in():
    goal = "until: 30, controls: {u: [0, 0.8]}, minimise: I + 500*u^2, starts: 1"
    equations = DISTANCED.equations.replace("(1 - u)*", "")
    following = Specimen(equations, "I", DISTANCED.values.replace("beta=0.5", "b0=0.5 beta=b0*(1-u)"))
    expected = posed(DISTANCED, goal).control()["objective"]
    assert posed(following, goal).control()["objective"] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("people", [1, 300_000_000])
def test_the_size_of_the_population_does_not_matter(people):
    def objective(size):
        values = f"u=0 P={size} S(0)={size}*0.99999999 I(0)={size}/100000000"
        specimen = Specimen("S: -(1 - u)*0.6*S*I/P; I: (1 - u)*0.6*S*I/P - 0.2*I", "I", values)
        return posed(specimen, "until: 60, controls: {u: [0, 0.8]}, minimise: I/P + u^2/10, starts: 1").control()

    assert objective(people)["objective"] == pytest.approx(objective(1000)["objective"], rel=1e-5)


def test_starts_that_disagree_are_reported():
    # Each well of the terminal cost holds a local optimum, reached by a constant control.
    goal = "until: 1, controls: {u: [0, 10]}, minimise: (u - 5)^2, terminal: 9*((x - 1)^2 - 4)^2 + x + 5"
    control = posed(PUSHED, goal).control()
    wells = [
        minimize_scalar(lambda v: v**2 + 9 * (v**2 - 4) ** 2 + v + 6, bounds=ends).fun for ends in ((-3, -1), (1, 3))
    ]
    assert control["objective"] == pytest.approx(wells[0], rel=1e-5)
    assert any(value == pytest.approx(wells[1], rel=1e-5) for value in control["other_optima"])
    assert "several_optima" in warned(control)


def test_an_infeasible_problem_names_its_limit_and_the_best_that_can_be_done():
    study = posed(DISTANCED, "until: 50, controls: {u: [0, 0.1]}, minimise: u^2, at_most: {R: 2000, I: 100}, starts: 1")
    control, threshold = study.control(), 1000 * 0.2 / 0.45
    peak = 1000 - threshold + threshold * np.log(threshold / 990)
    assert (control["objective"], control["converged"]) == (None, False)
    assert f"I ≤ 100 cannot be kept: at best, I reaches about {peak:.0f}." in warned(control)["infeasible"]
    with pytest.raises(ComputationError, match="cannot be kept"):
        study.control_trajectory()


def test_a_limit_that_is_broken_at_the_start_is_named():
    control = posed(DISTANCED, "until: 5, controls: {u: [0, 1]}, minimise: u^2, at_least: {S: 995}").control()
    assert "S ≥ 995 cannot be kept: the initial values" in warned(control)["infeasible"]


def test_a_wrong_adjoint_fails_the_check_and_withholds_the_objective():
    problem = problem_of(posed(SEIR, SEIR_GOAL))
    first, *others = problem.optimality.adjoints
    wrong = first.changed(rate=first.rate.changed(expression=first.rate.value * 2))
    problem.optimality = problem.optimality.changed(adjoints=[wrong, *others])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(search, "_MOST_ROUNDS", 2)
        control = solve(problem, 1).control
    assert [check.code for check in control.checks if check.status == "failed"] == ["pontryagin"]
    assert (control.objective, control.converged, control.steps) == (None, False, None)


@pytest.mark.parametrize(("error", "code"), [("disagreement", "control_simulated"), ("change", "mesh_settled")])
def test_each_other_check_can_fail(error, code):
    problem = problem_of(posed(SEIR, SEIR_GOAL))
    optimum = solve(problem, 1).optimum
    assert [item.code for item in opinions.second_opinions(problem, replace(optimum, **{error: 1e-3}))[1]] == [code]


def test_a_weight_of_zero_leaves_no_clipped_formula():
    specimen = replace(VACCINATED, values=VACCINATED.values + " B=0")
    control = posed(specimen, "until: 20, controls: {u: [0, 0.05]}, minimise: I + 300*u + B*u^2, starts: 1").control()
    assert control["converged"]
    assert "characterisation_fails" in warned(control)


def test_strategies_agree_with_a_sweep_for_each_set():
    control = posed(TWO_CONTROLS, TWO_CONTROLS_GOAL + ", starts: 1").control()

    def rates(x, u):
        cases = (1 - u[0]) * 0.0005 * x[0] * x[1]
        return [10 - cases - 0.01 * x[0], cases - (0.11 + u[1]) * x[1], x[1] + 100 * u[0] ** 2 + 400 * u[1] ** 2]

    objective, controls, states, _ = numerical_sweep(rates, (0, 0), (0, 0.3), (950, 50), 50).solve(200, 1e-5, 0.3)
    treatment = control["strategies"][1]
    assert [item["controls"] for item in control["strategies"]] == [["u1"], ["u2"], ["u1", "u2"]]
    assert treatment["objective"] == pytest.approx(objective, rel=2e-5)
    assert treatment["cost"] == pytest.approx(np.trapezoid(400 * controls[:, 1] ** 2, dx=0.25), rel=5e-4)
    assert treatment["effect"] == pytest.approx(np.trapezoid(0.0005 * states.prod(axis=1), dx=0.25), rel=5e-4)
    assert [item["dominance"] for item in control["strategies"]] == ["strict", "extended", None]
    both = control["strategies"][2]
    assert both["icer"] == both["acer"] == pytest.approx(1540.613761 / 1047.929224, rel=5e-4)


@pytest.mark.slow
def test_two_strain_tuberculosis_of_jung_lenhart_and_feng():
    specimen = Specimen(
        "S: mu*N - 13*S*I1/N - bs*S*I2/N - mu*S;"
        "L1: 13*(S + T)*I1/N - (mu + 0.5 + 2*u1)*L1 + 0.4*(1 - u2)*I1 - bs*L1*I2/N;"
        "I1: 0.5*L1 - (mu + 1)*I1;"
        "L2: 0.1*(1 - u2)*I1 - (mu + 1)*L2 + bs*(S + L1 + T)*I2/N;"
        "I2: L2 - mu*I2;"
        "T: 2*u1*L1 + (1 - 0.5*(1 - u2))*I1 - 13*T*I1/N - bs*T*I2/N - mu*T",
        "L1, I1, L2, I2",
        "mu=0.0143 N=30000 bs=0.029 u1=0 u2=0 S(0)=19000 L1(0)=9000 I1(0)=1000 L2(0)=500 I2(0)=250 T(0)=250",
    )
    goal = "until: 5, controls: {u1: [0.05, 0.95], u2: [0.05, 0.95]}, minimise: L2 + I2 + 25*u1^2 + 250*u2^2"

    def rates(x, u):
        (s, l1, i1, l2, i2, t, _), mu = x, 0.0143
        typical, resistant, failing = 13 * i1 / 30000, 0.029 * i2 / 30000, (1 - u[1]) * i1
        return [
            429 - (typical + resistant + mu) * s,
            typical * (s + t) - (mu + 0.5 + 2 * u[0] + resistant) * l1 + 0.4 * failing,
            0.5 * l1 - (mu + 1) * i1,
            0.1 * failing - (mu + 1) * l2 + resistant * (s + l1 + t),
            l2 - mu * i2,
            2 * u[0] * l1 + i1 - 0.5 * failing - (typical + resistant + mu) * t,
            l2 + i2 + 25 * u[0] ** 2 + 250 * u[1] ** 2,
        ]

    sweep = numerical_sweep(rates, (0.05, 0.05), (0.95, 0.95), (19000, 9000, 1000, 500, 250, 250), 5)
    assert posed(specimen, goal).control()["objective"] == pytest.approx(sweep.solve(300)[0], rel=1e-5)


@pytest.mark.slow
def test_hiv_chemotherapy_of_butler_kirschner_and_lenhart():
    specimen = Specimen(
        "T: 10/(1 + V) - 0.02*T + 0.03*T*(1 - (T + Ti)/1500) - u*k*V*T; Ti: u*k*V*T - 0.5*Ti; V: 150*Ti - 4.4*V",
        "Ti, V",
        "k=0.000024 u=1 T(0)=806.4 Ti(0)=0.04 V(0)=1.5",
    )

    def rates(x, u):
        t, infected, v, _ = x
        cases = u[0] * 0.000024 * v * t
        growth = 10 / (1 + v) - 0.02 * t + 0.03 * t * (1 - (t + infected) / 1500)
        return [growth - cases, cases - 0.5 * infected, 150 * infected - 4.4 * v, (1 - u[0]) ** 2 - 0.05 * t]

    expected = -numerical_sweep(rates, (0,), (1,), (806.4, 0.04, 1.5), 20).solve(400)[0]
    control = posed(specimen, "until: 20, controls: {u: [0, 1]}, maximise: 0.05*T - (1 - u)^2").control()
    assert control["objective"] == pytest.approx(expected, rel=1e-6)


def test_a_solution_may_rest_on_a_kink():
    # x falls as (1 - t/2)^2 from 1 above the kink, and stays at it from t = 2.
    goal = "until: 4, controls: {u: [0, 10]}, minimise: 'abs(x - 1) + (u - 5)^2', starts: 1"
    control = posed(replace(PUSHED, values="u=5 x(0)=2"), goal).control()
    assert control["objective"] == pytest.approx(4 / 3, rel=1e-4)
    assert {check["code"]: check["status"] for check in control["checks"]}["pontryagin"] == "skipped"


def test_a_cost_that_jumps_on_a_compartment_is_left_at_the_best_time():
    def cost(crossing):
        before = 3 * (1.25 * np.cosh(3 * crossing) - 1) / np.sinh(3 * crossing)
        return before + crossing + 0.75 * np.tanh(3 * (1 - crossing))

    goal = "until: 1, controls: {u: [0, 10]}, minimise: '(u - 5)^2 + 9*x^2 + piecewise(1, x > 0.5, 0)', starts: 1"
    control = posed(PUSHED, goal).control()
    assert control["objective"] == pytest.approx(minimize_scalar(cost, bounds=(0.01, 1)).fun, rel=1e-5)
    assert {check["status"] for check in control["checks"]} == {"passed"}


def test_a_capacity_written_with_piecewise_gives_what_min_gives():
    def objective(treated):
        equations = f"S: -0.0006*S*I - u*S; I: 0.0006*S*I - 0.1*I - {treated}"
        goal = "until: 60, controls: {u: [0, 0.1]}, minimise: I + 40000*u^2, starts: 1"
        return posed(Specimen(equations, "I", "u=0 S(0)=990 I(0)=10"), goal).control()["objective"]

    assert objective("piecewise(0.1*I, I < 40, 4)") == pytest.approx(objective("0.1*min(I, 40)"), rel=1e-6)


@pytest.mark.slow
def test_no_optimum_is_claimed_where_the_solution_slides_along_a_jump():
    cases = "piecewise(0.1, I > 50, 0.6)*S*I/1000"
    locked = Specimen(f"S: -{cases} - u*S; I: {cases} - 0.2*I", "I", "u=0 S(0)=990 I(0)=10")
    control = posed(locked, "until: 60, controls: {u: [0, 0.1]}, minimise: I + 400000*u^2, starts: 1").control()
    assert control["objective"] is None
    assert "control_simulated" in warned(control)


def test_strategies_that_avert_nearly_everything_are_told_apart():
    def strategy(controls, cost, effect):
        blank = dict.fromkeys(["objective", "averted", "acer", "icer", "compared_with", "dominated", "dominance"])
        return Strategy(controls=controls, cost=cost, effect=effect, converged=True, warnings=[], **blank)

    _, cheap, thorough = ranked(strategy([], 0, 1e10), [strategy(["a"], 600, 14_000), strategy(["b"], 900, 8000)])
    assert (cheap.dominated, thorough.dominated, thorough.icer) == (False, False, pytest.approx(300 / 6000))
