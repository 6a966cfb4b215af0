"""What a report says, from results made in this process."""

import re
from dataclasses import replace

import pytest
import sympy as sp
from support import CLOSED_SIR, load
from zoo import Specimen

from epipipe.language.catalogue import writing_in
from epipipe.model.symbols import symbol
from epipipe.report import html, tex
from epipipe.report.document import Document, Paragraph, Theorem, TheoremNumber, Working
from epipipe.report.outcome import outcome_of
from epipipe.report.study import study_report
from epipipe.report.subject import About, ScenarioResults, Subject, SweepResults
from epipipe.report.summary import SummaryRow, with_results
from epipipe.report.wording import say
from epipipe.results.figures import FigureEntry
from epipipe.results.formula import Expression
from epipipe.results.record import Check
from epipipe.results.simulation import Simulation
from epipipe.results.sweep import Sweep

SIR = "S: -beta*S*I/N; I: beta*S*I/N - gamma*I; R: gamma*I"
WITH_BIRTHS = "S: L - beta*S*I - mu*S; I: beta*S*I - (gamma + mu)*I"


def results_of(specimen):
    loaded = load(specimen)
    return loaded.result_record, Simulation.from_json(loaded.simulate(60).summary)


def subject_of(specimen, sweeps=()):
    loaded, (result, simulation) = load(specimen), results_of(specimen)
    scenario = ScenarioResults("base", "base", [], loaded.scenario, result, simulation, sweeps, None, None, [])
    analysis = loaded.proofs_record
    diagram = FigureEntry(name="flow_diagram", kind="flow_diagram", files=[])
    return Subject(About("Title", "", "", {}, [], {}, {}, []), loaded.model, analysis, [scenario], [], [diagram])


def prose_of(subject):
    return re.sub(r"<[^>]*>", "", html.render(study_report(subject)).partition("<main>")[2])


@pytest.mark.parametrize(
    ("start", "short", "words"),
    [
        ("S(0)=999 I(0)=1 R(0)=0", "outbreak", "There is an outbreak."),
        ("S(0)=300 I(0)=1 R(0)=699", "no outbreak", "R(t) starts at 0.6,"),
        ("S(0)=1000 I(0)=0 R(0)=0", "no outbreak", "shows no outbreak"),
    ],
)
def test_an_outbreak_is_told_only_where_the_simulation_has_one(start, short, words):
    result, simulation = results_of(Specimen(SIR, "I", f"beta=0.5 gamma=0.25 N=1000 {start}"))
    assert result.r0 == pytest.approx(2)
    assert outcome_of(result, simulation).short == short
    assert words in outcome_of(result, simulation).sentence
    assert "There is an outbreak" not in outcome_of(result).sentence


def test_a_disease_that_dies_out_may_first_grow():
    # R0 = beta*L/mu/0.12 = 0.5, and R(0) = beta*S(0)/0.12 = 2.
    values = "L=10 beta=0.00012 mu=0.02 gamma=0.1 S(0)=2000 I(0)=1"
    outcome = outcome_of(*results_of(Specimen(WITH_BIRTHS, "I", values)))
    assert outcome.short == "dies out"
    assert outcome.sentence.endswith("R(t) starts above 1, at 2.")


def test_no_stable_state_is_denied_from_an_incomplete_list():
    result, _ = results_of(Specimen(WITH_BIRTHS, "I", "L=10 beta=0.001 mu=0.02 gamma=0.1 S(0)=500 I(0)=1"))
    unstable = result.changed(equilibria=[item.changed(stability="unstable") for item in result.equilibria])
    assert outcome_of(unstable).short == "invades, no stable state"
    assert outcome_of(unstable.changed(equilibria_complete=False)).short == "invades"


def test_nothing_that_rests_on_a_withheld_r0_is_printed():
    # A sweep is its own job, and may not have noticed what the check did.
    sweep = Sweep.from_json(load(CLOSED_SIR).sweep("beta", 0, 0.001))
    subject = subject_of(CLOSED_SIR, [SweepResults("beta", "beta", sweep, None)])
    (scenario,) = subject.scenarios
    threshold = f"{sweep.thresholds[0]:.6g}"
    assert threshold in prose_of(subject)
    assert "none failed" in prose_of(subject)
    failed = Check(code="r0", status="failed", message="Two routes were compared.")
    result = scenario.result.changed(r0=None, checks=[failed])
    prose = prose_of(replace(subject, scenarios=[replace(scenario, result=result)]))
    assert "A check failed" in prose
    assert "failedTwo routes" in prose
    assert threshold not in prose
    assert "There is an outbreak" not in prose
    assert with_results(SummaryRow("study"), ["I"], result, scenario.simulation, [sweep]).thresholds is None


def test_a_model_without_r0_still_has_a_report():
    equations = "S: -beta*S*I^0.7; I: beta*S*I^0.7 - gamma*I"
    prose = prose_of(subject_of(Specimen(equations, "I", "beta=0.001 gamma=0.2 S(0)=990 I(0)=10")))
    assert "The model has no ℛ0 at these values" in prose.replace("&#x0211B;", "ℛ")
    assert "Time of peak" in prose


def test_a_tied_total_and_derived_rows_are_said():
    values = "beta=2*gamma gamma=0.25 N=1000 S(0)=999 I(0)=1 R(0)=0"
    prose = prose_of(subject_of(Specimen(SIR, "I", values)))
    assert "N stands for the total population" in prose
    assert "These rows are computed from others" in prose


@pytest.mark.parametrize("text", ["0^n*beta", "nan()", "1/0", "exp(-a*0^n)/gamma", "log(0)*a", "a^(-n)*" * 30 + "b"])
def test_odd_formulas_are_typeset(text):
    math = subject_of(CLOSED_SIR).math
    long = math.read(Expression(text)) * sp.Add(*(symbol(f"k{index}") for index in range(30)))
    blocks = [math.equation("x", Expression(text)), math.equation("x", long), Paragraph(math.inline(long))]
    shown = re.sub(r"<[^>]*>", "", html.render(Document("", "", blocks)).partition("<main>")[2].partition("</main>")[0])
    assert "\\" not in shown
    assert not re.search("nan|zoo|infinity", shown, re.IGNORECASE)


def test_theorems_are_numbered_and_cited_and_their_working_folds_away():
    first = Theorem("a", "", [Paragraph("One.")], [Working("In full", [Paragraph("Steps.")])])
    second = Theorem("b", "Bounds", [Paragraph("Two.")], [say("See {number}.", number=TheoremNumber("a"))])
    document = Document("", "", [first, second])
    page = html.render(document)
    assert "<strong>Theorem 2</strong> (Bounds). Two." in page
    assert "<em>Proof.</em> See 1." in page
    assert "<details><summary>In full</summary>\n<p>Steps.</p>\n</details>" in page
    with writing_in("id"):
        source = tex.render(document)
    assert all(part in source for part in (r"\textbf{Teorema 1.} One.", r"\textit{Bukti.}", "Steps."))


@pytest.mark.parametrize(("births", "is_said"), [("10", False), ("1000*mu", True)])
def test_general_indices_say_which_computed_rows_they_hold_fixed(births, is_said):
    specimen = Specimen(WITH_BIRTHS, "I", f"L={births} beta=0.001 mu=0.01 gamma=0.1 S(0)=999 I(0)=1")
    assert ("These formulas and signs hold" in prose_of(subject_of(specimen))) == is_said
