from auditing import assert_verdicts
from zoo import Specimen

OPEN = "S: L - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I"
TEXTBOOK = "S: -beta*S*I/N; I: beta*S*I/N - gamma*I; R: gamma*I"


def test_the_textbook_r0_with_the_total_in_the_table():
    claims = {
        "R0 = β/γ": "confirmed",
        "R0 = 2.5 here": "confirmed",
        "R0 = beta*N/(1000*gamma)": "refuted",
        "sensitivity(gamma) = -1": "confirmed",
        "sensitivity(gamma) = -1 here": "confirmed",
        "sensitivity(N) = 0": "confirmed",
        "threshold(β) = gamma": "confirmed",
        "disease_free.S = N": "confirmed",
    }
    for start in ("990", "N-I(0)"):
        specimen = Specimen(TEXTBOOK, "I", f"beta=0.5 gamma=0.2 N=1000 S(0)={start} I(0)=10 R(0)=0")
        entries = assert_verdicts(specimen, claims)
        point = entries["R0 = beta*N/(1000*gamma)"]["counterexample"]
        assert abs(point["S(0)"] + point["I(0)"] + point["R(0)"] - point["N"]) < 1e-9 * point["N"]


def test_initial_values_that_sum_to_one():
    shares = Specimen(TEXTBOOK.replace("/N", ""), "I", "beta=0.5 gamma=0.2 S(0)=0.99 I(0)=0.01 R(0)=0")
    entries = assert_verdicts(shares, {"R0 = beta/gamma": "confirmed", "R0 = beta*N0/gamma": "confirmed"})
    assert "N0 = 1" in entries["R0 = beta/gamma"]["explanation"]


def test_derived_rows_follow_in_claims():
    entries = assert_verdicts(
        Specimen(OPEN, "I", "N0=500 mu=0.02 L=mu*N0 beta=0.001 gamma=0.1"),
        {
            "R0 = beta*N0/(gamma + mu)": "confirmed",
            "R0 = beta*L/(mu*(gamma + mu))": "confirmed",
            "R0 = beta*500/(gamma + mu)": "refuted",
            "endemic.S = N0/R0": "confirmed",
            "sensitivity(N0) = 1": "confirmed",
            "sensitivity(L) = 1": "confirmed",
            "sensitivity(mu) = -mu/(gamma + mu)": "confirmed",
            "sensitivity(mu) = -0.1667 here": "confirmed",
            "sensitivity(mu) = -1 - mu/(gamma + mu)": "equivalent",
            "sensitivity(mu) = -1.1667 here": "equivalent",
            "sensitivity(mu) = -1": "refuted",
            "threshold(N0) = 120 here": "confirmed",
            "threshold(mu) = beta*N0 - gamma": "confirmed",
            "endemic.count = 1 when beta*N0 > gamma + mu": "confirmed",
        },
    )
    assert "L = N0*mu" in entries["R0 = beta*N0/(gamma + mu)"]["explanation"].replace("mu*N0", "N0*mu")


def test_a_row_r0_that_fixes_beta():
    specimen = Specimen(OPEN, "I", "R0=3 mu=0.02 L=10 gamma=0.1 beta=R0*mu*(gamma+mu)/L")
    claims = {
        "R0 = R0": "confirmed",
        "sensitivity(gamma) = 0": "confirmed",
        "sensitivity(gamma) = negative": "equivalent",
        "disease_free.stability = stable when R0 < 1": "confirmed",
    }
    assert_verdicts(specimen, claims)
