import numpy as np
import pytest
from control_problems import SEIR, SEIR_GOAL, VACCINATED, posed, problem_of, seir_sweep
from scipy.integrate import solve_ivp
from support import by_python
from zoo import Specimen

from epipipe.control.policy import Policy
from epipipe.control.pontryagin import Principle

POINT = {"S": 700, "E": 40, "I": 90, "R": 300, "u": 0.3, "beta": 0.5, "gamma": 0.2}
POINT |= {"lambda_S": 0.02, "lambda_E": 0.3, "lambda_I": -0.7, "lambda_R": 0.019}
POINT |= {"b": 0.525, "d": 0.5, "c": 0.001, "e": 0.5, "g": 0.1, "a": 0.2, "A": 0.1, "N": 1130}


def value(formula, **changes):
    return by_python(formula["expression"], POINT | changes)


def characterisation(goal, specimen=VACCINATED):
    return posed(specimen, f"until: 9, controls: {{u: [0, 0.5]}}, {goal}").optimality()["characterisations"][0]


def test_the_adjoint_equations_and_the_control_are_those_derived_by_hand():
    found, sweep = posed(SEIR, SEIR_GOAL).optimality(), seir_sweep()
    state, adjoints = np.array([700, 40, 90, 300, 0]), np.array([0.02, 0.3, -0.7, 0.019])
    assert [value(item["rate"]) for item in found["adjoints"]] == pytest.approx(
        sweep.adjoint_rates(state, [0.3], adjoints)
    )
    assert value(found["hamiltonian"]) == pytest.approx(sweep.rates(state, [0.3]) @ [*adjoints, 1])
    optimal = found["characterisations"][0]["optimal"]
    assert [value(optimal, lambda_S=p) for p in (0.02, 1, -1)] == pytest.approx([0.35, 0.9, 0])


def test_the_adjoints_are_the_finite_differences_of_the_objective():
    specimen = Specimen(
        "S: 5 - (1 - u)*force*S - 0.01*S; I: (1 - u)*force*S - I*(0.1 + u/(1 + 0.01*I)); R: 0.1*I - 0.01*R",
        "I",
        "beta=0.6 u=0 S(0)=900 I(0)=60 R(0)=40",
        extra="definitions:\n  N: S + I + R\n  force: beta*(1 + 0.3*cos(t))*I/N",
    )
    goal = "until: 12, controls: {u: [0, 1]}, minimise: exp(-0.03*t)*(I + 9*u^2*S), terminal: I^2/N"
    problem, edges = problem_of(posed(specimen, goal)), np.linspace(0, 12, 41)
    course = problem.followed(Policy(edges, edges[:-1, None] / 20, edges[1:, None] / 20))
    adjoints = Principle(problem).adjoints(course, np.zeros((40, 4, 0)))

    def rates(t, x):
        (s, i, r, _), u = x, t / 20
        cases = (1 - u) * 0.6 * (1 + 0.3 * np.cos(t)) * i * s / (s + i + r)
        cost = np.exp(-0.03 * t) * (i + 9 * u**2 * s)
        return [5 - cases - 0.01 * s, cases - i * (0.1 + u / (1 + 0.01 * i)), 0.1 * i - 0.01 * r, cost]

    def run(start, end, state):
        return solve_ivp(rates, (start, end), [*state, 0], "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]

    def to_go(time, state):
        *final, cost = run(time, 12, state)
        return cost + final[1] ** 2 / sum(final)

    for time in (1e-9, 7.1):
        state = run(0, time, [900, 60, 40])[:3]
        slopes = [(to_go(time, state + step) - to_go(time, state - step)) / 0.02 for step in 0.01 * np.eye(3)]
        assert adjoints.at(np.array([time]))[0] == pytest.approx(slopes, rel=1e-5)


def test_a_linear_control_has_a_switching_function():
    found = characterisation("minimise: I + 300*u")
    assert found["dependence"] == "linear"
    assert value(found["slope"]) == pytest.approx(300 + 700 * (0.019 - 0.02))


@pytest.mark.parametrize(
    "goal", ["minimise: I + u^3", "minimise: I - u^2", "minimise: I + abs(u - 0.1)", "maximise: u^2"]
)
def test_no_clipped_formula_is_given_where_it_would_be_wrong(goal):
    assert characterisation(goal)["optimal"] is None


def test_a_maximum_has_the_adjoints_of_its_own_hamiltonian():
    assert value(characterisation("maximise: S - 2*u^2")["stationary"]) == pytest.approx(700 * (0.019 - 0.02) / 4)


def test_a_limit_puts_its_multiplier_into_the_adjoint_and_the_control():
    found = posed(SEIR, SEIR_GOAL + ", at_most: {u*S: 125}").optimality()
    plain = posed(SEIR, SEIR_GOAL).optimality()
    assert value(found["adjoints"][0]["rate"], eta_1=2) == pytest.approx(value(plain["adjoints"][0]["rate"]) - 2 * 0.3)
    assert value(found["characterisations"][0]["stationary"], eta_1=2) == pytest.approx(0.35 - 700)


def test_an_adjoint_gives_way_to_a_name_of_the_model():
    specimen = Specimen("S: -lambda_S*S*I - u*S; I: lambda_S*S*I - I", "I", "lambda_S=2 u=0 S(0)=1 I(0)=0.1")
    found = posed(specimen, "until: 1, controls: {u: [0, 1]}, minimise: I + u^2").optimality()
    assert [item["name"] for item in found["adjoints"]] == ["lambda_S_", "lambda_I"]
