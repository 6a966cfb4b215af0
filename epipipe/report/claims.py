"""The claims and their verdicts."""

from collections.abc import Iterator

from epipipe.model.model import Json
from epipipe.report.document import Block, Heading, Paragraph, Span, Styled, Table, Text, say, text
from epipipe.report.subject import Subject


def _about(subject: Subject, claim: Json) -> list[Span]:
    scenario = next((item for item in subject.scenarios if item.name == claim["scenario"]), None)
    where = text(" in {}", scenario.named()) if scenario else [" in general"]
    return [Styled(claim["quantity"], "code"), *where, *([f" ({claim['where']})"] if claim["where"] else [])]


def claim_in_brief(subject: Subject, claim: Json) -> Text:
    note = [f" Note: {claim['note']}"] * bool(claim["note"])
    if claim["form"] == "formula":
        return [*text("The formula for {} differs from the derived one.", _about(subject, claim)), *note]
    computed = "a counterexample has" if claim["counterexample"] else "the equations give"
    value = "another value" if claim["counterexample"] and claim["computed_formula"] else claim["computed"]
    return [*text("{} is stated as {}, but {} {}.", _about(subject, claim), claim["stated"], computed, value), *note]


def _reason(claim: Json) -> list[Span]:
    reason: list[Span] = [claim["explanation"]]
    if claim["likely_cause"]:
        reason += [" ", Styled("A guess at the cause:", "strong"), f" {claim['likely_cause']}"]
    return reason


def claims(subject: Subject) -> Iterator[Block]:
    if not subject.claims:
        return
    yield Heading("Claims")
    yield say(
        "Each verdict is about the statement as it was transcribed into claims.yaml, with the equations and the table"
        " above."
    )
    rows: list[list[Text]] = []
    for claim in subject.claims:
        is_formula = claim["form"] == "formula"
        computed = (
            "the same"
            if is_formula and claim["verdict"] == "confirmed"
            else "see below"
            if is_formula or claim["computed_formula"]
            else claim["computed"]
        )
        verdict: list[Span] = [
            Styled(claim["verdict"], claim["verdict"]),
            {"identity": " by identity", "proof": " by proof"}.get(claim["method"], ""),
        ]
        note = [f" Note: {claim['note']}"] * bool(claim["note"])
        rows.append(
            [
                Styled(claim["id"], "code"),
                _about(subject, claim),
                "a formula" if is_formula else claim["stated"],
                computed or "–",
                [*verdict, *note],
            ]
        )
    # The first column holds the longest run of typewriter letters that LaTeX is not allowed to break.
    yield Table(["Claim", "About", "Stated", "Computed", "Verdict"], rows, (0.19, 0.26, 0.18, 0.17, 0.2))
    for claim in subject.claims:
        if claim["verdict"] in ("refuted", "undecidable") or claim["form"] == "formula":
            yield from _in_full(subject, claim)


def _in_full(subject: Subject, claim: Json) -> Iterator[Block]:
    yield Heading(claim["id"], 3)
    yield Paragraph([Styled(claim["verdict"], claim["verdict"]), " ", *_about(subject, claim), ". ", *_reason(claim)])
    if claim["stated_formula"]:
        yield subject.math.equation(r"\mathrm{stated}", claim["stated_formula"])
    if claim["computed_formula"] and claim["verdict"] != "confirmed":
        yield subject.math.equation(r"\mathrm{derived}", claim["computed_formula"])
    if claim["note"]:
        yield Paragraph(["Note: ", claim["note"]], is_aside=True)
