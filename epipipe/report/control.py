"""Optimal control: the problem and its theorem, each scenario's solution, and the strategies compared."""

from collections.abc import Iterator

from epipipe.report.document import Block, Bullets, Heading, Span, Table, Text
from epipipe.report.optimality import Conditions, typeset_limit
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.wording import (
    NO_VALUE,
    aside,
    joined,
    marked,
    name,
    number,
    say,
    stored,
    text,
    values_at,
    warning,
    words,
)
from epipipe.results.control import Arc, Control, Dominance, Level, Strategy

_MOST_ARCS = 8
_ARCS = {
    Level.LOWEST: marked("at its lower bound from {start} to {end}"),
    Level.HIGHEST: marked("at its upper bound from {start} to {end}"),
    Level.BETWEEN: marked("between its bounds from {start} to {end}"),
    Level.SINGULAR: marked("singular from {start} to {end}"),
}
_DOMINANCE = {Dominance.STRICT: marked("dominated"), Dominance.EXTENDED: marked("extendedly dominated")}


def _solved(subject: Subject) -> list[tuple[ScenarioResults, Control]]:
    return [(scenario, scenario.control) for scenario in subject.detailed if scenario.control]


def in_brief(subject: Subject) -> Iterator[Block]:
    items: list[Text] = [
        text(
            "In {scenario}, the best control found gives the objective {objective}, against {idle} without control.",
            scenario=scenario.named(True),
            objective=number(control.objective, 5),
            idle=number(control.objective_without_control, 5),
        )
        for scenario, control in _solved(subject)
        if control.converged
    ]
    if items:
        yield Heading(words("Optimal control"), 2)
        yield Bullets(items)


def optimal_control(subject: Subject) -> Iterator[Block]:
    solved = [scenario.control for scenario in subject.scenarios if scenario.control]
    if subject.optimality is None or not solved:
        return
    conditions = Conditions(subject, subject.optimality)
    yield Heading(words("Optimal control"))
    yield from conditions.problem(solved[0].until)
    yield conditions.theorem()
    for scenario, control in _solved(subject):
        yield Heading(words("Scenario {label}", label=scenario.label), 2)
        if control.values:
            yield say("The problem also uses these rows of the table: {values}.", values=values_at(control.values))
        if control.converged:
            yield from _solution(subject, scenario, control)
        elif control.best_found is not None:
            yield say(
                "No control passed every check. The best one tried has the objective {value}, which is not confirmed"
                " as an optimum.",
                value=number(control.best_found, 5),
            )
        yield from (warning(finding.message) for finding in control.warnings)
        yield from scenario.figure("controls", text("The optimal controls. Dotted lines are bounds."))
        yield from scenario.figure("controlled", text("The compartments with the optimal control and without control."))
        if control.without_control:
            yield from _strategies(subject, scenario, control, control.without_control)


def _solution(subject: Subject, scenario: ScenarioResults, control: Control) -> Iterator[Block]:
    yield say(
        "The problem was solved by collocation with CasADi and IPOPT, on {cells} intervals. {agreeing} of {starts}"
        " starts reached this optimum. It is a local optimum, and is not proved to be global. Without control, each"
        " control keeps its value in the table.",
        cells=str(len(control.steps.times) - 1 if control.steps else 0),
        agreeing=str(control.starts_at_optimum),
        starts=str(control.starts),
    )
    rows: list[list[Text]] = [
        [words("Objective"), number(control.objective, 5), number(control.objective_without_control, 5)]
    ]
    for reach in control.limits:
        label = text("Extreme value, for {limit}", limit=typeset_limit(subject, reach.limit))
        rows.append([label, number(reach.with_control, 4), number(reach.without_control, 4)])
    for key, value in list(control.final.items())[:12]:
        label = text("{name} at the end", name=name(key))
        rows.append([label, number(value, 3), number(control.final_without_control.get(key), 3)])
    yield Table([scenario.named(True), words("With control"), words("Without control")], rows)
    items: list[Text] = [
        text("{control} is {arcs}.", control=name(key), arcs=joined(map(_arc, arcs)))
        for key, arcs in control.arcs.items()
        if len(arcs) <= _MOST_ARCS
    ]
    if items:
        yield Bullets(items)
        yield aside("These times are only as exact as the mesh.")


def _arc(arc: Arc) -> list[Span]:
    return text(_ARCS[arc.level], start=number(arc.start, 3), end=number(arc.end, 3))


def _named(controls: list[str]) -> Text:
    return joined(map(name, controls), "") if controls else words("no control")


def _icer(strategy: Strategy) -> Text:
    if strategy.dominance:
        return text(_DOMINANCE[strategy.dominance])
    if not strategy.converged:
        return words("not solved")
    if strategy.compared_with is None:
        return NO_VALUE
    return text("{icer} against {rival}", icer=number(strategy.icer, 3), rival=_named(strategy.compared_with))


def _strategies(subject: Subject, scenario: ScenarioResults, control: Control, idle: Strategy) -> Iterator[Block]:
    yield Heading(words("Cost-effectiveness"), 3)
    if control.cost and control.effect:
        yield say(
            "Each strategy is the optimal use of one set of controls. Its cost is the integral of {cost}. What it"
            " averts is the fall in the integral of {effect}, from {idle} without control.",
            cost=subject.math.inline(control.cost),
            effect=subject.math.inline(control.effect),
            idle=number(idle.effect, 5),
        )
    ordered = sorted([idle, *control.strategies], key=lambda item: (item.averted is None, item.averted or 0.0))
    rows = [
        [
            _named(item.controls),
            number(item.objective, 5),
            number(item.cost, 4),
            number(item.averted, 4),
            number(item.acer, 3),
            _icer(item),
        ]
        for item in ordered
    ]
    header = [words("Strategy"), words("Objective"), words("Cost"), words("Averted"), "ACER", "ICER"]
    yield Table(header, rows, (0.18, 0.14, 0.13, 0.13, 0.12, 0.3))
    yield aside(
        "ACER is the cost beyond no control for each unit averted. ICER is the further cost for each further unit,"
        " against the next less effective strategy that is not dominated. A strategy is dominated if another averts"
        " as much for no more cost, and extendedly dominated if a mixture of two others does."
    )
    if limits := [reach.limit for reach in control.limits if reach.is_broken_without_control]:
        shown = joined(typeset_limit(subject, limit) for limit in limits)
        yield aside("No control is the baseline, although it breaks {limits}.", limits=shown)
    for item in control.strategies:
        for finding in item.warnings:
            if finding not in control.warnings:
                yield say("For {strategy}: {warning}", strategy=_named(item.controls), warning=stored(finding.message))
    caption = text("The cost-effectiveness plane. The slope of each segment is an ICER.")
    yield from scenario.figure("cost_effectiveness", caption)
