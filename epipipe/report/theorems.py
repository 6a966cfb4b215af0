"""Theorems with their proofs, or with what stands against them."""

import re
from collections.abc import Iterator, Sequence

from epipipe.language.stored import retold
from epipipe.language.terms import term
from epipipe.report.document import (
    Block,
    Equation,
    Math,
    Paragraph,
    Span,
    Styled,
    Table,
    Text,
    Theorem,
    TheoremNumber,
    Working,
)
from epipipe.report.subject import Subject
from epipipe.report.wording import R0, aside, badge, marked, near_one, say, sentences, stored, text, values_at, words
from epipipe.results import theorems as results
from epipipe.results.record import CheckStatus, Status
from epipipe.results.theorems import BREAK, Step, TheoremId

# In the order of the report.
_TITLES = {
    TheoremId.POSITIVITY: marked("Non-negativity"),
    TheoremId.BOUNDEDNESS: marked("Boundedness"),
    TheoremId.ENDEMIC_EXISTENCE: marked("Existence of the endemic state"),
    TheoremId.DISEASE_FREE_LOCAL: marked("Local stability of the disease-free state"),
    TheoremId.DISEASE_FREE_GLOBAL: marked("Global stability of the disease-free state"),
    TheoremId.ENDEMIC_LOCAL: marked("Local stability of the endemic state"),
    TheoremId.ENDEMIC_GLOBAL: marked("Global stability of the endemic state"),
    TheoremId.BIFURCATION: marked("Direction of the bifurcation"),
}


def overview(subject: Subject) -> Iterator[Block]:
    rows: list[list[Text]] = [
        [
            text(_TITLES[found.id]),
            badge(found.status),
            TheoremNumber(found.id) if found.steps else "",
        ]
        for found in sorted(subject.analysis.theorems, key=lambda found: list(_TITLES).index(found.id))
    ]
    if rows:
        yield Table([words("For all admissible values"), words("Outcome"), words("Theorem")], rows)


def theorem(subject: Subject, key: TheoremId, working: Sequence[Block] = ()) -> Iterator[Block]:
    """`working` is the part of the analysis that its proof rests on. With no proof it is shown by itself."""
    found = next((item for item in subject.analysis.theorems if item.id == key), None)
    if found and found.status in (Status.REFUTED, Status.UNDECIDED):
        yield from _not_proved(found)
    if found is None or not any(step.part for step in found.steps):
        yield from working
    if found is None:
        return
    if found.steps:
        proof = [block for step in found.steps for block in _step(step, working)]
        yield Theorem(key, text(_TITLES[key]), list(_statement(subject, found)), proof)
    if any(check.status == CheckStatus.PASSED for check in found.checks):
        yield aside("A separate checker verified this proof exactly, and numerical solutions agree with it.")


def _with_mathematics(sentence: str) -> list[Span]:
    """Between dollar signs stands LaTeX that our own printer made. Users' text never reaches a theorem."""
    spans: list[Span] = []
    for part in filter(None, re.split(r"(\$[^$]+\$|\bR0\b)", retold(sentence))):
        if part == "R0":
            spans.append(R0)
        else:
            spans.append(Math(part[1:-1]) if part.startswith("$") else part)
    return spans


def _statement(subject: Subject, found: results.Theorem) -> Iterator[Block]:
    if found.conditions:
        yield say("Suppose that")
    for condition in found.conditions:
        yield subject.math.equation("", condition, tail=f"{condition.relation} 0")
    yield Paragraph(_with_mathematics(found.statement))


def _step(step: Step, working: Sequence[Block]) -> Iterator[Block]:
    blocks: list[Block] = [Equation(latex.replace(BREAK, " "), latex.split(BREAK)) for latex in step.equations]
    if step.part:
        blocks += working
    if step.is_working and blocks:
        yield Working(_with_mathematics(step.text), blocks)
    else:
        yield Paragraph(_with_mathematics(step.text))
        yield from blocks


def _not_proved(found: results.Theorem) -> Iterator[Block]:
    title = Styled(f"{words(_TITLES[found.id])}.", "strong")
    outcome = text("This is {status}: {reason}.", status=badge(found.status), reason=stored(found.reason))
    yield Paragraph(sentences(title, outcome))
    if found.counterexample and found.witness:
        yield say("At {values}, R0 is {r0}.", values=values_at(found.counterexample), r0=near_one(found.witness.r0))
        for item in found.witness.equilibria:
            yield say(
                "The {kind} equilibrium {state} is {stability}.",
                kind=term(item.kind),
                state=values_at(item.state),
                stability=term(item.stability),
            )
    elif found.counterexample:
        yield say("It fails at {values}.", values=values_at(found.counterexample))
    if found.steps:
        yield say("It does hold under a further condition.")
