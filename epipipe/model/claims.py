"""What a paper states: a quantity, and a number, formula or word for it."""

import re
from dataclasses import dataclass
from decimal import Decimal

from epipipe.model.errors import ExpressionError
from epipipe.model.names import NAME, quoted, suggestion
from epipipe.model.tokens import plain_signs

_FORMS = (
    "R0, R0[E], disease_free.X, endemic.X, disease_free.stability, endemic.stability, endemic.count, "
    "disease_free.global_stability, endemic.global_stability, "
    "threshold(p), threshold(p, R0[E]), sensitivity(p), sensitivity(p, R0[E]), final.X, peak.X, "
    "extinction, extinction.X, adjoint.X, control.u, control.hamiltonian or control.objective"
)
_OF_STATE = ("disease_free", "endemic", "final", "peak")
_OF_CONTROL = ("adjoint", "control")
_OF_PARAMETER = ("threshold", "sensitivity")
_R0 = rf"R_?0(?:\[(?P<component>{NAME.pattern})\])?"
STABILITY_WORDS = ("stable", "unstable")
SIGN_WORDS = ("positive", "negative")


@dataclass(frozen=True)
class Quantity:
    """`subject` is a compartment, a definition, a parameter, `stability`, `global_stability` or `count`."""

    kind: str
    subject: str = ""
    component: str = ""

    @classmethod
    def parse(cls, text: str) -> "Quantity":
        plain = re.sub(r"\s+", "", plain_signs(text))
        patterns = (
            rf"(?P<kind>(?=R)){_R0}",
            rf"(?P<kind>extinction)(?:_probability|_from_one)?(?:\.(?P<subject>{NAME.pattern}))?",
            rf"(?P<kind>{'|'.join((*_OF_STATE, *_OF_CONTROL))})\.(?P<subject>{NAME.pattern})",
            rf"(?P<kind>{'|'.join(_OF_PARAMETER)})\((?P<subject>{NAME.pattern})(?:,{_R0})?\)",
        )
        for pattern in patterns:
            if found := re.fullmatch(pattern, plain):
                parts = found.groupdict("")
                return cls(parts["kind"] or "R0", parts.get("subject", ""), parts.get("component", ""))
        head, kinds = re.split(r"[.(\[]", plain)[0], ("R0", "extinction", *_OF_STATE, *_OF_CONTROL, *_OF_PARAMETER)
        hint = "" if head in kinds else suggestion(head, kinds)
        raise ExpressionError(f"{quoted(text)} is not a quantity.{hint} Use {_FORMS}.")

    @property
    def is_stability(self) -> bool:
        return self.kind in ("disease_free", "endemic") and self.subject in ("stability", "global_stability")

    @property
    def is_global(self) -> bool:
        return self.is_stability and self.subject == "global_stability"

    @property
    def is_simulated(self) -> bool:
        return self.kind in ("final", "peak")

    @property
    def is_of_parameter(self) -> bool:
        return self.kind in _OF_PARAMETER

    @property
    def is_of_control(self) -> bool:
        return self.kind in _OF_CONTROL

    @property
    def is_of_chance(self) -> bool:
        return self.kind == "extinction"

    @property
    def is_optimal_cost(self) -> bool:
        return self.kind == "control" and self.subject == "objective"

    @property
    def is_count(self) -> bool:
        return self.kind == "endemic" and self.subject == "count"

    def __str__(self) -> str:
        r0 = f"R0[{self.component}]" if self.component else "R0"
        if self.kind in _OF_PARAMETER:
            return f"{self.kind}({self.subject}, {r0})" if self.component else f"{self.kind}({self.subject})"
        if self.is_of_chance and not self.subject:
            return self.kind
        return r0 if self.kind == "R0" else f"{self.kind}.{self.subject}"


@dataclass(frozen=True)
class Claim:
    """`form` is `number`, `word` or `formula`. A number keeps its printed digits. `when` limits a general claim."""

    id: str
    quantity: str
    form: str
    stated: str
    scenario: str = ""
    when: str = ""

    def names_in_when(self) -> list[str]:
        return [name for name in NAME.findall(self.when) if name != "and"]


def printed_number(text: str) -> Decimal | None:
    """The number with exactly the digits that were printed, or None for any other text."""
    found = re.fullmatch(
        r"([-+]?(?:[0-9]{1,60}\.?[0-9]{0,60}|\.[0-9]{1,60}))"
        r"(?:[eE]([-+]?[0-9]{1,3})|\s*[*x]\s*10\s*\^\s*\(?([-+]?[0-9]{1,3})\)?)?\s*(%?)",
        plain_signs(text).strip(),
    )
    if not found:
        return None
    exponent = int(found[2] or found[3] or 0)
    if found[4] == "%":
        exponent -= 2
    return Decimal(f"{found[1]}e{exponent}") if abs(exponent) <= 240 else None
