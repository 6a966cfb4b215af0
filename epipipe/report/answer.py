"""The opening of a report: the answer in plain words."""

from collections import defaultdict
from collections.abc import Iterator

from epipipe.model.errors import ExpressionError
from epipipe.report import checks, claims, control, stochastic
from epipipe.report.document import Block, Bullets, Heading, Span, Table, Text
from epipipe.report.outcome import outcome_of, r0_qualifier
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.wording import DAGGER, R0, aside, joined, marked, name, near_one, number, stored, text, words
from epipipe.results.record import Direction, Finding
from epipipe.results.sweep import Map, PointType, Sweep

_MOST_THRESHOLDS = 20
_AT_ONE = marked("R0 = 1 at {place}.")
_BACKWARD = marked("R0 = 1 at {place}. The bifurcation is backward, so bringing R0 below 1 may not end the epidemic.")
_AT_POINT = {
    PointType.FOLD: marked("Two equilibria meet and vanish at {place}."),
    PointType.HOPF: marked("Oscillations begin or end (a Hopf point) at {place}."),
}
# A compartment with one of these names cannot be told from the word.
_WORDS = {"a", "A", "in"}


def answer(subject: Subject) -> Iterator[Block]:
    yield Heading(words("The answer"))
    rows: list[list[Text]] = []
    for scenario in subject.scenarios:
        result, outcome = scenario.result, outcome_of(scenario.result, scenario.simulation)
        value: Text = [near_one(result.r0), "" if result.r0 is None else r0_qualifier(result.r0_kind)]
        sentence = text(outcome.sentence)
        if scenario.is_illustrative(True) and not scenario.is_illustrative(False) and outcome != outcome_of(result):
            sentence.append(DAGGER)
        rows.append([scenario.named(), value, sentence])
    yield Table([words("Scenario"), R0, words("What happens")], rows, (0.22, 0.16, 0.62))
    if any(scenario.illustrative for scenario in subject.scenarios):
        yield aside(
            "{dagger} marks illustrative values, which are not the source's, and results that rest on them.",
            dagger=DAGGER,
        )
    yield from checks.in_brief(subject)
    if thresholds := _thresholds(subject):
        yield Heading(words("Thresholds"), 2)
        yield Bullets(thresholds)
    yield from control.in_brief(subject)
    yield from stochastic.in_brief(subject)
    if findings := _findings(subject):
        yield Heading(words("Findings about the model"), 2)
        yield Bullets(findings)
    yield from claims.in_brief(subject)


def _events(sweep: Sweep | Map) -> Iterator[tuple[str, float]]:
    """The template and the value of each threshold, fold and Hopf point."""
    backward = {point.value for point in sweep.points if point.direction == Direction.BACKWARD}
    for value in sweep.thresholds:
        yield _BACKWARD if value in backward else _AT_ONE, value
    for point in sweep.points:
        if point.type in _AT_POINT:
            yield _AT_POINT[point.type], point.value


def _thresholds(subject: Subject) -> list[Text]:
    found: dict[tuple[str, str, float], list[ScenarioResults]] = defaultdict(list)
    for scenario in subject.scenarios:
        if scenario.result.withholds_r0:
            continue
        for swept in scenario.sweeps:
            for template, value in _events(swept.sweep):
                found[template, swept.sweep.parameters[0], float(f"{value:.9g}")].append(scenario)
    items: list[Text] = []
    for (template, parameter, value), scenarios in found.items():
        where = subject.only_in(scenarios)
        if not where and any(scenario.is_illustrative(False) for scenario in scenarios):
            where = [DAGGER]
        items.append(text(template, place=[name(parameter), " = ", number(value), *where]))
    if len(items) > _MOST_THRESHOLDS:
        return [*items[:_MOST_THRESHOLDS], words("More are under Sweeps and in summary.csv.")]
    return items


def _findings(subject: Subject) -> list[Text]:
    found: dict[tuple[Span, ...], list[ScenarioResults]] = defaultdict(list)
    for scenario in subject.scenarios:
        for sentence in _findings_in(subject, scenario):
            found[tuple(sentence)].append(scenario)
    return [[*sentence, *subject.only_in(scenarios)] for sentence, scenarios in found.items()]


def _findings_in(subject: Subject, scenario: ScenarioResults) -> Iterator[list[Span]]:
    findings = [*subject.analysis.findings, *scenario.result.findings, *scenario.simulation.findings]
    for swept in scenario.sweeps:
        findings += swept.sweep.findings
        if swept.runs:
            findings += swept.runs.findings
    if scenario.uncertainty:
        findings += scenario.uncertainty.findings
    if scenario.fit:
        findings += [*scenario.fit.findings, *scenario.fit.warnings]
    if scenario.control:
        findings += scenario.control.warnings
    if scenario.stochastic:
        findings += scenario.stochastic.findings
    for finding in findings:
        yield _typeset(subject, finding)
    if negative := scenario.simulation.negative:
        yield text("In the simulation, {names} went negative.", names=joined(map(name, negative)))
    if not scenario.result.r0_formula_holds and scenario.result.r0 is not None:
        yield text("The general formula for R0 does not hold here. R0 was computed without it.")


def _typeset(subject: Subject, finding: Finding) -> list[Span]:
    formulas: dict[str, Text] = {}
    for part in set(finding.formulas) - _WORDS:
        try:
            formulas[part] = subject.math.inline(subject.model.formula(part))
        except ExpressionError:
            # What is no formula of ours stays in the sentence as text.
            continue
    return stored(finding.message, formulas)
