"""The page over all studies."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from epipipe.report.document import Block, Bullets, Document, Heading, Link, Paragraph, Styled, Table, Text
from epipipe.report.outcome import outcome_of, r0_qualifier, rests_on_illustrative
from epipipe.report.wording import DAGGER, NO_VALUE, R0, aside, badge, joined, near_one, say, tally, words
from epipipe.results.claims import JudgedClaim
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation

_MOST_FAULTS = 20


@dataclass(frozen=True)
class ScenarioGlance:
    """One whose job failed has no result."""

    label: str
    illustrative: Collection[str]
    result: Result | None
    simulation: Simulation | None

    @property
    def is_marked(self) -> bool:
        return rests_on_illustrative(self.illustrative, self.result)


@dataclass(frozen=True)
class StudyGlance:
    name: str
    title: str
    faults: Sequence[str] = ()
    scenarios: Sequence[ScenarioGlance] = ()
    claims: Sequence[JudgedClaim] = ()
    has_report: bool = False


def project_index(studies: Sequence[StudyGlance]) -> Document:
    blocks = [block for study in studies for block in _study(study)]
    if any(scenario.is_marked for study in studies for scenario in study.scenarios):
        blocks.append(
            aside("{dagger} marks a scenario with illustrative values, which are not the source's.", dagger=DAGGER)
        )
    return Document(words("All studies"), "", blocks, [Link("summary.csv", "summary.csv")])


def _study(study: StudyGlance) -> Iterator[Block]:
    yield Heading(study.title)
    if study.faults:
        yield say(
            "{badge} The study's files have faults, so it was not run. Any results in its folder are from earlier"
            " files.",
            badge=Styled(words("not run"), "refuted"),
        )
        yield Bullets(study.faults[:_MOST_FAULTS])
        return
    yield Table([words("Scenario"), R0, words("Outcome")], [*map(_row, study.scenarios)], (0.35, 0.25, 0.4))
    if study.claims:
        yield say("Claims: {verdicts}.", verdicts=joined(tally(study.claims)))
    if study.has_report:
        yield Paragraph(Link(words("Read the report"), f"{study.name}/report.html"))
    else:
        yield say("A job failed, so there is no report. The run's messages say why.")


def _row(scenario: ScenarioGlance) -> list[Text]:
    label: Text = [scenario.label, DAGGER] if scenario.is_marked else scenario.label
    result = scenario.result
    if result is None:
        return [label, NO_VALUE, badge("failed")]
    qualifier = "" if result.r0 is None else r0_qualifier(result.r0_kind)
    return [label, [near_one(result.r0), qualifier], outcome_of(result, scenario.simulation).short]
