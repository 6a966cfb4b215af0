import time

import numpy as np
import pytest
import sympy as sp
from support import bundled, by_python, load
from zoo import ZOO, Specimen, age_groups, contact, stages

from epipipe.algebra.analysis import analyse
from epipipe.algebra.budget import GaveUp, within_budget
from epipipe.algebra.domain import Domain
from epipipe.algebra.structure import Structure
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.model.errors import ComputationError
from epipipe.model.model import Bounds
from epipipe.model.notation import name_latex
from epipipe.model.parser import parse
from epipipe.model.symbols import symbol


@pytest.mark.parametrize("name", ZOO)
def test_r0_is_the_one_worked_out_by_hand(name):
    study = load(ZOO[name])
    expected = by_python(ZOO[name].r0, study.scenario.values)
    assert study.result["r0"] == pytest.approx(expected, rel=1e-10)
    if name != "limited_beds":
        formula, abbreviations = study.analysis_json["r0"]["expression"], study.analysis_json["abbreviations"]
        assert by_python(formula, study.result["values"], abbreviations) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("name", ["tuberculosis", "dengue", "two_groups", "ricker_births", "births_balance_deaths"])
def test_indices_match_differences_of_the_hand_formula(name):
    values = {key: float(value) for key, value in load(ZOO[name]).scenario.values.items()}
    for parameter, index in load(ZOO[name]).result["sensitivity"].items():
        up, down = (by_python(ZOO[name].r0, values | {parameter: values[parameter] * np.exp(s)}) for s in (1e-5, -1e-5))
        assert index == pytest.approx(np.log(up / down) / 2e-5, abs=1e-8)


@pytest.mark.parametrize("name", ["sir", "seir_standard", "tuberculosis", "dengue", "closed_sirs", "leaky_vaccine"])
def test_printed_formulas_agree_with_the_numbers(name):
    study = load(ZOO[name])
    proofs, result = study.proofs, study.result
    values = result["values"]
    for parameter, entry in next(iter(proofs["sensitivity"].values())).items():
        assert by_python(entry["expression"], values) == pytest.approx(result["sensitivity"][parameter], abs=1e-9)
        assert entry["sign"] in (
            "varies",
            "undecided",
            "positive" if result["sensitivity"][parameter] > 0 else "negative",
        )
    for parameter, roots in next(iter(proofs["critical_values"].values())).items():
        for root in (by_python(entry["expression"], values) for entry in roots if "sqrt" not in entry["expression"]):
            assert root <= 0 or by_python(ZOO[name].r0, values | {parameter: root}) == pytest.approx(1)
    (family,) = proofs["equilibria"]
    for state in (item["state"] for item in result["equilibria"] if item["kind"] == "endemic"):
        known = values | {f"{key}_star": value for key, value in state.items()}
        if polynomial := family["polynomial"]:
            root = by_python(
                polynomial["meaning"]["expression"],
                values | state,
                {k.name: str(v) for k, v in study.model.definitions.items()},
            )
            terms = [
                by_python(c["expression"], values) * root**power for power, c in enumerate(polynomial["coefficients"])
            ]
            assert abs(sum(terms)) < 1e-9 * max(map(abs, terms))
            known[polynomial["unknown"]] = root
        for key in ("state", "steps"):
            assert {k: by_python(entry["expression"], known) for k, entry in family[key].items()} == pytest.approx(
                state
            )


@pytest.mark.parametrize("name", ["seiqr_covid19", "two_strains", "logistic", "spillover", "within_host"])
def test_each_closed_form_in_both_its_shapes_is_an_equilibrium_of_the_scenario(name):
    study = load(ZOO[name]) if name in ZOO else bundled(name)
    families, found = study.proofs["equilibria"], [item["state"] for item in study.result["equilibria"]]
    assert len(families) == sum(item["kind"] != "disease_free" for item in study.result["equilibria"])
    for family in families:
        known = dict(study.result["values"])
        for key, entry in family["steps"].items():
            known[f"{key}_star"] = by_python(entry["expression"], known)
        state = {key: by_python(entry["expression"], known) for key, entry in family["state"].items()}
        assert {key: known[f"{key}_star"] for key in state} == pytest.approx(state)
        assert pytest.approx(state) in found


def test_sehar_as_a_paper_would_derive_it():
    proofs = bundled("sehar_ari").proofs
    (endemic,) = proofs["equilibria"]
    assert endemic["state"]["H"]["expression"] == "mu*(R0 - 1)/beta"
    assert (endemic["exists"], endemic["stability"]["status"]) == ("R0 > 1", "proved")
    assert sorted(factor["degree"] for factor in endemic["stability"]["factors"]) == [1, 1, 3]
    assert proofs["disease_free_stability"]["status"] == proofs["global_stability"]["status"] == "proved"
    assert proofs["bifurcation"]["E"]["direction"] == "forward"


def test_seiqr_is_bounded_and_has_a_boundary_equilibrium():
    proofs = bundled("seiqr_covid19").proofs
    assert [population["bound"]["expression"] for population in proofs["populations"]] == ["Lambda/mu"]
    assert [family["kind"] for family in proofs["equilibria"]] == ["endemic", "boundary"]
    assert {face["status"] for face in proofs["non_negativity"].values()} == {"proved"}


