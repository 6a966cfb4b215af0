from dataclasses import replace
from decimal import Decimal

import pytest
from auditing import assert_verdicts, audited, judged
from support import CLOSED_SIR, Loaded, by_python
from zoo import ZOO, Specimen

from epipipe.audit.digits import judge_number


def verdict_on(name, quantity, stated, scenario="", study=""):
    claim = f"{quantity} = {stated} here" if scenario else f"{quantity} = {stated}"
    return judged(ZOO.get(name, CLOSED_SIR), claim, study=study)[0]


@pytest.mark.parametrize(
    ("printed", "computed", "verdict"),
    [
        ("1.68", 1.6849, "confirmed"),
        ("1.68", 1.6899, "confirmed"),
        ("-1.68", -1.6899, "confirmed"),
        ("1.6", 1.69, "refuted"),
        ("1.6800", 1.681, "close"),
        ("1.6800", 1.69, "refuted"),
        ("2", 2.09, "confirmed"),
        ("2", 2.4, "refuted"),
        ("9.27e6", 9273125, "confirmed"),
        ("0", 0.3, "refuted"),
    ],
)
def test_printed_digits(printed, computed, verdict):
    assert judge_number(Decimal(printed), computed) == verdict


@pytest.mark.parametrize(
    ("name", "quantity", "stated", "verdict"),
    [
        ("sir", "R0", "beta*S/(gamma + mu)", "confirmed"),
        ("sir", "R0", "1.0000001*beta*S/(gamma + mu)", "refuted"),
        ("sir", "R0", "beta*500/(gamma + mu)", "refuted"),
        ("sir", "threshold(beta)", "mu*(gamma + mu)/L", "confirmed"),
        ("sir", "threshold(beta)", "mu*gamma/L", "refuted"),
        ("sir", "sensitivity(beta)", "1", "confirmed"),
        ("sir", "sensitivity(gamma)", "-gamma/(gamma + mu)", "confirmed"),
        ("sir", "sensitivity(gamma)", "positive", "refuted"),
        ("sir", "endemic.stability", "stable", "confirmed"),
        ("sir", "disease_free.stability", "unstable", "refuted"),
        ("sir", "endemic.count", "1", "refuted"),
        ("imported", "endemic.count", "1", "confirmed"),
        ("two_strains", "endemic.count", "0", "confirmed"),
        ("two_strains", "R0", ZOO["two_strains"].r0, "confirmed"),
        ("two_strains", "R0", "b2*S/(g2 + mu)", "refuted"),
        ("two_groups", "R0", ZOO["two_groups"].r0, "confirmed"),
        ("dengue", "R0", ZOO["dengue"].r0, "confirmed"),
        ("allee", "endemic.stability", "stable", "refuted"),
        ("leaky_vaccine", "endemic.stability", "stable", "refuted"),
        ("leaky_vaccine", "endemic.V", "phi*S/(sigma*beta*I + mu + theta)", "confirmed"),
        ("media", "endemic.R", "gamma*I/mu", "confirmed"),
        ("media", "endemic.stability", "stable", "undecidable"),
    ],
)
def test_general_claims(name, quantity, stated, verdict):
    entry = verdict_on(name, quantity, stated)
    assert entry["verdict"] == verdict, entry
    assert (
        entry["method"]
        in {"confirmed": ("identity", "proof"), "refuted": ("counterexample",), "undecidable": ("none",)}[verdict]
    )


def test_a_refuted_formula_comes_with_the_right_one_and_values_that_tell_them_apart():
    entry = verdict_on("sir", "R0", "beta*500/(gamma + mu)")
    right, stated = (by_python(text, entry["counterexample"]) for text in (ZOO["sir"].r0, "beta*500/(gamma + mu)"))
    assert by_python(entry["computed_formula"], entry["counterexample"]) == pytest.approx(right)
    assert stated != pytest.approx(right)


