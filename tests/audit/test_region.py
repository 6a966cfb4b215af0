import pytest
from auditing import assert_verdicts, judged
from support import by_python
from zoo import ZOO

from epipipe.model.errors import InputError


def test_when_limits_proofs_and_counterexamples():
    entries = assert_verdicts(
        ZOO["sir"],
        {
            "disease_free.stability = stable when R₀ < 1": "confirmed",
            "disease_free.stability = stable when β*L < mu*(gamma + mu)": "confirmed",
            "disease_free.stability = stable when R0 ≤ 1": "confirmed",
            "disease_free.global_stability = stable when R0 <= 1": "confirmed",
            "disease_free.global_stability = stable when β*L <= mu*(gamma + mu)": "confirmed",
            "disease_free.global_stability = stable when R0 <= 1.5": "refuted",
            "endemic.count = 1 when R0 >= 1": "undecidable",
            "disease_free.stability = stable when R0 < 2": "refuted",
            "disease_free.stability = unstable when 1 < R0 < 3": "confirmed",
            "endemic.count = 1 when R0 > 2": "confirmed",
            "endemic.count = 0 when R0 <= 1": "confirmed",
            "endemic.count = 1 when gamma > 10*mu": "refuted",
            "disease_free.global_stability = stable": "refuted",
            "disease_free.global_stability = stable here": "refuted",
        },
    )
    assert 1 < by_python(ZOO["sir"].r0, entries["disease_free.stability = stable when R0 < 2"]["counterexample"]) < 2
    point = entries["endemic.count = 1 when gamma > 10*mu"]["counterexample"]
    assert point["gamma"] > 10 * point["mu"]


def test_when_may_name_components():
    assert_verdicts(
        ZOO["two_strains"],
        {
            "R0 = b1*S/(g1 + mu) when R0[I1] > R0[I2]": "confirmed",
            "R0 = b1*S/(g1 + mu) when R0[I1] > 1": "refuted",
            "disease_free.stability = stable when R0[I1] < 1, R0[I2] < 1": "confirmed",
            "disease_free.stability = stable when R0[I1] < 1": "refuted",
            "disease_free.stability = unstable when R0[I2] > 1": "confirmed",
        },
    )


def test_a_second_stable_state_refutes_global_stability_below_the_threshold():
    claim = "disease_free.global_stability = stable when R0 < 1"
    entries = assert_verdicts(
        ZOO["leaky_vaccine"], {claim: "refuted", "disease_free.stability = stable when R0 < 1": "confirmed"}
    )
    assert by_python(ZOO["leaky_vaccine"].r0, entries[claim]["counterexample"]) < 1


def test_a_local_instability_refutes_global_stability():
    assert_verdicts(ZOO["allee"], {"endemic.global_stability = stable when R0 > 1": "refuted"})


@pytest.mark.parametrize(
    ("when", "words"),
    [
        ("R0", "not a list of inequalities"),
        ("R0 > 1,5", "not a list of inequalities"),
        ("R0 < 1 or R0 > 2", "not a list of inequalities"),
        ("I > 0", "I changes in time"),
        ("R0[S] > 1", "not an infected compartment"),
        ("gama > 1", "gamma"),
        ("R0 > 1 here", "Remove either"),
    ],
)
def test_a_fault_in_when(when, words):
    with pytest.raises(InputError, match=rf"claims.yaml, line 1.*{words}"):
        judged(ZOO["sir"], f"endemic.count = 1 when {when}")


def test_global_stability_is_confirmed_by_its_theorem():
    assert_verdicts(
        ZOO["sir"],
        {
            "disease_free.global_stability = stable when R0 < 1": "confirmed",
            "endemic.global_stability = stable when R0 > 1": "confirmed",
            "endemic.global_stability = stable here": "confirmed",
            "endemic.global_stability = unstable when R0 > 1": "undecidable",
        },
    )
