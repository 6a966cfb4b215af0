"""The sensitivity indices of R0, and of the infected at a stable equilibrium."""

from collections.abc import Iterator, Sequence

from epipipe.language.terms import term
from epipipe.model.calculus import symbols_of
from epipipe.model.symbols import symbol
from epipipe.report.document import Block, Heading, Math, Table, Text, in_columns
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.threshold import MOST_COMPONENTS, component_latex
from epipipe.report.wording import joined, marked, name, number, say, text, words
from epipipe.results.analysis import SensitivityIndex
from epipipe.results.record import Numbers, Stability
from epipipe.results.result import Equilibrium

_MOST_PRINTED = 160
_MOST_ROWS = 30


def sensitivity(subject: Subject) -> Iterator[Block]:
    blocks = [*_in_general(subject), *_in_scenarios(subject)]
    if blocks:
        yield Heading(words("Sensitivity"))
        yield say(
            r"The normalised index of a parameter $p$ is $(p/\mathcal{R}_0)\,\partial \mathcal{R}_0/\partial p$. An"
            r" index of −0.5 means that 10% more of $p$ gives about 5% less R0."
        )
        yield from blocks


def _in_general(subject: Subject) -> Iterator[Block]:
    for key, indices in list(subject.analysis.sensitivity.items())[:MOST_COMPONENTS]:
        yield from subject.unfinished(f"sensitivity_{key}", marked("No general formulas were derived: {reason}."))
        if indices:
            yield say(
                "For {r0}. A sign that is given as positive or negative is proved for all values.",
                r0=Math(component_latex(subject, key)),
            )
            rows = [[name(row), term(index.sign), _formula(subject, index)] for row, index in indices.items()]
            yield Table([words("Parameter"), words("Sign"), words("Index")], rows, (0.17, 0.19, 0.64))
            if followers := _followers(subject):
                yield say(
                    "These formulas and signs hold {names} fixed. The numbers below let a computed row follow the"
                    " others, so they can differ.",
                    names=joined(map(name, followers)),
                )


def _followers(subject: Subject) -> list[str]:
    """The parameters that some scenario computes from another."""
    parameters = subject.model.bounds.keys()
    derived = [item for scenario in subject.scenarios for item in scenario.inputs.derived.items()]
    return sorted({row for row, formula in derived if symbol(row) in parameters and symbols_of(formula) & parameters})


def _formula(subject: Subject, index: SensitivityIndex) -> Text:
    if index.expression and len(index.expression.text) <= _MOST_PRINTED:
        return subject.math.inline(index.expression)
    return words("too long to print")


def _largest_first(columns: Sequence[Numbers]) -> list[str]:
    sizes = {key: max(abs(other.get(key, 0)) for other in columns) for column in columns for key in column}
    return sorted(sizes, key=lambda key: -round(sizes[key], 9))[:_MOST_ROWS]


def _in_scenarios(subject: Subject) -> Iterator[Block]:
    scenarios = [scenario for scenario in subject.detailed if not scenario.result.withholds_r0]
    columns = [scenario.result.sensitivity for scenario in scenarios]
    if names := _largest_first(columns):
        yield say("The indices of R0 in each scenario, largest first:")
        rows = [[name(key), *(number(column.get(key), 5) for column in columns)] for key in names]
        yield from in_columns([words("Parameter"), *(scenario.named() for scenario in scenarios)], rows)
    for scenario in scenarios:
        yield from scenario.figure("sensitivity", text("Sensitivity indices of R0."))
        for equilibrium in scenario.result.equilibria:
            if equilibrium.stability == Stability.STABLE:
                yield from _at_equilibrium(subject, scenario, equilibrium)


def _at_equilibrium(subject: Subject, scenario: ScenarioResults, equilibrium: Equilibrium) -> Iterator[Block]:
    infected = subject.analysis.infected[:5]
    columns = {key: indices for key, indices in equilibrium.sensitivity.items() if key in infected}
    if names := _largest_first(list(columns.values())):
        yield say(
            "The indices of the infected at the stable {kind} equilibrium of {label}:",
            kind=term(equilibrium.kind),
            label=scenario.named(),
        )
        rows = [[name(key), *(number(column.get(key), 4) for column in columns.values())] for key in names]
        yield Table([words("Parameter"), *(name(f"{key}_star") for key in columns)], rows)
