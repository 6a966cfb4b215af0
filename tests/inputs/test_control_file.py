from dataclasses import replace

import pytest
from control_problems import TWO_CONTROLS, VACCINATED
from support import faults_of

from epipipe.inputs.study import read_study

GOOD = {"until": "9", "controls": "{u: [0, 1]}", "minimise": "I + u^2"}


def written(folder, specimen=VACCINATED, more="", claims="", **changes):
    keys = "".join(f"  {key}: {value}\n" for key, value in (GOOD | changes).items() if value)
    return specimen.write(folder, f"control:\n{keys}{more}", claims)


@pytest.mark.parametrize(
    ("changes", "line", "words"),
    [
        ({"controls": "{uu: [0, 1]}"}, 3, '"uu" is not a row of the parameter table. Did you mean "u"?'),
        ({"controls": "{S: [0, 1]}"}, 3, '"S" is not a row'),
        ({"controls": "{u: [0.9, 0]}"}, 3, "the bounds of u run from 0.9 to 0. Put the lower one first"),
        ({"controls": "{u: [-1, 1]}"}, 3, "u may only run from 0 to inf"),
        ({"controls": "{u: 1}"}, 3, "must be two numbers"),
        ({"minimise": "I + cost*u^2"}, 4, '"cost"'),
        ({"minimise": ""}, 1, 'give either "minimise" or "maximise"'),
        ({"until": "0"}, 2, "greater than 0"),
        ({"terminal": "u*I"}, 5, "the terminal cost uses the control u"),
        ({"at_most": "{Q: 3}"}, 5, '"Q"'),
        ({"at_most": "{I: 3}", "at_least": "{I: 4}"}, 6, "at_most"),
        ({"cost": "u"}, 1, '"cost" and "effect" go together'),
        ({"cost": "u", "effect": "I", "strategies": "[[v]]"}, 7, '"v" is not a set of controls'),
        ({"scenarios": "[other]"}, 5, '"other" is not a scenario'),
    ],
)
def test_a_bad_setting_is_named_with_its_place(tmp_path, changes, line, words):
    said = faults_of(written(tmp_path, **changes))
    assert f"study.yaml, line {line}" in said
    assert words in said


@pytest.mark.parametrize(
    ("old", "new", "keys", "words"),
    [
        ("u=0", "u=0 v=0", {"controls": "{v: [0, 1]}"}, "no equation uses v"),
        ("R(0)=0", "R(0)=100*u", {}, "the row R(0) ties an initial value to a control"),
        ("beta=0.5", "beta=0.5*(1-u)", {"more": "schedule: {baseline: {3: {beta: 1}}}"}, "beta follows a control"),
        (" S(0)=990 I(0)=10 R(0)=0", "", {}, "needs initial values"),
    ],
)
def test_a_table_that_cannot_be_controlled_is_refused_with_the_cause(tmp_path, old, new, keys, words):
    specimen = replace(VACCINATED, values=VACCINATED.values.replace(old, new))
    assert words in faults_of(written(tmp_path, specimen, **keys))


def test_formulas_and_names_are_read_as_they_are_printed(tmp_path):
    specimen = replace(TWO_CONTROLS, values=TWO_CONTROLS.values + " B=3")
    keys = {
        "controls": "{u₂: [0, 1], u_1: [0, 1]}",
        "minimise": "",
        "minimize": "I + (B/2) u₁²",
        "cost": "u1",
        "effect": "βSI",
    }
    files = read_study(written(tmp_path, specimen, **keys))
    control = files.settings.control
    assert (control.minimise, control.effect) == ("B*u1^2/2 + I", "beta*S*I")
    assert control.strategies == [["u2"], ["u1"], ["u2", "u1"]]
    assert not [notice for notice in files.notices if "does not use" in notice]


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ("quantity: adjoint.Q, stated: 1", '"Q" cannot follow "adjoint"'),
        ("quantity: control.objective, stated: I", "Give the number"),
        ("quantity: control.u, stated: lambda_4", "lambda_4"),
        ("quantity: control.u, stated: lambda_1, when: beta > 1", 'takes no "when"'),
    ],
)
def test_a_bad_claim_on_control_is_refused(tmp_path, claim, words):
    assert words in faults_of(written(tmp_path, claims=f"a: {{{claim}}}"))


def test_a_claim_on_control_needs_the_problem(tmp_path):
    folder = VACCINATED.write(tmp_path, claims="a: {quantity: adjoint.S, stated: 0}")
    assert "needs an optimal control problem" in faults_of(folder)
