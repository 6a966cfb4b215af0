from fractions import Fraction

import numpy as np
import pytest
from support import faults_of

from epipipe.inputs.study import read_study
from epipipe.model.scenario import Scenario

MODEL = """equations:
  S: Lambda - beta*S*I - mu*S
  I: beta*S*I - (gamma + mu)*I
  R: gamma*I - mu*R
infected: [I]
"""
RATES = "symbol,value\nΛ,10\nβ,0.0006\nγ,0.09\nμ,0.01\n"
FOLLOWING = "symbol,value,big\nN0,1000,5000\nΛ,μ*N0,\nβ,0.0006,\nγ,0.09,\nμ,0.01,\nS(0),N0 - I(0),\nI(0),1,\nR(0),0,\n"


def saved(folder, table, model=MODEL, **others):
    (folder / "parameters.csv").write_text(table, encoding="utf-8")
    for name, text in {"model": model, **others}.items():
        (folder / f"{name}.yaml").write_text(text, encoding="utf-8")
    return folder


def baseline(*arguments, **others):
    return read_study(saved(*arguments, **others)).scenarios["baseline"]


def test_a_formula_is_worked_out_in_each_scenario_and_follows_its_rows(tmp_path):
    study = read_study(saved(tmp_path, FOLLOWING, study="sweeps: {size: {vary: {N0: [10, 90]}}}\nillustrative: [N0]"))
    big = Scenario.from_json(study.scenarios["big"].to_json())
    assert (big.values["Lambda"], big.initial["S"], study.notices) == (50, 4999, [])
    assert big.changed({"N0": 200}).rows.items() >= {"Lambda": 2, "S(0)": 199}.items()
    assert study.illustrative_rows("big") == ["Lambda", "N0", "S(0)"]


def test_a_formula_follows_the_schedule_but_an_initial_value_does_not(tmp_path):
    schedule = "schedule: {baseline: {5: {mu: 0.02}, 9: {N0: 100}, 12: {Lambda: 7}, 15: {mu: 0.5}}}"
    scenario = Scenario.from_json(baseline(tmp_path, FOLLOWING, study=schedule).to_json())
    assert [changes.get("Lambda") for changes in scenario.schedule.values()] == [20, 2, 7, None]
    assert not any("S(0)" in changes for changes in scenario.schedule.values())
    assert scenario.changed({"N0": 50}).schedule[5]["Lambda"] == 1
    assert list(scenario.schedule_with({"N0": np.array([50, 100])})[5]["Lambda"]) == [1, 2]


def test_a_varied_total_takes_its_population_along(tmp_path):
    table = FOLLOWING.replace("N0,1000,5000", "N0,S(0) + I(0) + R(0),").replace("N0 - I(0),", "970,1")
    scenario = baseline(tmp_path, table.replace("I(0),1,", "I(0),10,").replace("R(0),0,", "R(0),2*I(0),"))
    assert scenario.changed({"N0": 500}).initial == {"S": 485, "I": 5, "R": 10}
    assert scenario.changed({"N0": 500, "I(0)": 1}).initial == {"S": 497, "I": 1, "R": 2}


@pytest.mark.parametrize(
    ("cell", "expected"),
    [("ln(1) + 2", 2), ("1000 μ", 10), ("μγ", "0.0009"), (r"$\frac{\mu}{2}$", "0.005"), ("=(1 - γ)/2 [3]", "0.455"),
     (r"$6\times10^{-4}$ per day", "0.0006"), ('"min(μ, 0.5)"', "0.01")],
)  # fmt: skip
def test_cells_take_the_notation_of_equations(tmp_path, cell, expected):
    assert baseline(tmp_path, RATES.replace("Λ,10", f"Λ,{cell}")).values["Lambda"] == Fraction(expected)


def test_decimal_commas_in_formulas_and_beside_units(tmp_path):
    scenario = baseline(tmp_path, "simbol;nilai\nΛ;2,5*μ\nβ;0,0006 per hari\nγ;0,09 [1,2]\nμ;0,01\n")
    assert (scenario.values["Lambda"], scenario.values["gamma"]) == (Fraction("0.025"), Fraction("0.09"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Λ,10\nβ,0.0006", "Λ,2*β\nβ,Λ/2", "Lambda and beta are given in terms of one another"),
        ("Λ,10", "Λ,2*Λ", "in terms of itself"),
        ("Λ,10", "Λ,2*gama", 'Did you mean "gamma"'),
        ("Λ,10", "Λ,1/(μ - 0.01)", "divides by zero"),
        ("Λ,10", "Λ,μ - γ", "-0.08, below its minimum"),
        ("Λ,10", "Λ,μ*t", "depends on time"),
        ("Λ,10", "Λ,k^k\nk,1e9", "exponent"),
        ("Λ,10", "Λ,7-14 days", "range"),
        ("μ,0.01", "1/μ,0", "no reciprocal"),
        ("μ,0.01", "μ,0.01\n1/μ,100", "given twice"),
        ("μ,0.01", "μ,0.01\nS0,5\nI0,1", "none is given for R(0)"),
        ("μ,0.01", "μ,0.01\nS0,999\nI0,1\nR0,2.5", "none is given for R(0)"),
        ("μ,0.01", "μ,0.01\nS0,999\nI0,1\nℛ₀,6", "none is given for R(0)"),
        ("μ,0.01", "μ,0.01\nS(0),10.000\nI(0),1\nR(0),0", "decimals or thousands"),
        ("μ,0.01", "μ,0.01\nS(0),12.345\nI(0),100\nR(0),0", "decimals or thousands"),
        ("μ,0.01", "μ,0.01\nS(0),5\nI(0),1\nR0,2.5", "but not R(0)"),
        ("β,0.0006", "β,R0*γ\nS0,5\nI0,1\nR0,2.5", "none is given for R(0)"),
    ],
)
def test_faults(tmp_path, old, new, words):
    assert words in faults_of(saved(tmp_path, RATES.replace(old, new)))


