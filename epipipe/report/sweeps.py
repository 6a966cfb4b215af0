"""R0, the equilibria and the trajectories against one parameter, and R0 over two."""

from collections.abc import Iterator

from epipipe.language.terms import term
from epipipe.report.document import Block, Bullets, Heading, Link, Paragraph, Span, Table
from epipipe.report.subject import ScenarioResults, Subject, SweepResults
from epipipe.report.wording import joined, marked, name, number, say, sentences, stored, text, words
from epipipe.results.sweep import Map, Sweep

_CAPTIONS = {
    "r0": marked("R0 against {name}."),
    "bifurcation": marked("Equilibria against {name}. Stable ones are solid, and unstable ones dashed."),
    "family": marked("Trajectories for six values of {name}."),
    "end_state": marked("The state at the end of the simulation against {name}."),
}


def sweeps(subject: Subject) -> Iterator[Block]:
    if any(scenario.sweeps for scenario in subject.detailed):
        yield Heading(words("Sweeps"))
    shown: list[tuple[object, ScenarioResults]] = []
    for scenario in subject.detailed:
        for swept in scenario.sweeps:
            yield Heading(words("{sweep}: scenario {label}", sweep=swept.label, label=scenario.label), 2)
            content = _content(scenario, swept)
            twin = next((other for earlier, other in shown if earlier == content), None)
            if scenario.result.withholds_r0:
                yield say("R0 failed its check in this scenario, so its sweep is withheld too.")
            elif twin and len(swept.sweep.parameters) == 1:
                yield say(
                    "This scenario differs from {label} only in the swept parameter, so the sweep is the same.",
                    label=twin.named(),
                )
            else:
                shown.append((content, scenario))
                yield from _sweep(scenario, swept)


def _content(scenario: ScenarioResults, swept: SweepResults) -> object:
    """What is equal in two scenarios that have the same sweep."""
    fixed = {row: value for row, value in scenario.inputs.rows.items() if row not in swept.sweep.parameters}
    return swept.name, fixed, scenario.inputs.schedule, swept.sweep


def _sweep(scenario: ScenarioResults, swept: SweepResults) -> Iterator[Block]:
    if isinstance(swept.sweep, Map):
        yield from _map(scenario, swept.name, swept.sweep)
    elif swept.sweep.parameters:
        yield from _along(scenario, swept.name, swept.sweep)
    for note in [*swept.sweep.notes, *(swept.runs.notes if swept.runs else [])]:
        yield Paragraph(stored(note), is_aside=True)


def _ranges(sweep: Sweep | Map) -> list[Span]:
    return joined(
        text("{name} from {low} to {high}", name=name(parameter), low=number(low), high=number(high))
        for parameter, (low, high) in sweep.ranges.items()
    )


def _link_to_table(scenario: ScenarioResults, key: str) -> list[Span]:
    return text("{table} has every value.", table=Link(words("The table"), f"{scenario.name}/sweeps/{key}.csv"))


def _map(scenario: ScenarioResults, key: str, sweep: Map) -> Iterator[Block]:
    if sweep.contour:
        opening = text("With {ranges}, R0 is 1 along the line.", ranges=_ranges(sweep))
    elif sweep.findings:
        opening = text("With {ranges}, no threshold was found.", ranges=_ranges(sweep))
    else:
        opening = text("With {ranges}, R0 does not cross 1.", ranges=_ranges(sweep))
    yield Paragraph(sentences(opening, _link_to_table(scenario, key)))
    yield from scenario.figure("map", text("R0 over {names}.", names=joined(map(name, sweep.parameters))), key)


def _along(scenario: ScenarioResults, key: str, sweep: Sweep) -> Iterator[Block]:
    parameter = name(sweep.parameters[0])
    if sweep.thresholds:
        template = marked("In {label}, with {ranges}, R0 is 1 at {name} = {values}.")
    elif scenario.result.r0 is None or sweep.findings:
        template = marked("In {label}, with {ranges}, no threshold was found.")
    else:
        template = marked("In {label}, with {ranges}, R0 does not reach 1.")
    values = _precisely(sweep.thresholds)
    opening = text(template, label=scenario.named(), ranges=_ranges(sweep), name=parameter, values=values)
    yield Paragraph(sentences(opening, _link_to_table(scenario, key)))
    crossings = [
        text("The component of {name} is 1 at {values}.", name=name(part), values=_precisely(thresholds))
        for part, thresholds in sweep.component_thresholds.items()
        if thresholds
    ]
    if crossings and len(sweep.component_thresholds) > 1:
        yield Bullets(crossings)
    if sweep.points:
        rows = [
            [term(point.type), number(point.value, 9), term(point.direction) if point.direction else ""]
            for point in sweep.points
        ]
        yield Table([words("Bifurcation"), parameter, words("Direction")], rows)
    for kind, caption in _CAPTIONS.items():
        yield from scenario.figure(kind, text(caption, name=parameter), key)


def _precisely(values: list[float]) -> list[Span]:
    return joined(number(value, 9) for value in values)