@pytest.mark.parametrize("name", ["leaky_vaccine", "saturated_treatment", "tuberculosis"])
def test_global_stability_is_not_claimed_where_the_bifurcation_can_be_backward(name):
    study = load(ZOO[name])
    (entry,) = study.proofs["bifurcation"].values()
    assert (entry["direction"], study.proofs["global_stability"]) == ("either", None)
    just_below = entry["examples"]["backward"] | {"beta": entry["examples"]["backward"]["beta"] * (1 - 1e-7)}
    result = study.at(**just_below)
    assert 0.999 < result["r0"] < 1
    assert "endemic" in [item["kind"] for item in result["equilibria"]]


def test_routes_of_transmission_sum_to_r0():
    study = load(ZOO["cholera"])
    routes = study.analysis_json["r0"]["components"]["I"]["routes"]
    values = {key: by_python(entry["expression"], study.result["values"]) for key, entry in routes.items()}
    assert values == pytest.approx({"I": 500 * 0.0002 / 0.22, "B": 500 * 0.2 * 1000 / (1e6 * 0.3 * 0.22)})
    assert [entry["expression"] for entry in study.proofs["debatable_terms"]] == ["xi*I"]


def test_the_user_may_choose_another_split():
    specimen = ZOO["cholera"]
    extra = "new_infections:\n  I: bh*S*I + be*S*B/(K + B)\n  B: xi*I"
    direct, indirect = 500 * 0.0002 / 0.22, 500 * 0.2 * 1000 / (1e6 * 0.3 * 0.22)
    result = load(Specimen(specimen.equations, specimen.infected, specimen.values, extra=extra)).result
    assert result["r0"] == pytest.approx((direct + np.sqrt(direct**2 + 4 * indirect)) / 2)


def test_our_names_neither_are_nor_look_like_the_users():
    study = load(Specimen("S: -k_1*S*I; I: k_1*S*I - (N0 + R0)*I", "I", "k_1=1 N0=2 R0=3 S(0)=9 I(0)=1"))
    assert study.result["values"] == {"k_1": 1, "N0": 2, "R0": 3, "N0_": 10, "S_dfe": 10, "k1_": 5, "R0_": 2}
    assert len({name_latex(name) for name in study.result["values"]}) == 7


def test_no_new_infections_is_an_error_that_asks_for_them():
    with pytest.raises(ComputationError, match="new_infections"):
        load(Specimen("E: -a*E; I: a*E - b*I", "E, I", "a=1 b=2")).analysis  # noqa: B018


def test_without_a_contact_term_a_compartments_own_growth_is_its_new_infections():
    study = load(Specimen("I: a*I - b*I", "I", "a=1 b=2"))
    assert study.result["r0"] == 0.5
    assert Structure(study.model).debatable == []


def test_the_formula_for_a_chain_grows_with_its_length():
    sizes = [sum(map(len, load(stages(count)).analysis_json["abbreviations"].values())) for count in (6, 12)]
    assert sizes[1] < 3 * sizes[0]


@pytest.mark.slow
def test_eighty_compartments_get_every_number():
    study = load(age_groups(16))
    contacts = np.array([[contact(i, j) * (10 + i) / (10 + j) for j in range(1, 17)] for i in range(1, 17)])
    expected = np.abs(np.linalg.eigvals(contacts)).max() * 0.25 / 0.251 * (0.6 + 0.4 * 0.5) / 0.201
    result = study.result
    assert (study.analysis_json["r0"]["expression"], result["equilibria_complete"]) == (None, False)
    assert result["r0"] == pytest.approx(expected)
    assert sum(index for name, index in result["sensitivity"].items() if name[0] == "c") == pytest.approx(1)
    assert [(item["kind"], item["stability"]) for item in result["equilibria"]] == [
        ("disease_free", "unstable"),
        ("endemic", "stable"),
    ]
    assert len(study.simulate(200).trajectory) == 81


def test_a_step_past_its_budget_is_stopped_and_said_so():
    assert within_budget(0.05, lambda: time.sleep(600)) == GaveUp("it did not finish within its budget of 0.05 s")


def test_with_no_budget_every_number_is_still_given():
    study = load(ZOO["dengue"])
    analysis = analyse(study.model, 1e-6)
    result = evaluate_scenario(study.model, analysis, study.scenario, 1e-6).to_json()
    assert "budget" in analysis.r0.reason
    assert result["r0"] == pytest.approx(by_python(ZOO["dengue"].r0, study.scenario.values))
    assert not result["equilibria_complete"]
    assert result["equilibria"][1]["state"] == pytest.approx(study.result["equilibria"][1]["state"])


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("a + 1 - p", "proved"),
        ("sqrt(a^2 + p) - a", "proved"),
        ("1 - exp(-a)", "proved"),
        ("a - p", "refuted"),
        ("(a - 1)^2 + 1e-9*p - 1e-30", "undecided"),
    ],
)
def test_sampling_is_never_taken_for_proof(text, status):
    expression = parse(text, ["a", "p"])
    outcome, point = Domain({symbol("p"): Bounds(0, 1)}).decide(expression)
    assert outcome == status
    assert point is None or expression.subs({name: sp.Rational(value) for name, value in point.items()}) < 0