@pytest.mark.parametrize(
    ("name", "quantity", "stated", "study", "verdict"),
    [
        ("sir", "threshold(beta)", "2.4e-4", "illustrative: [beta]", "confirmed"),
        ("sir", "R0", "4.17", "illustrative: [beta]", "undecidable"),
        ("sir", "disease_free.S", "500", "illustrative: [beta]", "confirmed"),
        ("sir", "peak.I", "200", "", "undecidable"),
        ("closed", "R0", "2.5", "illustrative: [S(0)]", "undecidable"),
        ("closed", "peak.I", "237.5", "", "confirmed"),
        ("leaky_vaccine", "endemic.stability", "unstable", "", "confirmed"),
        ("leaky_vaccine", "endemic.count", "1", "", "refuted"),
        ("saturated_treatment", "threshold(k)", "1", "", "refuted"),
        ("two_strains", "endemic.I1", "10", "", "refuted"),
    ],
)
def test_claims_about_a_scenario(name, quantity, stated, study, verdict):
    assert verdict_on(name, quantity, stated, "baseline", study)["verdict"] == verdict


@pytest.mark.parametrize(
    ("births", "quantity", "stated", "verdicts"),
    [
        ("0.01", "final.S", "0.22000", ["confirmed"]),  # (gamma + mu)/beta
        ("0.01", "final.S", "0.223", ["refuted"]),
        ("3.914e-5", "final.S", "0.200", ["confirmed", "undecidable"]),  # I falls below 1e-150 between outbreaks.
        ("0.01", "final.C", "1", ["undecidable"]),
        ("0.01", "peak.C", "1", ["undecidable"]),
        ("0", "final.S", "0.00697", ["confirmed"]),  # log(S/0.999) = 5*(S - 1)
    ],
)
def test_an_end_time_that_nobody_gave_decides_no_claim(tmp_path, births, quantity, stated, verdicts):
    specimen = Specimen(
        "S: mu - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I; C: beta*S*I",
        "I",
        f"mu={births} beta=0.5 gamma=0.1 S(0)=0.999 I(0)=0.001 C(0)=0",
    )
    study = Loaded(
        specimen.write(tmp_path, claims=f"x: {{quantity: {quantity}, stated: {stated}, scenario: baseline}}")
    )
    assert audited(study, until=None)["x"]["verdict"] in verdicts


def test_an_r0_on_the_wrong_side_of_one_is_refuted(tmp_path):
    specimen = Specimen(CLOSED_SIR.equations, "I", CLOSED_SIR.values.replace("0.0005", "0.00020004"))
    study = Loaded(specimen.write(tmp_path, claims="x: {quantity: R0, stated: 0.9999, scenario: baseline}"))
    assert audited(study)["x"]["verdict"] == "refuted"


def test_a_marginal_eigenvalue_decides_nothing():
    at_threshold = Specimen(ZOO["sir"].equations, "I", "L=10 mu=0.01 beta=0.0001 gamma=0.09")
    assert_verdicts(
        at_threshold,
        {f"disease_free.stability = {word} here": "undecidable" for word in ("stable", "unstable")},
    )


def test_an_incomplete_list_of_equilibria_decides_only_what_it_shows():
    # Both strains have R0 = 3, so they coexist on a whole segment.
    equal = Specimen(ZOO["two_strains"].equations, "I1, I2", "L=10 mu=0.01 b1=0.0003 b2=0.0006 g1=0.09 g2=0.19")
    claims = ["endemic.count = 0", "endemic.I1 = 10", "endemic.stability = stable"]
    assert_verdicts(equal, {f"{claim} here": "undecidable" for claim in claims})
    assert_verdicts(ZOO["media"], {"endemic.count = 0 here": "refuted", "endemic.count = 1 here": "undecidable"})
    assert_verdicts(CLOSED_SIR, {"endemic.count = 0 here": "confirmed"})


