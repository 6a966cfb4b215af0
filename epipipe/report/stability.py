"""Local and global stability, and the bifurcation at R0 = 1."""

from collections.abc import Iterator

from epipipe.language.terms import term
from epipipe.model.notation import name_latex
from epipipe.report.document import Block, Bullets, Heading, Math, Paragraph, Span, Styled, Table, Text
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.theorems import theorem
from epipipe.report.threshold import MOST_COMPONENTS, component_latex, counterexample
from epipipe.report.wording import (
    aside,
    badge,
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
from epipipe.results.analysis import Bifurcation, Condition, Factor, Family, LocalStability, ProofMethod, Regime
from epipipe.results.record import Direction, EquilibriumKind, Status
from epipipe.results.result import Eigenvalue, Equilibrium
from epipipe.results.theorems import TheoremId

_MOST_PRINTED = 420
_MOST_LISTED = 12
_NO_CONDITIONS = marked("No general conditions were derived: {reason}.")


def stability(subject: Subject) -> Iterator[Block]:
    analysis = subject.analysis
    yield Heading(words("Stability"))
    if analysis.jacobian:
        yield say("The Jacobian, with rows and columns in the order of the equations:")
        yield from subject.math.matrix("J", analysis.jacobian)
    if not analysis.r0.undefined:
        yield from _at_disease_free(subject)
        yield from _with_infection(subject)
        yield from _bifurcations(subject)
    if any(scenario.result.equilibria for scenario in subject.detailed):
        yield Heading(words("Eigenvalues and Routh arrays"), 2)
    for scenario in subject.detailed:
        for equilibrium in scenario.result.equilibria:
            yield from _numerical(scenario, equilibrium, subject.eigenvalue)


def _at_disease_free(subject: Subject) -> Iterator[Block]:
    analysis = subject.analysis
    yield Heading(words("At the disease-free state"), 2)
    local = analysis.disease_free_stability
    yield from theorem(subject, TheoremId.DISEASE_FREE_LOCAL, list(_conditions(subject, local)) if local else [])
    yield from theorem(subject, TheoremId.DISEASE_FREE_GLOBAL)


def _with_infection(subject: Subject) -> Iterator[Block]:
    working: dict[EquilibriumKind, list[Block]] = {EquilibriumKind.ENDEMIC: [], EquilibriumKind.BOUNDARY: []}
    for family in subject.analysis.equilibria:
        working[family.kind] += _at_family(subject, family)
    yield Heading(words("At the {kind} equilibrium", kind=term(EquilibriumKind.ENDEMIC)), 2)
    yield from theorem(subject, TheoremId.ENDEMIC_LOCAL, working[EquilibriumKind.ENDEMIC])
    yield from theorem(subject, TheoremId.ENDEMIC_GLOBAL)
    if working[EquilibriumKind.BOUNDARY]:
        yield Heading(words("At the {kind} equilibrium", kind=term(EquilibriumKind.BOUNDARY)), 2)
        yield from working[EquilibriumKind.BOUNDARY]


def _at_family(subject: Subject, family: Family) -> Iterator[Block]:
    if family.stability:
        yield from _conditions(subject, family.stability)
        if family.stability.status == Status.PROVED and not family.exists:
            yield say("So it is locally asymptotically stable wherever it exists.")
    yield from subject.unfinished(f"stability_{family.number}", _NO_CONDITIONS)


def _status(condition: Condition) -> list[Span]:
    status = badge(condition.status)
    if condition.status != Status.PROVED:
        return sentences(status, counterexample(condition.counterexample))
    if condition.when in (Regime.ALWAYS, None):
        return text("{proved} for all values.", proved=status)
    regime = text(str(condition.when))
    if condition.method == ProofMethod.NEXT_GENERATION:
        return text("{proved} for {regime}, by the next-generation theorem.", proved=status, regime=regime)
    return text("{proved} for {regime}.", proved=status, regime=regime)


def _conditions(subject: Subject, local: LocalStability) -> Iterator[Block]:
    math = subject.math
    if len(local.factors) > 1:
        opening = text("The characteristic polynomial has {count} factors.", count=str(len(local.factors)))
    else:
        opening = text("The characteristic polynomial has one factor.")
    yield Paragraph(sentences(opening, words("The equilibrium is stable where every Routh–Hurwitz condition holds.")))
    eigenvalues, others = {}, []
    for factor in local.factors:
        if factor.degree == 1 and factor.coefficients and factor.coefficients[0].expression:
            eigenvalues[-math.read(factor.coefficients[0].expression)] = factor.conditions[0]
        else:
            others.append(factor)
    if eigenvalues:
        yield say("Each linear factor gives an eigenvalue, which must be negative:")
        yield Bullets([[*math.inline(value), ": ", *_status(condition)] for value, condition in eigenvalues.items()])
    for factor in others:
        yield from _factor(subject, factor)


def _factor(subject: Subject, factor: Factor) -> Iterator[Block]:
    math, names = subject.math, joined(map(name, factor.compartments[:_MOST_LISTED]), "")
    if not factor.coefficients:
        if factor.infected:
            template = marked("The block of {names} was not expanded: {reason}. Its stability for R0 < 1 is {status}.")
        else:
            template = marked("The block of {names} was not expanded: {reason}. Its stability is {status}.")
        yield say(template, names=names, reason=stored(factor.reason), status=badge(factor.status))
        return
    letters = ["", *(name_latex(coefficient.name) for coefficient in factor.coefficients)]
    powers = [*(f"{subject.eigenvalue}^{{{power}}}" for power in range(factor.degree, 1, -1)), subject.eigenvalue, ""]
    polynomial = " + ".join(f"{letter} {power}".strip() for letter, power in zip(letters, powers, strict=True))
    yield say("The block of {names} gives the factor {polynomial}.", names=names, polynomial=Math(polynomial))
    printable = {
        coefficient.name: coefficient.expression
        for coefficient in factor.coefficients
        if coefficient.expression and len(coefficient.expression.text) <= _MOST_PRINTED
    }
    for key, formula in printable.items():
        yield math.equation(name_latex(key), formula)
    if len(printable) < factor.degree:
        yield aside("Coefficients that are too long to be of use are left out.")
    yield Bullets([[*math.inline(condition), " > 0: ", *_status(condition)] for condition in factor.conditions])


def _bifurcations(subject: Subject) -> Iterator[Block]:
    analysis = subject.analysis
    yield Heading(words("The bifurcation at R0 = 1"), 2)
    if analysis.disease_free and analysis.disease_free.imports:
        yield say("This is about the model without imports. With them, R0 = 1 marks no bifurcation.")
    working: list[Block] = []
    for key, bifurcation in list(analysis.bifurcation.items())[:MOST_COMPONENTS]:
        if bifurcation and not bifurcation.reason:
            working += _bifurcation(subject, key, bifurcation)
    yield from theorem(subject, TheoremId.BIFURCATION, working)


def _bifurcation(subject: Subject, key: str, bifurcation: Bifurcation) -> Iterator[Block]:
    a = subject.letter("a")
    yield say(
        "Where {r0} passes 1, the bifurcation is forward if {a} < 0 and backward if {a} > 0:",
        r0=Math(component_latex(subject, key)),
        a=Math(a),
    )
    formulas = {a: bifurcation.a} | {name_latex(letter): value for letter, value in bifurcation.where.items()}
    if sum(len(formula.expression.text) for formula in formulas.values()) <= 4 * _MOST_PRINTED:
        for left, formula in formulas.items():
            yield subject.math.equation(left, formula)
    else:
        yield aside("The formula is long. It is in analysis.json.")
    if bifurcation.direction == Direction.EITHER:
        conclusion = text(
            "Both occur. It is forward at {forward}, and backward at {backward}.",
            forward=values_at(bifurcation.examples[Direction.FORWARD]),
            backward=values_at(bifurcation.examples[Direction.BACKWARD]),
        )
    elif bifurcation.direction == Direction.UNDECIDED:
        conclusion = text(
            "Its sign is {undecided} in general. Each sweep gives the direction at its own values.",
            undecided=badge(Status.UNDECIDED),
        )
    else:
        conclusion = text(
            "It is {direction} for all values: {proved}.",
            direction=Styled(term(bifurcation.direction), "strong"),
            proved=badge(Status.PROVED),
        )
    yield Paragraph(conclusion)


def _complex(value: Eigenvalue) -> Text:
    if value.imag:
        return [number(value.real, 5), " ± ", number(value.imag, 5), Math("i")]
    return number(value.real, 5)


def _numerical(scenario: ScenarioResults, equilibrium: Equilibrium, variable: str) -> Iterator[Block]:
    opening = text(
        "Scenario {label}, {kind} equilibrium: {stability}.",
        label=scenario.named(),
        kind=term(equilibrium.kind),
        stability=Styled(term(equilibrium.stability), "strong"),
    )
    values = [_complex(value) for value in equilibrium.eigenvalues if value.imag >= 0]
    if len(values) > _MOST_LISTED:
        spectrum = text("The leading eigenvalues are {values}.", values=joined(values[:_MOST_LISTED]))
    elif values:
        spectrum = text("The eigenvalues are {values}.", values=joined(values))
    elif equilibrium.max_real_eigenvalue is not None:
        spectrum = text("Its largest Floquet exponent is {value}.", value=number(equilibrium.max_real_eigenvalue))
    else:
        spectrum = []
    yield Paragraph(sentences(opening, spectrum))
    if equilibrium.routh and equilibrium.characteristic_polynomial and len(equilibrium.routh[0]) <= 6:
        yield from _routh_array(equilibrium.routh, len(equilibrium.characteristic_polynomial) - 1, variable)


def _routh_array(array: list[list[float]], degree: int, variable: str) -> Iterator[Block]:
    rows: list[list[Text]] = []
    for index, (first, *rest) in enumerate(array):
        cells = [number(value, 5) if value else "" for value in rest]
        rows.append([Math(f"{variable}^{{{degree - index}}}"), number(first, 5), *cells])
    yield Table([words("Routh array"), *("" for _ in array[0])], rows)
    if len(array) <= degree or array[-1][0] == 0:
        yield aside("The first column has a zero, so the eigenvalues decide.")
