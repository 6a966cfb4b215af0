"""claims.json: a verdict on each of a study's claims."""

from enum import StrEnum

from epipipe.results.formula import Expression
from epipipe.results.record import Check, Finding, Numbers, Record, ResultFile


class Verdict(StrEnum):
    CONFIRMED = "confirmed"
    EQUIVALENT = "equivalent"
    CLOSE = "close"
    REFUTED = "refuted"
    UNDECIDABLE = "undecidable"


class Form(StrEnum):
    NUMBER = "number"
    WORD = "word"
    FORMULA = "formula"


class Method(StrEnum):
    IDENTITY = "identity"
    PROOF = "proof"
    COUNTEREXAMPLE = "counterexample"
    COMPUTATION = "computation"
    NONE = "none"


class JudgedClaim(Record):
    id: str
    quantity: str
    form: Form
    stated: str
    """As it was typed."""
    scenario: str
    """Empty for a claim about all values."""
    when: str = ""
    """The inequalities that limit a claim about all values."""
    stated_formula: Expression | None
    where: str
    note: str
    verdict: Verdict
    method: Method
    computed: str
    computed_formula: Expression | None
    explanation: str
    counterexample: Numbers | None
    likely_cause: str
    checks: list[Check] = []


class Claims(ResultFile):
    """A verdict on each claim, with the right value and the reason."""

    claims: list[JudgedClaim]
    findings: list[Finding] = []
    checks: list[Check] = []
