"""People reach hospital at the rate h, and recover 1/g after onset. So a stay lasts 1/g - 1/h, if that is positive."""

import pytest
from auditing import assert_verdicts
from support import by_python, load
from zoo import Specimen

EQUATIONS = "S: A - b*S*I - mu*S; I: b*S*I - (h + mu)*I; H: h*I - (r + mu)*H; R: r*H - mu*R"
HOSPITAL = Specimen(EQUATIONS, "I", "A=1 b=0.1 mu=0.1 h=0.5 g=0.2", extra="definitions: {r: 1/(1/g - 1/h)}")


@pytest.fixture(scope="module")
def theorems():
    return {theorem["id"]: theorem for theorem in load(HOSPITAL).proofs["theorems"]}


@pytest.mark.parametrize("key", ["positivity", "boundedness", "disease_free_global", "endemic_global"])
def test_a_theorem_holds_where_the_defined_rate_is_positive(theorems, key):
    [condition] = theorems[key]["conditions"]
    assert theorems[key]["status"] == "conditional" and theorems[key]["steps"]
    assert by_python(condition["expression"], {"g": 0.2, "h": 0.5}) > 0
    assert by_python(condition["expression"], {"g": 0.5, "h": 0.2}) < 0


def test_a_claim_is_not_refuted_by_a_negative_rate():
    assert_verdicts(HOSPITAL, {"endemic.global_stability = stable when R0 > 1": "confirmed"})
