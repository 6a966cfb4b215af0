"""What the audit concludes about one claim."""

from dataclasses import dataclass, replace

from epipipe.results.claims import Method, Verdict
from epipipe.results.record import Check


class UnknownError(Exception):
    """The numbers at hand cannot decide the claim. The message is whole sentences that say why."""


class UnprovedError(UnknownError):
    """The numbers agree with the claim, but only a proof can confirm it."""


@dataclass(frozen=True)
class Proof:
    method: Method
    explanation: str

    def remarking(self, sentence: str) -> "Proof":
        return replace(self, explanation=f"{self.explanation} {sentence}")


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    method: Method
    explanation: str
    computed: str = ""
    computed_formula: str | None = None
    counterexample: dict[str, float] | None = None
    likely_cause: str = ""
    checks: tuple[Check, ...] = ()


def undecidable(explanation: str, computed: str = "") -> Judgement:
    return Judgement(Verdict.UNDECIDABLE, Method.NONE, explanation, computed)