def test_a_failed_second_opinion_decides_nothing():
    def fail(evidence):
        checks = [{"code": "r0", "status": "failed", "message": "They disagree."}]
        return replace(evidence, result=evidence.result.changed(checks=checks))

    for entry in judged(ZOO["sir"], "R0 = 4.17 here", "R0 = 9.99 here", alter=fail):
        assert entry["verdict"] == "undecidable"
        assert "They disagree." in entry["explanation"]


def test_a_proof_that_the_numbers_contradict_confirms_nothing():
    def falsify(evidence):
        *others, endemic = evidence.result.equilibria
        equilibria = [*others, endemic.changed(stability="unstable")]
        return replace(evidence, result=evidence.result.changed(equilibria=equilibria))

    (entry,) = judged(ZOO["sir"], "endemic.stability = stable", alter=falsify)
    assert entry["verdict"] == "undecidable"
    assert [check["status"] for check in entry["checks"]] == ["failed"]


def test_a_peak_of_a_run_that_did_not_settle_is_undecidable():
    def unsettle(evidence):
        return replace(evidence, simulation=evidence.simulation.changed(settled=False))

    assert judged(CLOSED_SIR, "peak.I = 237.5 here", alter=unsettle)[0]["verdict"] == "undecidable"


def test_nothing_is_confirmed_vacuously():
    burning_out = Specimen(
        "S: -beta*S*I; E: beta*S*I - sigma*E; I: sigma*E - gamma*I",
        "E, I",
        "beta=0.0005 sigma=0.2 gamma=0.2 S(0)=990 E(0)=0 I(0)=10",
    )
    claims = ["endemic.I = 42", "endemic.I = positive", "endemic.I = sigma*E/gamma", "endemic.stability = stable"]
    assert {entry["verdict"] for entry in judged(burning_out, *claims)} <= {"refuted", "undecidable"}
    claims = ["R0 = R0", "endemic.I = I", "sensitivity(beta) = 1 when R0 > 2 and R0 < 1"]
    assert_verdicts(ZOO["sir"], dict.fromkeys(claims, "undecidable"))


def test_a_counterexample_keeps_the_shares_of_a_whole_below_one():
    specimen = Specimen(
        "S: (1 - p - q)*L - beta*S*I - mu*S + w*V; V: p*L - (w + mu)*V; I: beta*S*I - (g + mu)*I",
        "I",
        "p=0.2 q=0.1 L=10 beta=0.001 mu=0.02 w=0.5 g=0.1",
    )
    # The error shows only where p + q > 1.
    stated = "(abs(1 - p - q)*L + w*p*L/(w + mu))/mu"
    assert judged(specimen, f"disease_free.S = {stated}")[0]["verdict"] != "refuted"


def test_claims_take_the_notation_of_papers():
    specimen = Specimen(ZOO["sir"].equations.replace("beta", "beta_1"), "I", "L=10 mu=0.01 beta_1=0.0003 gamma=0.09")
    claims = [
        r"\mathcal{R}_0 = \frac{\beta_1 L}{\mu(\gamma+\mu)}",
        r"threshold(\beta_1) = 1e-4 here",
        "sensitivity(β₁) = 1",
        r"endemic.I = \frac{L - \mu S^*}{\gamma+\mu}",
        r"endemic.I = \frac{\mu}{\beta_1}(R_0 - 1) when $\mathcal{R}_0 > 1$",
        "R₀ = β₁S^0/(γ+μ)",
        "endemic.S = S⁰/R0",
    ]
    assert_verdicts(specimen, dict.fromkeys(claims, "confirmed"))


def test_a_model_with_no_r0_still_has_claims():
    specimen = Specimen(ZOO["sir"].equations.replace("S*I", "S*I^0.7"), "I", ZOO["sir"].values)
    claims = {"R0 = beta*S/(gamma + mu)": "undecidable", "disease_free.S = L/mu": "confirmed"}
    assert_verdicts(specimen, claims | {"endemic.count = 0": "refuted"})
