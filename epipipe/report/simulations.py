"""Each scenario's trajectory."""

from collections.abc import Iterator

from epipipe.report.document import Block, Figure, Heading, Paragraph, Table, Text
from epipipe.report.subject import MOST_DETAILED, ScenarioResults, Subject
from epipipe.report.wording import name, number, say, stored, text, words
from epipipe.results.record import any_failed
from epipipe.results.simulation import InitialValues, Peak

_MOST_ROWS = 20


def simulations(subject: Subject) -> Iterator[Block]:
    yield Heading(words("Simulations"))
    for entry in subject.figures:
        if entry.kind == "scenarios" and entry.shown == len(subject.scenarios):
            yield Figure("figures/scenarios", words("The scenarios side by side."))
        elif entry.kind == "scenarios":
            yield Figure("figures/scenarios", words("The first {count} scenarios side by side.", count=entry.shown))
    for scenario in subject.detailed:
        yield from _simulation(subject, scenario)
    if len(subject.scenarios) > MOST_DETAILED:
        yield say(
            "Only the first {count} scenarios are shown in detail. The others have the same files and figures in their"
            " folders.",
            count=str(MOST_DETAILED),
        )


def _simulation(subject: Subject, scenario: ScenarioResults) -> Iterator[Block]:
    run = scenario.simulation
    yield Heading(words("Scenario {label}", label=scenario.label), 2)
    if run.initial_values != InitialValues.TABLE:
        yield say(
            "The table gives no initial values, so the simulation starts at the disease-free state with a small"
            " infection. Its peaks depend on that choice."
        )
    if any_failed(run.checks):
        yield say("The trajectory failed its check. It is shown only as far as it was confirmed: see the findings.")
    elif run.settled is False:
        yield say('The dynamics had not settled by the end. Set "until" to see more of them.')
    for note in run.notes:
        yield Paragraph(stored(note), is_aside=True)
    yield from scenario.figure("trajectory", words("The compartments over time."))
    yield from scenario.figure("reproduction_number", words("The effective reproduction number along the trajectory."))
    names = subject.analysis.compartments
    if len(names) > _MOST_ROWS:
        names = subject.analysis.infected or names
    rows: list[list[Text]] = []
    for key in names:
        peak, final = run.peak.get(key, Peak(value=None, time=None)), run.final.get(key)
        rows.append([name(key), number(run.initial[key]), number(peak.value), number(peak.time, 4), number(final)])
    end = text("At $t$ = {time}", time=number(run.until))
    yield Table([scenario.named(True), words("Initial"), words("Peak"), words("Time of peak"), end], rows)
