"""The model as it was read, its parameters, and the region in which its solutions stay."""

from collections import defaultdict
from collections.abc import Iterator

import sympy as sp

from epipipe.model.notation import name_latex
from epipipe.model.symbols import symbol
from epipipe.report.document import Block, Bullets, Figure, Heading, Paragraph, Table, Text, Working, in_columns
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.theorems import overview, theorem
from epipipe.report.wording import (
    DAGGER,
    NO_VALUE,
    aside,
    joined,
    marked,
    name,
    number,
    say,
    sentences,
    stored,
    text,
    values_at,
    words,
)
from epipipe.results.analysis import BalanceKind, Population
from epipipe.results.theorems import TheoremId

_MOST_POPULATIONS = 6
_MOST_SUMMED = 7
_PROSE_COLUMNS = [(marked("Description"), 2.4), (marked("Unit"), 1.2), (marked("Source"), 1.4)]


def model(subject: Subject) -> Iterator[Block]:
    parsed, math = subject.model, subject.math
    yield Heading(words("The model"))
    yield say(
        "These are the equations as they were read. Check them against the source: every result follows from them."
    )
    for compartment, terms in parsed.terms.items():
        yield math.sum(rf"\frac{{d{name_latex(compartment.name)}}}{{dt}}", terms)
    if parsed.definitions:
        yield say("where")
        for key, value in parsed.definitions.items():
            yield math.equation(name_latex(key.name), value)
    if readings := [stored(sentence) for sentence in subject.about.readings]:
        yield Working(words("The typed text was read as follows:"), [Bullets(readings)])
    if facts := sentences(*_facts(subject)):
        yield Paragraph(facts)
    yield from _flow_diagram(subject)


def _facts(subject: Subject) -> Iterator[Text]:
    parsed, math = subject.model, subject.math
    if parsed.infected:
        yield text("Counted as infected: {names}.", names=joined(name(item.name) for item in parsed.infected))
    if subject.about.time_unit:
        yield text("The unit of time is: {unit}.", unit=subject.about.time_unit)
    if parsed.period is not None:
        yield text("The period is {period}.", period=math.inline(parsed.period))
    if parsed.total is not None:
        yield text("The compartments are meant to sum to {total}.", total=math.inline(parsed.total))


def _flow_diagram(subject: Subject) -> Iterator[Block]:
    diagram = next(entry for entry in subject.figures if entry.kind == "flow_diagram")
    caption = [words("The flows between compartments.")]
    if subject.model.infected:
        caption.append(words("Infected compartments have a heavy outline."))
    if not diagram.is_labelled:
        caption.append(words("Rates, births and deaths are left out: they are in the figure's data."))
    if diagram.numbered:
        caption.append(words("The numbered rates follow."))
    yield Figure("figures/flow_diagram", " ".join(caption))
    for index in diagram.numbered:
        yield subject.math.equation(f"f_{{{index}}}", subject.analysis.flows[index - 1].expression)


def parameters(subject: Subject) -> Iterator[Block]:
    yield Heading(words("Parameters"))
    yield from _parameter_tables(subject)
    yield from _derived_rows(subject)
    if unused := subject.about.unused:
        yield aside("The model does not use these rows of the table: {names}.", names=joined(map(name, unused)))
    for scenario in subject.scenarios:
        if schedule := scenario.inputs.schedule:
            yield say("In the scenario {label}, the schedule sets:", label=scenario.named())
            yield Bullets(
                [
                    text("from $t$ = {time}: {values}", time=number(time), values=values_at(changes))
                    for time, changes in schedule.items()
                ]
            )


def _value(scenario: ScenarioResults, row: str) -> Text:
    value = scenario.inputs.rows.get(row)
    if value is None:
        return NO_VALUE
    shown = number(float(value), 10)
    return [shown, DAGGER] if row in scenario.illustrative else shown


