"""Each outcome is the published one. Each printed function and counterexample is tried without the product."""

import random

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import bundled, by_python, load
from theorem_models import FURTHER, MODELS

QUICK = ["sir", "beddington", "waning", "closed_sirs", "ross_macdonald"]
SLOW = """seir saturated crowley_martin non_monotone waning_without_deaths waning_saturated waning_vaccinated sis
sis_standard standard constant_size relapse water vector dengue reduced total_has_equation svir asymptomatic
fast_and_slow two_groups logistic survival_factor waning_vaccinated_deaths"""


def slow(names):
    return [pytest.param(name, marks=pytest.mark.slow) for name in names.split()]


def theorems(study):
    return {theorem["id"]: theorem for theorem in study.proofs["theorems"]}


def rates(specimen, values):
    equations = dict(map(str.strip, equation.split(":")) for equation in specimen.equations.split(";"))
    return {name: by_python(text, values) for name, text in equations.items()}


@pytest.mark.parametrize("name", [*QUICK, *slow(SLOW)])
def test_every_theorem_is_proved_and_confirmed_on_numbers(name):
    found = theorems(load(MODELS[name]))
    assert {key: theorem["status"] for key, theorem in found.items()} == dict.fromkeys(found, "proved")
    assert len(found) == 8 and all(theorem["steps"] for theorem in found.values())
    assert found["disease_free_global"]["includes_threshold"]
    for key in ("disease_free_global", "endemic_global"):
        assert [check["status"] for check in found[key]["checks"]] == ["passed", "passed"]


@pytest.mark.parametrize(
    "name",
    [
        "sir",
        "beddington",
        "waning",
        *slow("non_monotone waning_without_deaths water two_groups waning_vaccinated_deaths"),
    ],
)
def test_the_printed_derivative_is_that_of_the_printed_function(name):
    study, draw = load(MODELS[name]), random.Random(1)
    result = study.at(**{"b11" if name == "two_groups" else "b": 4})
    (endemic,) = (item["state"] for item in result["equilibria"] if item["kind"] == "endemic")
    values = result["values"] | {f"{key}_star": value for key, value in endemic.items()}
    for key in ("disease_free_global", "endemic_global"):
        function, derivative = (theorems(study)[key][part]["expression"] for part in ("lyapunov", "derivative"))
        for _ in range(20):
            state = {compartment: draw.uniform(0.05, 1) for compartment in endemic}
            moving = rates(MODELS[name], values | state)
            ends = [{x: state[x] + step * moving[x] for x in state} for step in (1e-7, -1e-7)]
            slope = (by_python(function, values | ends[0]) - by_python(function, values | ends[1])) / 2e-7
            assert by_python(derivative, values | state) == pytest.approx(slope, rel=1e-5, abs=1e-6)
            assert key == "disease_free_global" or slope < 0


@pytest.mark.parametrize("name", ["saturated_treatment", *slow("reinfection hopf")])
def test_a_backward_bifurcation_refutes_global_stability(name):
    theorem = theorems(load(MODELS[name]))["disease_free_global"]
    assert theorem["status"] == "refuted"
    values, state = theorem["counterexample"], theorem["witness"]["equilibria"][0]["state"]
    outflow = values["g"] + values["mu"] + values.get("c", 0)
    assert values["b"] * values["A"] / values["mu"] / outflow < 1
    assert min(state.values()) > 0
    assert list(rates(MODELS[name], values | state).values()) == pytest.approx([0] * len(state), abs=1e-9)


def test_a_cycle_refutes_the_stability_of_the_endemic_state():
    found = theorems(load(MODELS["hiv"]))
    assert found["disease_free_global"]["status"] == "proved"
    assert found["endemic_global"]["status"] == found["endemic_local"]["status"] == "refuted"
    values = found["endemic_global"]["counterexample"]
    state = found["endemic_global"]["witness"]["equilibria"][0]["state"]

    def field(point):
        return np.array(list(rates(MODELS["hiv"], values | dict(zip(state, point, strict=True))).values()))

    point = np.array(list(state.values()))
    jacobian = np.array([(field(point + step) - field(point - step)) / step.sum() / 2 for step in np.diag(point) / 1e4])
    assert np.linalg.eigvals(jacobian).real.max() > 0


def test_competing_strains_have_no_endemic_state():
    found = theorems(load(MODELS["strains"]))
    assert found["disease_free_global"]["status"] == "proved"
    assert [found[f"endemic_{key}"]["status"] for key in ("existence", "local", "global")] == ["refuted"] * 3


def test_nothing_attracts_in_a_closed_epidemic():
    found = theorems(load(MODELS["closed_sir"]))
    assert [key for key, theorem in found.items() if theorem["status"] == "proved"] == ["positivity", "boundedness"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["seirs", "media", "siqrs"])
def test_a_true_theorem_that_is_out_of_reach_is_not_refuted(name):
    found = theorems(load(MODELS[name]))
    assert found["disease_free_global"]["status"] == "proved"
    assert found["endemic_global"]["status"] != "refuted"


def test_a_proof_that_needs_an_inequality_gives_it():
    theorem = theorems(load(MODELS["svirs"]))["disease_free_global"]
    assert theorem["status"] == "conditional"
    assert [condition["expression"] for condition in theorem["conditions"]] == ["w - z"]
    values = {"A": 1, "mu": 0.1, "v": 0.2, "w": 0.5, "z": 0.4, "g": 0.4, "b": 0.06}
    names = ["S", "V", "I", "R"]

    def field(_, state):
        return list(rates(MODELS["svirs"], values | dict(zip(names, state, strict=True))).values())

    assert solve_ivp(field, (0, 300), [1, 0, 20, 20], rtol=1e-7).y[:, -1] == pytest.approx([7.5, 2.5, 0, 0], abs=1e-4)


def test_infected_births_are_proved_for_shares_that_sum_to_1():
    found = theorems(load(FURTHER["infected_births"]))
    for key in ("positivity", "disease_free_global", "endemic_global"):
        assert found[key]["status"] == "proved"
        assert "starts with $S = 1 - I - R$" in found[key]["statement"]


def test_vaccination_with_waning_is_covered():
    assert theorems(bundled("seiprs_pneumonia"))["disease_free_global"]["status"] == "proved"


def test_imports_make_every_proof_conditional():
    theorem = theorems(bundled("seirs_pneumonia"))["disease_free_global"]
    (condition,) = theorem["conditions"]
    assert theorem["status"] == "conditional"
    assert (set(condition["expression"].split("*")), condition["relation"]) == ({"m", "N"}, "=")
