"""Formulas in the user's own names, critical values of rank two, and endemic states where recovery saturates."""

import pytest
from support import by_python, load
from zoo import ZOO, Specimen

from epipipe.algebra.context import derive_context
from epipipe.algebra.endemic import describe_family, find_families
from epipipe.algebra.sensitivity import critical_values

NAMED = Specimen(
    "S: Lambda - beta*S*(I + e*H) - mu*S; E: beta*S*(I + e*H) - a*E; I: s*E - (b + h)*I; H: h*I - b*H",
    "E, I, H",
    "N=1000 mu=0.01 c=0.01 p=0.2 u=0.5 e=0.5 s=0.19 g=0.07 d=0.02 h=0.1",
    extra="definitions: {Lambda: mu*N, beta: c*p*(1 - u), a: s + mu, b: g + d + mu}",
)


def test_r0_keeps_the_users_definitions():
    study = load(NAMED)
    formula, abbreviations = study.analysis_json["r0"]["expression"], study.analysis_json["abbreviations"]
    assert {"beta", "a", "b"} <= {name.name for name in study.model.formula(formula).free_symbols}
    assert [name for name in abbreviations if name.startswith("k")] == ["k1"]
    expected = 0.001 * 1000 * 0.95 / 0.2 * (1 + 0.5 * 0.1 / 0.1)
    assert (by_python(formula, study.scenario.values, abbreviations), study.result["r0"]) == pytest.approx(
        (expected,) * 2
    )


def test_indices_and_the_endemic_state_see_through_the_definitions():
    study = load(NAMED)
    values, (family,) = study.result["values"], study.proofs["equilibria"]
    assert by_python(study.proofs["sensitivity"]["E"]["u"]["expression"], values) == pytest.approx(-1)
    assert by_python(family["state"]["S"]["expression"], values) == pytest.approx(1000 / 7.125)
    assert family["exists"] == "R0 > 1"


def test_names_do_not_hide_that_mixing_is_proportionate():
    groups = range(1, 4)
    forces = {i: " + ".join(f"c{i}{j}*I{j}" for j in groups) for i in groups}
    equations = ";".join(f"S{i}: 1 - ({forces[i]})*S{i} - S{i}; I{i}: ({forces[i]})*S{i} - g*I{i}" for i in groups)
    contacts = ", ".join(f"c{i}{j}: a{i}*a{j}" for i in groups for j in groups)
    study = load(Specimen(equations, "I1, I2, I3", "a1=1 a2=2 a3=3 g=7", extra=f"definitions: {{{contacts}}}"))
    formula, abbreviations = study.analysis_json["r0"]["expression"], study.analysis_json["abbreviations"]
    assert by_python(formula, study.scenario.values, abbreviations) == pytest.approx(2)


def test_equal_abbreviations_are_merged():
    equations = ZOO["two_groups"].equations.replace("c*I1", "b*I1")
    abbreviations = load(Specimen(equations, "I1, I2", ZOO["two_groups"].values)).analysis_json["abbreviations"]
    assert sorted(abbreviations) == ["K_I1_I1", "K_I1_I2", "K_I2_I2", "S1_dfe", "k1"]


@pytest.mark.parametrize("d", [0.0001, 0.0009])
def test_critical_values_of_rank_two_hold_exactly_where_they_say(d):
    specimen = ZOO["two_groups"]
    study = load(specimen)
    context, values = derive_context(study.model, 60), study.at(a=0.0002, d=d)["values"]
    found = critical_values(context, *context.reproduction.components.values())
    assert {"a", "b", "c", "d"} <= found.keys()
    for name, entries in found.items():
        for entry in (record.to_json() for record in entries):
            moved = values | {name: by_python(entry["expression"], values)}
            condition = entry.get("if_positive", {"expression": "1"})["expression"]
            if moved[name] > 0:
                holds = by_python(condition, moved, study.analysis_json["abbreviations"]) > 0
                assert holds == (by_python(specimen.r0, moved) == pytest.approx(1))


def test_the_endemic_polynomial_where_recovery_saturates_and_the_disease_kills():
    recovery = "(m + c*b/(I + b))*I"
    equations = (
        f"S: A - d*S - beta*S*I/(S + I + R); I: beta*S*I/(S + I + R) - (d + nu)*I - {recovery}; R: {recovery} - d*R"
    )
    study = load(Specimen(equations, "I", "A=20 d=0.1 nu=1 m=10 c=0.45 beta=11.5 b=0.01"))
    context = derive_context(study.model, 60)
    (family,) = (describe_family(context, family, 1).to_json() for family in find_families(context))
    endemic = [item["state"] for item in study.result["equilibria"] if item["kind"] == "endemic"]
    assert (len(endemic), len(family["polynomial"]["coefficients"])) == (2, 3)
    for state in endemic:
        values = study.result["values"] | {"I_star": state["I"]}
        terms = [
            by_python(c["expression"], values) * state["I"] ** k
            for k, c in enumerate(family["polynomial"]["coefficients"])
        ]
        assert abs(sum(terms)) < 1e-9 * max(map(abs, terms))
        assert {
            name: by_python(entry["expression"], values) for name, entry in family["state"].items()
        } == pytest.approx(state)
