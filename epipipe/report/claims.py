"""The claims and their verdicts."""

from collections.abc import Iterator

from epipipe.language.catalogue import numeral
from epipipe.language.stored import retold_value
from epipipe.language.terms import is_term, term
from epipipe.report.document import Block, Bullets, Heading, Paragraph, Span, Styled, Table, Text
from epipipe.report.subject import Subject
from epipipe.report.wording import NO_VALUE, badge, joined, marked, say, sentences, stored, tally, text, words
from epipipe.results.claims import Form, JudgedClaim, Method, Verdict


def _about(subject: Subject, claim: JudgedClaim) -> list[Span]:
    quantity = Styled(claim.quantity, "code")
    if scenario := subject.scenario(claim.scenario):
        about = text("{quantity} in {scenario}", quantity=quantity, scenario=scenario.named())
    elif claim.when:
        about = text("{quantity} wherever {conditions}", quantity=quantity, conditions=Styled(claim.when, "code"))
    else:
        about = text("{quantity} in general", quantity=quantity)
    return [*about, f" ({claim.where})"] if claim.where else about


def _note(claim: JudgedClaim) -> list[Span]:
    return text("Note: {note}", note=claim.note) if claim.note else []


def _stated(claim: JudgedClaim) -> str:
    """A number keeps the digits that were typed."""
    if claim.form == Form.NUMBER and "," not in claim.stated:
        return numeral(claim.stated)
    return term(claim.stated) if is_term(claim.stated) else claim.stated


def _computed(claim: JudgedClaim) -> str:
    return term(claim.computed) if is_term(claim.computed) else retold_value(claim.computed)


def in_brief(subject: Subject) -> Iterator[Block]:
    if not subject.claims:
        return
    yield Heading(words("Claims"), 2)
    counts = joined(count.text for count in tally(subject.claims))
    opening = text("Of {count} checked: {verdicts}.", count=str(len(subject.claims)), verdicts=counts)
    if any(
        claim.verdict == Verdict.EQUIVALENT and not claim.quantity.startswith("adjoint") for claim in subject.claims
    ):
        opening = sentences(opening, text("An equivalent R0 is not the one derived here, but is a valid threshold."))
    refuted = [claim for claim in subject.claims if claim.verdict == Verdict.REFUTED]
    if refuted:
        yield Paragraph(sentences(opening, words("These did not hold as transcribed:")))
        yield Bullets([sentences(_refutation(subject, claim), _note(claim)) for claim in refuted])
    else:
        yield Paragraph(opening)


def _refutation(subject: Subject, claim: JudgedClaim) -> list[Span]:
    if claim.form == Form.FORMULA:
        template = marked("The formula for {about} differs from the derived one.")
    elif claim.counterexample and claim.computed_formula:
        template = marked("{about} is stated as {stated}, but a counterexample has another value.")
    elif claim.counterexample:
        template = marked("{about} is stated as {stated}, but a counterexample has {computed}.")
    else:
        template = marked("{about} is stated as {stated}, but the equations give {computed}.")
    return text(template, about=_about(subject, claim), stated=_stated(claim), computed=_computed(claim))


def claims(subject: Subject) -> Iterator[Block]:
    if not subject.claims:
        return
    yield Heading(words("Claims"))
    yield say(
        "Each verdict is about the statement as it was transcribed into claims.yaml, with the equations and the table"
        " above."
    )
    header = [words("Claim"), words("About"), words("Stated"), words("Computed"), words("Verdict")]
    # The first column holds the longest run of typewriter letters that LaTeX is not allowed to break.
    yield Table(header, [_row(subject, claim) for claim in subject.claims], (0.19, 0.26, 0.18, 0.17, 0.2))
    for claim in subject.claims:
        if claim.verdict not in (Verdict.CONFIRMED, Verdict.CLOSE) or claim.form == Form.FORMULA:
            yield from _in_full(subject, claim)


def _row(subject: Subject, claim: JudgedClaim) -> list[Text]:
    is_formula = claim.form == Form.FORMULA
    if is_formula and claim.verdict == Verdict.CONFIRMED:
        computed = words("the same")
    elif is_formula or (claim.computed_formula and not claim.scenario):
        computed = words("see below")
    else:
        computed = _computed(claim) or NO_VALUE
    method = {Method.IDENTITY: words("by identity"), Method.PROOF: words("by proof")}.get(claim.method, "")
    return [
        Styled(claim.id, "code"),
        _about(subject, claim),
        words("a formula") if is_formula else _stated(claim),
        computed,
        sentences(badge(claim.verdict), method, _note(claim)),
    ]


def _in_full(subject: Subject, claim: JudgedClaim) -> Iterator[Block]:
    yield Heading(claim.id, 3)
    reason = sentences(badge(claim.verdict), [*_about(subject, claim), "."], stored(claim.explanation))
    if claim.likely_cause:
        reason = sentences(reason, Styled(words("A guess at the cause:"), "strong"), stored(claim.likely_cause))
    yield Paragraph(reason)
    if claim.stated_formula:
        yield subject.math.equation(rf"\mathrm{{{words('stated')}}}", claim.stated_formula)
    if claim.computed_formula and claim.verdict != Verdict.CONFIRMED:
        yield subject.math.equation(rf"\mathrm{{{words('derived')}}}", claim.computed_formula)
    if claim.note:
        yield Paragraph(_note(claim), is_aside=True)
