"""Proofs with no Lyapunov function: Dulac's criterion, and that of Li and Muldowney."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp
from support import by_python, load
from theorem_models import FURTHER, MODELS

from epipipe.algebra.context import derive_context
from epipipe.model.symbols import symbol
from epipipe.theorems.checker.arithmetic import FalseCertificateError
from epipipe.theorems.checker.geometric import verify_contraction, verify_uniqueness
from epipipe.theorems.search.boundedness import find_totals
from epipipe.theorems.search.charts import uniqueness_proofs
from epipipe.theorems.search.endemic import invasions
from epipipe.theorems.search.geometric import contractions
from epipipe.theorems.search.setting import setting_of

SPECIMENS = MODELS | FURTHER
SICK, MU = symbol("I"), symbol("mu")


def theorem(name, key="endemic_global"):
    return next(item for item in load(SPECIMENS[name]).proofs["theorems"] if item["id"] == key)


@cache
def searched(name, search, may_assume=False):
    model = load(SPECIMENS[name]).model
    setting = setting_of(model, derive_context(model, 60), {name: model.equations[name] for name in model.core})
    return setting.system, next(search(setting, next(invasions(setting, find_totals(setting))), may_assume))


def refusals(verify, system, true, false):
    verify(system, true)
    found = []
    for proof in false:
        with pytest.raises(FalseCertificateError) as raised:
            verify(system, proof)
        found.append(str(raised.value))
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "method"),
    [("standard_deaths", "Dulac"), ("reinfection", "Dulac"), ("media_waning", "Dulac"), ("cured_cells", "Muldowney")],
)
def test_the_endemic_state_attracts_without_a_lyapunov_function(name, method):
    found = theorem(name)
    assert found["status"] == "proved" and found["lyapunov"] is None
    assert any(method in step["text"] for step in found["steps"])

    result = load(SPECIMENS[name]).at(b=4)
    (endemic,) = (item["state"] for item in result["equilibria"] if item["kind"] == "endemic")
    equations = dict(map(str.strip, equation.split(":")) for equation in SPECIMENS[name].equations.split(";"))

    def field(_, state):
        values = result["values"] | dict(zip(equations, state, strict=True)) | {"N": sum(state)}
        return [by_python(text, values) for text in equations.values()]

    for start in np.random.default_rng(1).uniform(0.01, 3, (3, len(equations))):
        end = solve_ivp(field, (0, 150), start, rtol=1e-7).y[:, -1]
        assert end == pytest.approx([endemic[compartment] for compartment in equations], rel=1e-3)


@pytest.mark.slow
def test_a_contraction_that_needs_an_inequality_gives_it():
    found = theorem("water_waning")
    assert found["status"] == "conditional"
    assert [condition["expression"] for condition in found["conditions"]] == ["g + mu - w"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["quarantine", "information", "staged_immunity"])
def test_a_model_with_cycles_has_no_such_proof(name):
    assert theorem(name, "endemic_existence")["status"] == "proved"
    assert theorem(name)["status"] in ("refuted", "undecided")


def test_false_proofs_of_uniqueness():
    system, proof = searched("standard_deaths", uniqueness_proofs)
    chart = proof.chart
    (plane,) = chart.reduction.planes
    unweighted = replace(chart.reduction, planes=(replace(plane, weights={}),))
    false = {
        "the determinant": replace(proof, determinant=2 * proof.determinant),
        "the Jacobian": replace(proof, chart=replace(chart, jacobian=chart.jacobian[::-1])),
        "each plane fixes one member": replace(proof, chart=replace(chart, eliminated=())),
        "a plane is invariant": replace(proof, chart=replace(chart, reduction=unweighted)),
        "the assumptions are about parameters": replace(proof, assumed={symbol("given"): SICK - 1}),
    }
    assert refusals(verify_uniqueness, system, proof, false.values()) == list(false)


def test_false_contractions():
    system, proof = searched("water_waning", contractions, may_assume=True)
    first, second = proof.blocks
    diagonal = tuple(
        tuple(entry if i == j else sp.S.Zero for j, entry in enumerate(row)) for i, row in enumerate(proof.majorant)
    )
    written_out = [
        replace(block, margins={key: margin.xreplace(proof.assumed) for key, margin in block.margins.items()})
        for block in proof.blocks
    ]
    false = {
        "the compound matrix": replace(proof, compound=proof.chart.jacobian),
        "the majorant": replace(proof, majorant=diagonal),
        "a slack is not negative": replace(proof, slacks=(-MU,)),
        "each row is in a block": replace(proof, blocks=(first,)),
        "a weight is positive": replace(proof, blocks=(replace(first, weight=-first.weight), second)),
        "a block's rate of growth": replace(proof, blocks=(replace(first, weight=sp.S.One), second)),
        "a block shrinks": replace(proof, blocks=tuple(written_out)),
    }
    assert refusals(verify_contraction, system, proof, false.values()) == list(false)
