"""Read claims.yaml."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from pydantic import RootModel

from epipipe.inputs import control_claims
from epipipe.inputs.control_settings import ControlSettings
from epipipe.inputs.schema import Expression, Strict, validate
from epipipe.inputs.stochastic_settings import StochasticSettings
from epipipe.inputs.text import Remarks
from epipipe.inputs.yaml_file import read_yaml
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import SIGN_WORDS, STABILITY_WORDS, Claim, Quantity, printed_number
from epipipe.model.conditions import component_name, components_in, read_inequalities
from epipipe.model.errors import ExpressionError
from epipipe.model.model import Model
from epipipe.model.names import declared_name, loose_match, quoted, suggestion
from epipipe.model.parser import parse_in
from epipipe.model.printing import to_text
from epipipe.model.scope import Scope
from epipipe.model.symbols import TIME, by_name

_NAMED_PART = re.compile(r"(?<=\.).+|(?<=\()[^,)]+|(?<=[0₀]\[)[^\]]+")


class ClaimEntry(Strict):
    quantity: str
    """Such as R0, endemic.I or threshold(xi)."""
    stated: Expression
    """A number as printed, a formula, or stable, unstable, positive or negative."""
    scenario: str = ""
    """Without one, the claim is about all admissible parameter values."""
    when: str | list[str] = ""
    """Inequalities in R0, its components and the parameters, which limit a claim with no scenario."""
    where: str = ""
    note: str = ""


class ClaimsFile(RootModel[dict[str, ClaimEntry]]):
    """claims.yaml"""


def read_claims(
    path: Path,
    model: Model | None,
    rows: Collection[str],
    scenarios: Mapping[str, str],
    remarks: Remarks,
    scope: Scope | None = None,
    control: ControlSettings | None = None,
    stochastic: StochasticSettings | None = None,
) -> list[tuple[Claim, ClaimEntry]]:
    """Each claim with its entry as typed. `scenarios` maps every label and folder name to the folder name.

    `scope` has the functions that model.yaml defines.
    """
    document = read_yaml(path, remarks)
    file = validate(ClaimsFile, document, remarks)
    if file is None or model is None:
        return []
    scope = (scope or Scope()).with_names([*model.names, *rows])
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
            quantity = _quantity(entry.quantity, model, rows)
            if quantity.is_of_control:
                control_claims.check_quantity(quantity, model, control, scenarios.get(scenario, ""))
            if quantity.is_of_chance:
                _check_chance(quantity, stochastic, scenarios.get(scenario, ""))
            key = "stated"
            if control and quantity.is_of_control:
                form, stated = control_claims.read_stated(entry.stated, quantity, model, control, scope)
            else:
                text = _with_disease_free_values(entry.stated, model)
                form, stated = _stated(text, quantity, scope.with_names(_names_in_results(model, scope)))
            key = "when"
            if entry.when and (quantity.is_of_control or quantity.is_of_chance):
                raise ExpressionError(f'a claim on {quantity} takes no "when". Remove it.')
            when = _when(entry, model, scope)
        except ExpressionError as error:
            remarks.faults.append(f"{document.at(name, key)}: {error}")
        else:
            claims.append((Claim(name, str(quantity), form, stated, scenarios.get(scenario, ""), when), entry))
    return claims


def _names_in_results(model: Model, scope: Scope) -> list[str]:
    """What our own formulas call R0, the initial population, and a compartment at an equilibrium."""
    names = ["R0", "N0", *(f"{name}{mark}" for name in model.compartments for mark in ("_dfe", "_star"))]
    return [name for name in names if not scope.spelt(name)]


def _with_disease_free_values(text: str, model: Model) -> str:
    """Papers write S⁰ for the disease-free value of S."""
    compartments = "|".join(re.escape(name.name) for name in model.compartments)
    return re.sub(rf"({compartments})(?:\^0(?![.\d])|\^\{{0\}}|⁰)", r"\1_dfe ", text)


def _quantity(text: str, model: Model, rows: Collection[str]) -> Quantity:
    quantity = Quantity.parse(_with_declared_names(text, {*model.names, *rows}))
    if quantity.is_of_control:
        return quantity
    if not model.infected and not quantity.is_simulated:
        raise ExpressionError(f'{quantity} needs infected compartments. List them under "infected" in model.yaml.')
    if quantity.component:
        _check_component(quantity.component, model)
    if quantity.is_of_chance and quantity.subject:
        _check_component(quantity.subject, model)
    elif quantity.is_of_parameter:
        _check_name(quantity.subject, [*map(str, model.parameters), *rows], "a parameter")
    elif quantity.subject and not quantity.is_count and not quantity.is_stability:
        names = [*map(str, model.compartments), *map(str, model.definitions)]
        _check_name(quantity.subject, names, "a compartment or a definition", "stability", "global_stability", "count")
    return quantity


def _check_chance(quantity: Quantity, settings: StochasticSettings | None, scenario: str) -> None:
    if settings is None:
        raise ExpressionError(f'{quantity} needs the Markov chain. Add a valid "stochastic" to study.yaml.')
    if scenario and scenario not in (settings.scenarios or [scenario]):
        raise ExpressionError(f'{quoted(scenario)} is left out. Add it to "scenarios" under "stochastic".')


def _with_declared_names(text: str, names: Collection[str]) -> str:
    """The quantity with each name in it spelt as the model declares it: β₁ may be beta_1."""
    return _NAMED_PART.sub(lambda found: declared_name(found[0], names) or found[0], text)


def _check_component(name: str, model: Model) -> None:
    _check_name(name, [*map(str, model.infected)], "an infected compartment")


def _check_name(name: str, names: list[str], what: str, *also_meant: str) -> None:
    if name not in names:
        hint = suggestion(name, [*names, *also_meant])
        raise ExpressionError(f"{quoted(name)} is not {what} of the model.{hint or ' Check its spelling.'}")


def _when(entry: ClaimEntry, model: Model, scope: Scope) -> str:
    text = entry.when if isinstance(entry.when, str) else " and ".join(entry.when)
    if text and entry.scenario:
        raise ExpressionError('"when" limits a claim about all values. Remove either it or "scenario".')
    for name in components_in(text):
        _check_component(name, model)
    scope = scope.with_names(map(component_name, components_in(text)))
    if model.infected and not scope.spelt("R0"):
        scope = scope.with_names(["R0"])
    inequalities = read_inequalities(text, lambda side: parse_in(side, scope))
    for inequality in inequalities:
        if moving := by_name(symbols_of(model.resolve(inequality.gap)) & {TIME, *model.compartments}):
            raise ExpressionError(f"{moving[0]} changes in time. Use only R0, its components and the parameters.")
    return " and ".join(map(str, inequalities))


def _stated(text: str, quantity: Quantity, scope: Scope) -> tuple[str, str]:
    word = text.lower() if text not in scope.names else ""
    if quantity.is_stability != (word in STABILITY_WORDS):
        raise ExpressionError(
            f"{quoted(text)} cannot describe {quantity}. A stability, and nothing else, is stable or unstable."
        )
    if quantity.is_of_chance and word in SIGN_WORDS:
        raise ExpressionError(f"{quoted(text)} cannot describe {quantity}. Give a number or a formula.")
    if word in (*STABILITY_WORDS, *SIGN_WORDS):
        return "word", word
    if (number := printed_number(text)) is not None:
        return "number", str(number)
    return "formula", to_text(parse_in(text, scope))