def _parameter_tables(subject: Subject) -> Iterator[Block]:
    """One table if the prose and the scenarios fit a page together."""
    table, labels = subject.about.table, [scenario.label for scenario in subject.scenarios]
    filled = [index for index in range(len(_PROSE_COLUMNS)) if any(row[index] for row in table.values())]
    header = [words("Symbol"), *(words(_PROSE_COLUMNS[index][0]) for index in filled)]
    widths = [0.8, *(_PROSE_COLUMNS[index][1] for index in filled)]
    prose: dict[str, list[Text]] = {key: [name(key), *(row[index] for index in filled)] for key, row in table.items()}
    values = {key: [_value(scenario, key) for scenario in subject.scenarios] for key in table}
    if filled and len(filled) + len(labels) <= 5:
        yield Table([*header, *labels], [prose[key] + values[key] for key in table], widths + [1.3 for _ in labels])
        return
    if filled:
        yield Table(header, list(prose.values()), widths)
    yield from in_columns([words("Symbol"), *labels], [[name(key), *values[key]] for key in table])


def _derived_rows(subject: Subject) -> Iterator[Block]:
    found: dict[tuple[str, sp.Expr], list[ScenarioResults]] = defaultdict(list)
    for scenario in subject.scenarios:
        for row, formula in scenario.inputs.derived.items():
            found[row, formula].append(scenario)
    following: list[Text] = []
    for (row, formula), scenarios in found.items():
        definition = [name(row), " = ", *subject.math.inline(formula), *subject.only_in(scenarios)]
        if symbol(row) in subject.model.totals:
            yield say(
                "{name} stands for the total population: {definition}. It is tied to that total in formulas, claims,"
                " indices and samples.",
                name=name(row),
                definition=definition,
            )
        else:
            following.append(definition)
    if following:
        yield say("These rows are computed from others, and follow them in indices, sweeps, samples and fits:")
        yield Bullets(following)


def region(subject: Subject) -> Iterator[Block]:
    analysis = subject.analysis
    yield Heading(words("General statements"))
    scope = text("General statements hold for all values strictly inside the table's bounds.")
    if analysis.assumed_shares:
        shares = text(
            "Proofs take {names} to lie between 0 and 1, since the table gives no maximum and the equations subtract"
            " from 1.",
            names=joined(map(name, analysis.assumed_shares)),
        )
        scope = sentences(scope, shares)
    if analysis.assumed_positive:
        positive = text(
            "They also take {formulas} to be positive, as a share or a rate must be.",
            formulas=joined(map(subject.math.inline, analysis.assumed_positive)),
        )
        scope = sentences(scope, positive)
    yield Paragraph(scope)
    yield from overview(subject)
    yield Heading(words("Non-negativity and bounds"), 2)
    yield from theorem(subject, TheoremId.POSITIVITY)
    is_bounded = any(item.id == TheoremId.BOUNDEDNESS and item.steps for item in analysis.theorems)
    populations = [] if is_bounded else analysis.populations[:_MOST_POPULATIONS]
    yield from theorem(
        subject, TheoremId.BOUNDEDNESS, [block for one in populations for block in _balance(subject, one)]
    )


def _balance(subject: Subject, population: Population) -> Iterator[Block]:
    math, members = subject.math, population.compartments
    total = sp.Add(*map(symbol, members))
    if len(members) > 1:
        yield say("The population {total} has the balance", total=math.inline(total))
    else:
        yield say("{name} has the balance", name=math.inline(total))
    label = math.latex(total) if len(members) <= _MOST_SUMMED else rf"\mathrm{{{words('total')}}}"
    if population.change:
        bracketed = label if len(members) == 1 else f"({label})"
        yield math.equation(rf"\frac{{d}}{{dt}}{bracketed}", population.change)
    if population.bound:
        yield say("So it is bounded. Among non-negative states, this region is invariant and attracts every solution:")
        yield math.equation(label, population.bound, r"\le")
    elif population.kind == BalanceKind.CONSTANT:
        yield say("So it is constant.")
    elif population.kind == BalanceKind.NON_INCREASING:
        yield say("So it never exceeds its initial size.")
    else:
        yield say("No bound on it was proved.")
