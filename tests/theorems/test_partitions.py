"""Shares that sum to less than 1. With them this is a staged model, whose theorems are all known to hold."""

import pytest
import sympy as sp
from auditing import assert_verdicts
from support import load
from zoo import Specimen

from epipipe.algebra.domain import Domain
from epipipe.model.symbols import symbol
from epipipe.theorems.certificates import System
from epipipe.theorems.checker.arithmetic import Arithmetic

THREE_FATES = Specimen(
    "S: A - b*S*I - mu*S; E: b*S*I - (k + mu)*E; I: (1 - p - q)*k*E - (g + mu)*I; R: (p + q)*k*E + g*I - mu*R",
    "E, I",
    "A=1 b=0.3 mu=0.1 k=0.2 p=0.3 q=0.2 g=0.1",
)
P, Q, X = map(symbol, "pqx")


def test_the_theorems_hold_on_that_condition_and_settle_a_claim():
    for theorem in load(THREE_FATES).proofs["theorems"]:
        assert theorem["status"] == "conditional"
        assert [condition["expression"] for condition in theorem["conditions"]] == ["1 - p - q"]
    assert_verdicts(
        THREE_FATES,
        {
            "endemic.global_stability = stable when R0 > 1": "confirmed",
            "disease_free.global_stability = stable when R0 > 1": "refuted",
        },
    )


@pytest.mark.parametrize(
    ("expression", "is_positive"),
    [
        (1 - P - Q, True),
        ((1 - P - Q) * X + P * Q, True),
        (1 - P**2 - Q**2, True),
        (1 - P - 2 * Q, False),
        (1 - P - Q - P * Q, False),
        (1 - P - Q * X, False),
        (P - Q, False),
    ],
)
def test_the_search_and_the_checker_know_the_simplex_and_no_more(expression, is_positive):
    domain = Domain.of(load(THREE_FATES).model)
    checker = Arithmetic(System({}, (), domain.bounds, tuple(domain.partitions)))
    assert (domain.sign(sp.expand(expression)) == 1) == is_positive
    assert checker.is_positive(expression) == is_positive
