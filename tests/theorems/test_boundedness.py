"""Totals that are no plain sum of a population."""

from dataclasses import replace

import pytest
import sympy as sp
from support import load
from zoo import Specimen

from epipipe.theorems.checker.arithmetic import FalseCertificateError
from epipipe.theorems.checker.steps import Steps
from epipipe.theorems.search.boundedness import find_totals
from epipipe.theorems.search.setting import setting_of

IMMUNE_RESPONSE = Specimen(
    "x: l - d*x - b*x*y; y: b*x*y - a*y - p*y*z; z: c*y*z - h*z", "y", "l=10 d=0.1 b=0.01 a=0.5 p=1 c=0.1 h=0.1"
)
AGEING = Specimen(
    "S: n - b*S*(I + J) - a*S; I: b*S*(I + J) - (g + a)*I; U: a*S - b*U*(I + J) - m*U; J: a*I + b*U*(I + J) - g*J",
    "I, J",
    "n=1 b=0.1 a=0.1 g=1 m=0.02",
)


@pytest.mark.parametrize("specimen", [IMMUNE_RESPONSE, pytest.param(AGEING, marks=pytest.mark.slow)])
def test_the_disease_free_state_is_proved_globally_stable(specimen):
    statuses = {theorem["id"]: theorem["status"] for theorem in load(specimen).proofs["theorems"]}
    assert statuses["boundedness"] == statuses["disease_free_global"] == "proved"


def test_immune_cells_are_weighted_by_the_cells_that_they_kill_and_the_checker_sees_a_wrong_weight():
    model = load(IMMUNE_RESPONSE).model
    setting = setting_of(model, None, model.equations)
    *earlier, total = find_totals(setting)
    assert {str(name): str(weight) for name, weight in total.weights.items()} == {"z": "p/c"}
    Steps(setting.system).totals([*earlier, total])
    for weight in (sp.S.One, sp.S.Zero):
        with pytest.raises(FalseCertificateError):
            Steps(setting.system).totals([*earlier, replace(total, weights=dict.fromkeys(total.weights, weight))])
