"""R0, with the matrices that it comes from."""

from collections.abc import Iterator

from epipipe.model.notation import name_latex
from epipipe.report.document import Block, Bullets, Heading, Math, Span, Table, Text
from epipipe.report.subject import Subject
from epipipe.report.wording import (
    NO_VALUE,
    R0,
    aside,
    badge,
    joined,
    marked,
    name,
    near_one,
    number,
    say,
    sentences,
    stored,
    text,
    values_at,
    words,
)
from epipipe.results.record import Numbers

MOST_COMPONENTS = 4
_MOST_TERMS = 8


def component_latex(subject: Subject, key: str) -> str:
    return rf"{R0.latex}[{name_latex(key)}]" if len(subject.analysis.blocks) > 1 else R0.latex


def counterexample(point: Numbers | None) -> list[Span]:
    return text("It fails at {values}.", values=values_at(point)) if point else []


def reproduction(subject: Subject) -> Iterator[Block]:
    yield Heading(words("The basic reproduction number"))
    if subject.analysis.r0.undefined:
        yield say("This model has no R0: {reason}. See the findings.", reason=stored(subject.analysis.r0.reason))
        return
    yield from _split(subject)
    yield from _formula(subject)
    yield from _values(subject)
    yield from _critical_values(subject)
    yield from _assumptions(subject)


def _split(subject: Subject) -> Iterator[Block]:
    analysis, math = subject.analysis, subject.math
    if subject.model.new_infections:
        yield say(
            'The new infections are as given under "new_infections". Every other term of an infected compartment is a'
            " transition."
        )
    else:
        yield say(
            "The new infections are the gains that come from contact with the infected. Every other term of an infected"
            " compartment is a transition."
        )
    terms = [(key, rate) for key, rate in analysis.new_infections.items() if not rate.expression.is_zero]
    for key, rate in terms[:_MOST_TERMS]:
        yield math.equation(rf"\mathcal{{F}}_{{{name_latex(key)}}}", subject.model.with_names(math.read(rate)))
    for gain in analysis.debatable_terms[:_MOST_TERMS]:
        yield say(
            "The gain {term} of {name} was taken as a transition. Some authors count it as new infection, which changes"
            ' R0 but not where it is 1. For that split, set "new_infections".',
            term=math.inline(gain.expression),
            name=name(gain.compartment),
        )
    if analysis.F and analysis.V:
        yield say(
            "At the disease-free state, with rows and columns in the order {names}:",
            names=joined(map(name, analysis.F.compartments), ""),
        )
        yield from math.matrix("F", analysis.F)
        yield from math.matrix("V", analysis.V)


def _formula(subject: Subject) -> Iterator[Block]:
    analysis, math, r0 = subject.analysis, subject.math, subject.analysis.r0
    if r0.expression is None:
        if any(scenario.result.r0 is not None for scenario in subject.scenarios):
            template = marked("No closed form for R0 was found: {reason}. Its values are computed from $F$ and $V$.")
        else:
            template = marked("There is no formula for R0: {reason}.")
        yield say(template, reason=stored(r0.reason))
    else:
        if analysis.depends_on_time:
            yield say("R0 is the spectral radius of $FV^{-1}$, here at $t = 0$:")
        else:
            yield say("R0 is the spectral radius of $FV^{-1}$:")
        yield math.equation(R0.latex, r0.expression)
    for key, component in r0.components.items():
        if len(r0.components) > 1:
            yield math.equation(component_latex(subject, key), component)
        if len(component.routes) > 1:
            sources = joined(map(name, component.routes))
            yield say("It is a sum over routes of transmission, from {names} in turn:", names=sources)
            yield math.sum(component_latex(subject, key), [math.read(route) for route in component.routes.values()])
    if analysis.abbreviations:
        yield say("The abbreviations are")
        for key, formula in analysis.abbreviations.items():
            yield math.equation(name_latex(key), formula)
    if r0.not_negative:
        limits = joined([*math.inline(formula), " ≥ 0"] for formula in r0.not_negative)
        yield say("R0 exists only where {limits}.", limits=limits)
    if doubted := [scenario for scenario in subject.scenarios if scenario.result.withholds_r0]:
        yield say(
            "In the scenario {labels}, R0 failed its check. Do not use this formula there before you have read the"
            " findings.",
            labels=joined(scenario.named() for scenario in doubted),
        )


def _values(subject: Subject) -> Iterator[Block]:
    blocks, is_periodic = subject.analysis.blocks, subject.model.period is not None
    keys = [block[0] for block in blocks[:MOST_COMPONENTS]] if len(blocks) > 1 else []
    header: list[Text] = [words("Scenario"), R0, *(Math(component_latex(subject, key)) for key in keys)]
    if is_periodic:
        header.append(words("time-averaged"))
        yield say(
            "The Floquet value is the threshold. The value for $F$ and $V$ averaged over a period, which papers often"
            " give, is not."
        )
    rows: list[list[Text]] = []
    for scenario in subject.scenarios:
        result = scenario.result
        values = [result.r0, *map(result.r0_components.get, keys)]
        if is_periodic:
            values.append(result.r0_time_averaged)
        rows.append([scenario.named(), *(NO_VALUE if result.withholds_r0 else near_one(value) for value in values)])
    yield Table(header, rows)
    for scenario in subject.detailed:
        if scenario.result.phases and not scenario.result.withholds_r0:
            yield say("In each phase of the scenario {label}, as if its values held for ever:", label=scenario.named())
            rows = [
                [number(phase.start), values_at(phase.changes) or NO_VALUE, near_one(phase.r0)]
                for phase in scenario.result.phases
            ]
            yield Table([text("From $t$"), words("Changes"), R0], rows, (0.2, 0.6, 0.2))


def _critical_values(subject: Subject) -> Iterator[Block]:
    """Those of the swept parameters, and then the shortest."""
    swept = {key for scenario in subject.scenarios for item in scenario.sweeps for key in item.sweep.parameters}
    found = {key: roots for key, roots in subject.analysis.critical_values.items() if roots}
    if found:
        yield Heading(words("Critical values"), 2)
    for key, roots in list(found.items())[:MOST_COMPONENTS]:
        ranked = sorted(roots, key=lambda parameter: (parameter not in swept, len(roots[parameter][0].expression.text)))
        shown = ranked[: max(len(swept & roots.keys()), 3)]
        yield say("{r0} = 1 at each of these values, where it is admissible.", r0=Math(component_latex(subject, key)))
        for parameter in shown:
            for root in roots[parameter]:
                yield subject.math.equation(name_latex(f"{parameter}_star"), root)
                if root.if_positive:
                    condition = subject.math.inline(root.if_positive)
                    yield say("This holds if {condition} is positive at that value.", condition=condition)
        if len(shown) < len(roots):
            yield aside("The other parameters are in analysis.json.")


def _assumptions(subject: Subject) -> Iterator[Block]:
    yield Heading(words("Assumptions of the theorem"), 2)
    yield say(
        "R0 is a threshold under these assumptions, and if the disease-free state is stable without infection. Each"
        " scenario is also checked at its own values."
    )
    yield Bullets(
        [
            sentences(badge(item.status), stored(item.statement), counterexample(item.counterexample))
            for item in subject.analysis.assumptions
        ]
    )
    yield from subject.unfinished("assumptions", marked("They were not checked in general: {reason}."))
