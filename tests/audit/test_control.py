from dataclasses import replace

import pytest
from control_problems import SEIR, SEIR_GOAL, VACCINATED, posed
from zoo import Specimen

OF_S = "λ1*(d + c*I + u - b) - λ2*c*I - λ4*u"
OF_I = "-A - b*λ_S + c*S*(λ_S - λ_E) + (g + a + d)*λ_I - g*λ_R"


def judged(quantity, stated, specimen=SEIR, goal=SEIR_GOAL + ", starts: 1", scenario="", more=""):
    claim = f"a: {{quantity: {quantity}, stated: '{stated}', scenario: '{scenario}'}}"
    return posed(specimen, goal, more, claim).claims().iloc[0]


@pytest.mark.parametrize(
    ("quantity", "stated", "verdict", "cause"),
    [
        ("adjoint.S", OF_S, "confirmed", ""),
        ("adjoint.I", OF_I, "confirmed", ""),
        ("adjoint.S", OF_S.replace("- λ4", "+ λ4"), "refuted", ""),
        ("adjoint.S", f"-({OF_S})", "refuted", "minus sign"),
        ("adjoint.S", OF_S.replace(" - b", ""), "refuted", "N is treated as a constant"),
        ("adjoint.I", OF_I.replace("-A", "A"), "refuted", "opposite sign"),
        ("control.u", "min(0.9, max(0, S*(λ1 - λ4)/2))", "confirmed", ""),
        ("control.u", "max(0, min(S*(λ1 - λ4)/2, 0.9))", "confirmed", ""),
        ("control.u", "S*(λ1 - λ4)/2", "confirmed", ""),
        ("control.u", "min(1, max(0, S*(λ1 - λ4)/2))", "refuted", ""),
        ("control.u", "min(0.9, max(0, S*(λ4 - λ1)/2))", "refuted", ""),
        ("control.u", "min(0.9, max(0, S*λ1/2))", "refuted", ""),
    ],
)
def test_formulas(quantity, stated, verdict, cause):
    found = judged(quantity, stated)
    assert found["verdict"] == verdict
    assert cause in found["likely_cause"]


def test_what_the_product_derives_is_confirmed_and_a_tenth_more_is_not():
    hamiltonian = posed(SEIR, SEIR_GOAL).optimality()["hamiltonian"]["expression"]
    assert judged("control.hamiltonian", hamiltonian)["verdict"] == "confirmed"
    assert judged("control.hamiltonian", f"1.1*({hamiltonian})")["verdict"] == "refuted"


def test_a_formula_with_the_values_put_in_holds_only_in_its_scenario():
    stated = OF_I.replace("-A", "-0.1")
    assert judged("adjoint.I", stated, scenario="baseline")["verdict"] == "confirmed"
    assert judged("adjoint.I", stated)["verdict"] == "refuted"


def test_a_conserved_total_may_be_held_constant():
    equations = VACCINATED.equations.replace("1000", "N")
    specimen = Specimen(equations, "I", VACCINATED.values, extra="definitions:\n  N: S + I + R")
    goal = "until: 9, controls: {u: [0, 1]}, minimise: I + u^2"
    assert judged("adjoint.S", "(λ1 - λ2)*β*I/N + (λ1 - λ3)*u", specimen, goal)["verdict"] == "equivalent"


def test_a_switching_function_with_a_named_weight():
    specimen = replace(VACCINATED, values=VACCINATED.values + " C=300")
    goal = "until: 9, controls: {u: [0, 1]}, minimise: I + 300*u"
    assert judged("control.u", "C + (λ3 - λ1)*S", specimen, goal)["verdict"] == "confirmed"


@pytest.mark.parametrize(("stated", "verdict"), [("24.19", "confirmed"), ("26.6", "refuted"), ("22.0", "undecidable")])
def test_a_lower_cost_than_ours_is_not_refuted_by_a_local_optimum(stated, verdict):
    pytest.importorskip("casadi")
    assert judged("control.objective", stated, scenario="baseline")["verdict"] == verdict


def test_a_cost_from_illustrative_weights_is_not_judged():
    pytest.importorskip("casadi")
    assert judged("control.objective", "26.6", more="illustrative: [A]")["verdict"] == "undecidable"
