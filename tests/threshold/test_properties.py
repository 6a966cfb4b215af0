"""What must hold of any model, on seeded random ones. EPIPIPE_MODELS and EPIPIPE_FIRST_SEED say which."""

import os
import tempfile

import numpy as np
import pytest
from random_models import RandomModel
from support import Loaded, by_python

from epipipe.algebra.domain import Domain
from epipipe.algebra.region import balances
from epipipe.algebra.structure import Structure
from epipipe.audit.evidence import Evidence
from epipipe.audit.verdicts import Auditor
from epipipe.model.claims import Claim
from epipipe.model.printing import to_text
from epipipe.numerics.system import rows_of
from epipipe.threshold.reproduction import reproduction_number

FIRST_SEED = int(os.environ.get("EPIPIPE_FIRST_SEED", 0))
SEEDS = range(FIRST_SEED, FIRST_SEED + int(os.environ.get("EPIPIPE_MODELS", 10)))


def loaded(specimen):
    with tempfile.TemporaryDirectory() as folder:
        return Loaded(specimen.write(folder))


@pytest.fixture(scope="module", params=SEEDS)
def model(request):
    return RandomModel(request.param)


@pytest.fixture(scope="module")
def study(model):
    return loaded(model.as_flows())


def test_r0_is_that_of_the_flows_made_as_infections(model, study):
    assert [check["status"] for check in study.result["checks"]] == ["passed", "passed"]
    assert model.vector(study.result["disease_free"]) == pytest.approx(model.disease_free, rel=1e-6, abs=1e-6)
    assert model.has_seasons or study.result["r0"] == pytest.approx(model.r0, rel=1e-7)


@pytest.mark.parametrize("typing", ["expanded", "factored", "renamed_and_reordered", "without_susceptibles"])
def test_r0_does_not_depend_on_the_typing(model, study, typing):
    if typing == "without_susceptibles" and model.population == "open":
        pytest.skip("the population's size changes")
    other = loaded(getattr(model, typing)())
    r0 = reproduction_number(other.model, other.analysis)(rows_of(other.scenario))
    assert r0 == pytest.approx(study.result["r0"], rel=1e-6)


def test_r0_is_above_one_where_a_small_seed_grows(model, study):
    excess = study.result["r0"] - 1
    assert abs(excess) < 1e-4 or np.sign(excess) == np.sign(model.growth)


def test_a_stable_equilibrium_attracts_a_nearby_start(model, study):
    stable = [item for item in study.result["equilibria"] if item["stability"] == "stable"]
    if not stable:
        pytest.skip("no equilibrium is stable")
    for item in stable:
        state = model.vector(item["state"])
        # People are moved and none are added, since stability holds within a conserved total.
        start = state + 1e-4 * model.vector({"S": -1, model.stages[0]: 1})
        end = model.run(start, 15 / -item["max_real_eigenvalue"])
        compared = [name in item["state"] for name in model.names]
        assert np.abs(end - state)[compared].max() < 1e-5


def test_an_invariant_region_keeps_a_start_on_its_edge(model, study):
    regions = [item for item in balances(Structure(study.model), Domain.of(study.model)) if item.kind != "undecided"]
    regions = [item for item in regions if item.bound is None or model.values.get("mu") != 0]
    if not regions:
        pytest.skip("no region was found")
    shares = np.random.default_rng(0).uniform(0.1, 1, len(model.names))
    for region in regions:
        inside = [model.names.index(name.name) for name in region.compartments]
        edge = 100 if region.bound is None else by_python(to_text(region.bound), model.values)
        start = shares.copy()
        start[inside] *= edge / start[inside].sum()
        for end in (model.run(start, until) for until in (0.1, 5)):
            assert end.min() > -1e-8
            assert end[inside].sum() <= edge * (1 + 1e-7)


def test_a_printed_formula_is_confirmed_and_a_tenth_more_is_refuted(model, study):
    analysis = study.analysis
    if analysis.r0.expression is None:
        pytest.skip("R0 has no formula")
    formula = to_text(next(iter(reproduction_number(study.model, analysis).formulas.values())))
    quantity = f"R0[{analysis.blocks[0][0]}]" if len(analysis.blocks) > 1 else "R0"
    claims = [Claim("same", quantity, "formula", formula), Claim("more", quantity, "formula", f"11*({formula})/10")]
    evidence = Evidence(study.model, analysis, study.scenario, study.result_record)
    entries = Auditor({"baseline": evidence}, {"baseline": []}, 60).audit(claims)
    assert [entry.verdict for entry in entries] == ["confirmed", "refuted"]