@pytest.mark.parametrize("name", ["1/μ", "μ⁻¹", r"$\frac{1}{\mu}$", r"\mu^{-1}", "1 / (mu)"])
def test_a_row_for_a_reciprocal_inverts_its_value_unit_and_bounds(tmp_path, name):
    table = f"symbol,value,unit,min,max\nΛ,10\nβ,1\nγ,2*μ\n{name},100,days,50,200\n"
    rows = read_study(saved(tmp_path, table)).table.rows
    assert (rows["mu"].unit, rows["mu"].bounds) == ("1/days", (Fraction(1, 200), Fraction(1, 50)))
    assert (rows["mu"].values["baseline"], rows["gamma"].values["baseline"]) == (Fraction(1, 100), Fraction(1, 50))


@pytest.mark.parametrize(
    "rows",
    [
        "S0,500\nI_0,100\nR₀,400",
        "s0,500\nIo,100\ninit_R,400",
        "Variable,Initial value\nS(t0),500\nI(0),100\nR(0),400",
        "$S_{0}$,500\nI(t=0),100\nR_init,400",
        "N(0),1e3\nS0,N(0)-I(0)-R0\nI0,100\nR0,400",
    ],
)
def test_initial_values_as_papers_name_them(tmp_path, rows):
    assert baseline(tmp_path, RATES + rows).initial == {"S": 500, "I": 100, "R": 400}


def test_other_files_still_know_an_initial_row_by_its_typed_name(tmp_path):
    others = {"claims": "r: {quantity: R0, stated: beta*S0/gamma}", "study": "uncertainty: {ranges: {I0: [1, 2]}}"}
    study = read_study(saved(tmp_path, RATES + "S0,500\nI0,100\nR0,400", **others))
    assert study.table.rows["S0"].values["baseline"] == 500
    assert list(study.settings.uncertainty.ranges) == ["I(0)"]


def test_the_initial_value_of_a_definition_is_checked(tmp_path):
    table, model = RATES + "S(0),500\nI(0),100\nR(0),400\nN(0),", MODEL + "definitions: {N: S + I + R}"
    assert baseline(tmp_path, table + "1000", model).initial == {"S": 500, "I": 100, "R": 400}
    assert "give 1000" in faults_of(saved(tmp_path, table + "900", model))


def test_a_lone_r0_is_no_initial_value(tmp_path):
    assert baseline(tmp_path, RATES + "R0,6").initial == {}


@pytest.mark.parametrize(
    ("mu", "model", "expected"),
    [
        ("μ,0.01,per tahun", MODEL, ["2.73785e-05, not 0.01"]),
        ("μ,0.01 yr⁻¹,", "time_unit: days\n" + MODEL, ["2.73785e-05"]),
        ("1/μ,70,years", MODEL, ["3.91122e-05"]),
        ("μ,1/L,\nL,70,years", MODEL, ["25567.5, not 70"]),
        ("μ,70,days", MODEL, ["call its row 1/mu"]),
        ("μ,1/(365*L),\nL,70,years", MODEL, []),
        ("m,0.01,per year", MODEL + "definitions: {mu: m/365}", []),
        ("μ,0.01,1/day", MODEL, []),
        ("μ,1/100,days", MODEL, []),
        ("μ,1/70,years", MODEL, ["3.91122e-05"]),
        ("μ (per year),0.01,", MODEL, ["2.73785e-05"]),
    ],
)
def test_units_of_time_are_compared_and_never_converted(tmp_path, mu, model, expected):
    table = f"symbol,value,unit\nΛ,10,orang/hari\nβ,0.0006,1/(person day)\nγ,0.09,day^-1\n{mu}\n"
    findings = read_study(saved(tmp_path, table, model)).findings_of("baseline")
    assert len(findings) == len(expected)
    assert all(words in finding["message"] for words, finding in zip(expected, findings, strict=True))


def test_a_unit_in_a_header_or_a_description_is_compared_too(tmp_path):
    model = "time_unit: day\n" + MODEL.replace("beta*", "(1 - p)*beta*")
    table = (
        "Parameter,Description,Value (per year)\nΛ,Births per day,10\nβ,Contact (1/day),1\nγ,,365.25\n1/μ,,9\np,,0.5"
    )
    (finding,) = read_study(saved(tmp_path, table, model)).findings_of("baseline")
    assert "gamma would be 1, not 365.25" in finding["message"]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (RATES.replace("0.01", "1/65×365"), "not as 1/(65*365)"),
        (RATES.replace("value", "Value (×10^-3)"), "does not scale"),
        (RATES.replace("value", "value,unit").replace("0.01", "0.5,per 1000"), "does not scale"),
    ],
)
def test_a_value_that_may_be_meant_otherwise_gets_a_notice(tmp_path, table, words):
    assert words in read_study(saved(tmp_path, table)).notices[0]
