import tempfile
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest
from support import CLOSED_SIR, STUDIES, Loaded, bundled, by_python, load
from zoo import ZOO

from epipipe.audit.digits import judge_number
from epipipe.audit.evidence import Evidence
from epipipe.audit.verdicts import Auditor
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.stages.task import plain
from epipipe.trajectories.simulation import simulate


def audited(study, files=None, until=400):
    files, model, analysis = files or study.files, study.model, study.proofs
    until = files.settings.simulate.until or until
    evidence = {
        name: Evidence(
            model, analysis, scenario, plain(evaluate_scenario(model, analysis, scenario, 60)),
            plain(simulate(model, analysis, scenario, until, 2).summary),
        )
        for name, scenario in files.scenarios.items()
    }  # fmt: skip
    claims = [claim for claim, _ in files.claims]
    entries = Auditor(evidence, {name: files.illustrative_rows(name) for name in evidence}, 60).audit(claims)
    return {claim.id: entry for claim, entry in zip(claims, entries, strict=True)}


def verdict_on(name, quantity, stated, scenario="", study=""):
    specimen = ZOO.get(name, CLOSED_SIR)
    claims = f'x: {{quantity: "{quantity}", stated: "{stated}", scenario: "{scenario}"}}'
    with tempfile.TemporaryDirectory() as folder:
        return audited(load(specimen), Loaded(specimen.write(Path(folder), study, claims)).files)["x"]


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


def test_the_bundled_papers():
    entries = {
        (path.name, key): entry for path in STUDIES.iterdir() for key, entry in audited(bundled(path.name)).items()
    }
    assert Counter(entry["verdict"] for entry in entries.values()) == {
        "confirmed": 63,
        "close": 5,
        "refuted": 10,
        "undecidable": 5,
    }
    assert "each other's place" in entries["seirs_pneumonia", "endemic_e_formula"]["likely_cause"]
    cause = entries["sir_influenza", "immune_good"]["likely_cause"]
    assert "q = 0.35" in cause
    assert "p = 0.74" in cause
    assert entries["seiqr_covid19", "threshold_i"]["computed"].startswith("0.18075")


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


def test_the_square_of_r0_is_offered_as_a_cause():
    assert "square of R0" in verdict_on("dengue", "R0", f"({ZOO['dengue'].r0})^2")["likely_cause"]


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
    specimen = type(CLOSED_SIR)(
        "S: mu - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I; C: beta*S*I",
        "I",
        f"mu={births} beta=0.5 gamma=0.1 S(0)=0.999 I(0)=0.001 C(0)=0",
    )
    study = Loaded(
        specimen.write(tmp_path, claims=f"x: {{quantity: {quantity}, stated: {stated}, scenario: baseline}}")
    )
    assert audited(study, until=None)["x"]["verdict"] in verdicts


def test_an_r0_on_the_wrong_side_of_one_is_refuted(tmp_path):
    specimen = type(CLOSED_SIR)(CLOSED_SIR.equations, "I", CLOSED_SIR.values.replace("0.0005", "0.00020004"))
    study = Loaded(specimen.write(tmp_path, claims="x: {quantity: R0, stated: 0.9999, scenario: baseline}"))
    assert audited(study)["x"]["verdict"] == "refuted"
