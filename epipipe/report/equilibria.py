"""The equilibria: without infection, with it, and in each scenario."""

from collections.abc import Iterator

import sympy as sp

from epipipe.language.terms import term
from epipipe.model.names import unused_name
from epipipe.model.notation import name_latex
from epipipe.model.symbols import symbol
from epipipe.report.document import Block, Bullets, Heading, Math, Paragraph, Span, Styled, Text, in_columns
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.theorems import theorem
from epipipe.report.wording import joined, marked, name, number, say, sentences, stored, text, words
from epipipe.results.analysis import DiseaseFree, Family, Polynomial
from epipipe.results.record import EquilibriumKind
from epipipe.results.theorems import TheoremId


def equilibria(subject: Subject) -> Iterator[Block]:
    analysis = subject.analysis
    yield Heading(words("Equilibria"))
    if analysis.disease_free:
        yield from _disease_free(subject, analysis.disease_free)
    yield Heading(words("With infection"), 2)
    if analysis.equilibria and analysis.abbreviations:
        yield say("The formulas use R0 and the abbreviations of the next section.")
    endemic = [family for family in analysis.equilibria if family.kind == EquilibriumKind.ENDEMIC]
    working = [block for family in endemic for block in _family(subject, family)]
    yield from theorem(subject, TheoremId.ENDEMIC_EXISTENCE, working)
    for family in analysis.equilibria:
        if family.kind != EquilibriumKind.ENDEMIC:
            yield from _family(subject, family)
    if not analysis.equilibria and "equilibria" not in analysis.unfinished:
        yield say("For general parameter values, no equilibrium has infection.")
    yield from subject.unfinished("equilibria", marked("No closed form was found: {reason}."))
    if analysis.accumulators:
        yield say(
            "Nothing depends on {names}, which only accumulate. Equilibria and stability leave them out.",
            names=joined(map(name, analysis.accumulators)),
        )
    yield Heading(words("In each scenario"), 2)
    for scenario in subject.detailed:
        yield from _in_scenario(subject, scenario)


def _disease_free(subject: Subject, described: DiseaseFree) -> Iterator[Block]:
    math = subject.math
    yield Heading(words("Without infection"), 2)
    if imports := [rate for key, rate in described.imports.items() if key in subject.analysis.infected]:
        yield say(
            "Where {rates} is not zero, infection is imported and there is no disease-free equilibrium. This state, and"
            " R0, are those of the model without it.",
            rates=joined(map(math.inline, imports), marked("or")),
        )
    present = {key: formula for key, formula in described.state.items() if not formula.expression.is_zero}
    if described.is_periodic:
        yield say("Without infection the population follows a periodic solution, along which R0 is taken.")
        return
    if present or described.implicit:
        yield say("R0 is taken at the state in which every compartment is zero, except:")
    else:
        yield say("R0 is taken at the state in which every compartment is zero.")
    for key, formula in present.items():
        yield math.equation(name_latex(f"{key}_dfe"), formula)
    for key, members in described.initial.items():
        yield say(
            "The equations leave the population open. {name} is the initial size of {total}.",
            name=name(key),
            total=math.inline(sp.Add(*map(symbol, members))),
        )
        if pathogens := described.yields.get(key):
            yield say("It leaves out {names}, taken for a pathogen.", names=joined(map(name, pathogens)))
    if described.implicit:
        yield say(
            "No closed form was found for {names}: {reason}. Each scenario uses the largest state that is stable"
            " without infection.",
            names=joined(name(f"{key}_dfe") for key in described.implicit),
            reason=stored(described.reason),
        )
    if described.others:
        yield say(
            "There are other disease-free states. R0 uses the one above, in which the most compartments are present,"
            " since that is the population which infection invades. In the others:"
        )
        items: list[Text] = []
        for state in described.others:
            differing = {key: formula for key, formula in state.items() if formula != described.state.get(key)}
            items.append(joined(([name(key), " = ", *math.inline(value)] for key, value in differing.items()), ""))
        yield Bullets(items)


def _family(subject: Subject, family: Family) -> Iterator[Block]:
    is_endemic = family.kind == EquilibriumKind.ENDEMIC
    if family.polynomial:
        yield from _roots(subject, family, family.polynomial)
    elif is_endemic and family.exists:
        yield say("The endemic equilibrium exists if and only if R0 > 1:")
    elif is_endemic:
        yield say("The endemic equilibrium exists wherever no compartment is negative:")
    elif family.exists:
        yield say("A boundary equilibrium, with only some infected compartments present, exists if and only if R0 > 1:")
    else:
        yield say(
            "A boundary equilibrium, with only some infected compartments present, exists wherever no compartment is"
            " negative:"
        )
    for key, formula in family.steps.items():
        if formula.expression.text != f"{key}_star":
            yield subject.math.equation(name_latex(f"{key}_star"), subject.math.in_own_names(formula))


def _roots(subject: Subject, family: Family, polynomial: Polynomial) -> Iterator[Block]:
    math, unknown = subject.math, name_latex(polynomial.unknown)
    yield say(
        "Each {kind} equilibrium is given by a root {unknown} of a polynomial:",
        kind=term(family.kind),
        unknown=Math(unknown),
    )
    powers = range(len(polynomial.coefficients) - 1, -1, -1)
    letters = {power: symbol(unused_name(f"c{power}", subject.model.names)) for power in powers}
    yield math.sum("", [letters[power] * symbol(polynomial.unknown) ** power for power in powers], tail="= 0")
    for power in powers:
        yield math.equation(math.latex(letters[power]), polynomial.coefficients[power])
    below, above = _one_of(polynomial.positive_roots.below), _one_of(polynomial.positive_roots.above)
    if below == above:
        yield say("By Descartes' rule of signs, the number of positive roots is {count}.", count=below)
    else:
        yield say(
            "By Descartes' rule of signs, the number of positive roots is {below} for R0 < 1, and {above} for R0 > 1.",
            below=below,
            above=above,
        )
    if polynomial.meaning.expression.text not in family.state:
        yield math.equation(unknown, polynomial.meaning, r"\equiv")
    yield say("A root gives an equilibrium if no compartment is negative:")


def _one_of(counts: list[int]) -> list[Span]:
    return joined(map(str, counts), marked("or"))


def _in_scenario(subject: Subject, scenario: ScenarioResults) -> Iterator[Block]:
    result, label = scenario.result, scenario.named()
    found = result.equilibria
    if not found:
        opening = text("Scenario {label}: no equilibrium is listed.", label=label)
    elif len(found) == 1:
        opening = text("Scenario {label}: 1 non-negative equilibrium is listed.", label=label)
    else:
        opening = text(
            "Scenario {label}: {count} non-negative equilibria are listed.", label=label, count=str(len(found))
        )
    if result.equilibria_complete:
        opening = sentences(opening, words("Exact elimination shows that there is no other."))
    yield Paragraph(opening)
    rows: list[list[Text]] = [
        [name(key), *(number(item.state.get(key), 7) for item in found)] for key in subject.analysis.compartments
    ]
    rows.append([words("stability"), *(Styled(term(item.stability), "strong") for item in found)])
    yield from in_columns(["", *(term(item.kind) for item in found)], rows, most=4)
    for note in result.notes:
        yield Paragraph(stored(note), is_aside=True)
