"""Read claims.yaml."""

from collections.abc import Collection, Mapping
from pathlib import Path

from pydantic import RootModel

from epipipe.inputs.schema import Expression, Strict, validate
from epipipe.inputs.text import Remarks
from epipipe.inputs.yaml_file import read_yaml
from epipipe.model.claims import SIGN_WORDS, STABILITY_WORDS, Claim, Quantity, printed_number
from epipipe.model.errors import ExpressionError
from epipipe.model.model import Model
from epipipe.model.names import loose_match, quoted, suggestion
from epipipe.model.parser import parse
from epipipe.model.printing import to_text


class ClaimEntry(Strict):
    quantity: str
    """Such as R0, endemic.I or threshold(xi)."""
    stated: Expression
    """A number as printed, a formula, or stable, unstable, positive or negative."""
    scenario: str = ""
    """Without one, the claim is about all admissible parameter values."""
    where: str = ""
    note: str = ""


class ClaimsFile(RootModel[dict[str, ClaimEntry]]):
    """claims.yaml"""


def read_claims(
    path: Path, model: Model | None, rows: Collection[str], scenarios: Mapping[str, str], remarks: Remarks
) -> list[tuple[Claim, ClaimEntry]]:
    """Each claim with its entry as typed. `scenarios` maps every label and folder name to the folder name."""
    document = read_yaml(path, remarks)
    file = validate(ClaimsFile, document, remarks)
    if file is None or model is None:
        return []
    claims = []
    for name, entry in file.root.items():
        scenario = loose_match(entry.scenario, scenarios)
        if scenario and scenario not in scenarios:
            remarks.faults.append(
                f"{document.at(name, 'scenario')}: {quoted(entry.scenario)} is not a scenario."
                + (suggestion(entry.scenario, scenarios) or " Name a column of the parameter table.")
            )
        key = "quantity"
        try:
            quantity = _quantity(entry.quantity, model)
            key = "stated"
            form, stated = _stated(entry.stated, quantity, {*model.names, *rows, "R0"})
        except ExpressionError as error:
            remarks.faults.append(f"{document.at(name, key)}: {error}")
        else:
            claims.append((Claim(name, str(quantity), form, stated, scenarios.get(scenario, "")), entry))
    return claims


def _quantity(text: str, model: Model) -> Quantity:
    quantity = Quantity.parse(text)
    if not model.infected and quantity.kind not in ("final", "peak"):
        raise ExpressionError(f'{quantity} needs infected compartments. List them under "infected" in model.yaml.')
    of_parameter = quantity.kind in ("threshold", "sensitivity")
    subjects = model.parameters if of_parameter else (*model.compartments, *model.definitions)
    checks = [(quantity.component, model.infected, "an infected compartment")]
    if not quantity.is_count and not quantity.is_stability:
        checks.append((quantity.subject, subjects, "a parameter" if of_parameter else "a compartment or a definition"))
    for name, choices, what in checks:
        names = [choice.name for choice in choices]
        if name and name not in names:
            hint = suggestion(name, names if of_parameter else [*names, "stability", "count"])
            raise ExpressionError(f"{quoted(name)} is not {what} of the model.{hint or ' Check its spelling.'}")
    return quantity


def _stated(text: str, quantity: Quantity, names: set[str]) -> tuple[str, str]:
    word = text.lower() if text not in names else ""
    if quantity.is_stability != (word in STABILITY_WORDS):
        raise ExpressionError(
            f"{quoted(text)} cannot describe {quantity}. A stability, and nothing else, is stable or unstable."
        )
    if word in (*STABILITY_WORDS, *SIGN_WORDS):
        return "word", word
    if (number := printed_number(text)) is not None:
        return "number", str(number)
    return "formula", to_text(parse(text, names))
