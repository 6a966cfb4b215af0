"""The second opinions: what was compared with what, and whether the two agreed."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from epipipe.report.document import Block, Heading, Paragraph, Styled, Table, Text
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.wording import badge, say, sentences, stored, text, words
from epipipe.results.record import Check, CheckStatus

_ORDER = [CheckStatus.FAILED, CheckStatus.PASSED, CheckStatus.SKIPPED]


def _of_scenario(scenario: ScenarioResults) -> Iterator[Check]:
    yield from scenario.result.checks
    yield from scenario.simulation.checks
    for swept in scenario.sweeps:
        yield from swept.sweep.checks
        if swept.runs:
            yield from swept.runs.checks
    if scenario.uncertainty:
        yield from scenario.uncertainty.checks
    if scenario.fit:
        yield from scenario.fit.checks
    if scenario.control:
        yield from scenario.control.checks
    if scenario.stochastic:
        yield from scenario.stochastic.checks


def _gathered(subject: Subject) -> list[tuple[Check, Text]]:
    """Each distinct check, with where it was made unless that is everywhere. Those that failed come first."""
    in_scenarios: dict[Check, list[ScenarioResults]] = defaultdict(list)
    for scenario in subject.scenarios:
        for check in _of_scenario(scenario):
            in_scenarios[check].append(scenario)
    found: list[tuple[Check, Text]] = [(check, "") for check in subject.analysis.checks]
    found += [(check, subject.only_in(scenarios)) for check, scenarios in in_scenarios.items()]
    for claim in subject.claims:
        found += [(check, ["(", Styled(claim.id, "code"), ")"]) for check in claim.checks]
    return sorted(found, key=lambda entry: _ORDER.index(entry[0].status))


def in_brief(subject: Subject) -> Iterator[Block]:
    counts = Counter(check.status for check, _ in _gathered(subject))
    if counts[CheckStatus.FAILED]:
        warning = Styled(words("A check failed, and its numbers are withheld."), "strong")
        yield Paragraph(sentences(warning, text("The findings say what disagreed, and what to try.")))
    elif counts[CheckStatus.SKIPPED]:
        yield say(
            "Checks by a second route: {passed} passed, {skipped} did not apply or could not be made, and none failed.",
            passed=str(counts[CheckStatus.PASSED]),
            skipped=str(counts[CheckStatus.SKIPPED]),
        )
    elif counts:
        yield say("Checks by a second route: {passed} passed, and none failed.", passed=str(counts.total()))


def checks(subject: Subject) -> Iterator[Block]:
    rows: list[list[Text]] = [
        [badge(check.status), sentences(stored(check.message), where)] for check, where in _gathered(subject)
    ]
    if rows:
        yield Heading(words("Checks"))
        yield say("Each of these compares an answer with one found by another route. One that fails gives no number.")
        yield Table([words("Outcome"), words("What was compared")], rows, (0.16, 0.84))
