"""Compare the rows' units as a referee would. Nothing is converted: a slip is reported, with its converted value."""

import re
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from epipipe.inputs.parameters import ParameterTable, Row
from epipipe.inputs.units import DAYS_IN, TimePower, has_scale, period_of_model, time_power
from epipipe.model.admissible import shares_of
from epipipe.model.model import Model
from epipipe.model.names import quoted
from epipipe.model.phrases import phrase

_CONVERSIONS = [sp.Rational(text) for text in ("7", "12", "24", "30", "52", "360", "365", "365.25")]


class Finding(NamedTuple):
    code: str
    message: str


def unit_findings(model: Model, table: ParameterTable, label: str, time_unit: str) -> list[Finding]:
    units = _units(model, table, label)
    powers = {name: power for name, unit in units.items() if (power := time_power(unit))}
    values = {name: table.rows[name].values[label] for name in units}
    findings = []
    period = period_of_model(time_unit) or _commonest(powers)
    for name, found in powers.items():
        if period and found.period != period and values[name] != 0 and not _is_converted(name, model):
            converted = values[name] * (DAYS_IN[found.period] / DAYS_IN[period]) ** found.power
            alike = [units[other] for other in powers if powers[other].period == period]
            message = phrase(
                'The unit of {name} is "{unit}", but time is otherwise counted as in "{other}". Nothing was converted:'
                " in that unit of time, {name} would be {converted}, not {value}.",
                name=name,
                unit=units[name],
                other=time_unit if period_of_model(time_unit) else alike[0],
                converted=_shown(converted),
                value=_shown(values[name]),
            )
            findings.append(Finding("mixed_time_units", message))
        if found.power == 1 and values[name] not in (0, 1) and _is_rate(name, model):
            message = phrase(
                'The unit of {name} is "{unit}", a duration, but the equations use it as a rate. If {value} is the'
                " duration, call its row 1/{name}.",
                name=name,
                unit=units[name],
                value=_shown(values[name]),
            )
            findings.append(Finding("duration_as_rate", message))
    return findings


def scale_notices(model: Model, table: ParameterTable) -> list[str]:
    """A share that is typed as 5 with the unit % is read as 5."""
    return [
        f"{row.place}: the unit {quoted(row.unit)} does not scale the value of {row.name}. "
        "If it should, put the scale in the value, as in 5% or 12/1000."
        for row in table.rows.values()
        if row.name in model.names and has_scale(row.unit) and not _is_plain_share(row)
    ]


def _is_plain_share(row: Row) -> bool:
    """Tables often give 0.8 the unit %."""
    return not re.search("[0-9]", row.unit) and all(value <= 1 for value in row.values.values())


def _units(model: Model, table: ParameterTable, label: str) -> dict[str, str]:
    """The parameters' units. One with none has those of the rows that it follows, unless it converts them."""
    units: dict[str, str] = {}
    shares = {share.name for share in shares_of(model)}
    waiting = sorted(parameter.name for parameter in model.parameters)
    for name in waiting:
        row = table.rows[name]
        formula = row.formulas.get(label)
        # A unit in a header is not meant for a share.
        if not row.unit and label in row.units and name in shares:
            continue
        if unit := row.units.get(label, row.unit):
            units[name] = unit
        elif formula is not None and all(abs(number) == 1 for number in formula.atoms(sp.Number)):
            waiting += sorted({item.name for item in formula.free_symbols} - set(waiting))
    return units


def _commonest(powers: dict[str, TimePower]) -> str | None:
    """Of two that are as common, the shorter: the usual slip is a yearly rate among daily ones."""
    counts = Counter(found.period for found in powers.values())
    return min(counts, key=lambda period: (-counts[period], DAYS_IN[period]), default=None)


def _is_converted(name: str, model: Model) -> bool:
    """Whether model.yaml itself converts the row wherever it stands, as mu/365 does."""
    typed = [*model.definitions.values(), *(term for terms in model.terms.values() for term in terms)]
    uses = [
        node
        for expression in typed
        for node in sp.preorder_traversal(expression)
        if any(_is_row(part, name) for part in node.args) and not _is_row(node, name)
    ]
    factors = [abs(node.as_coeff_Mul()[0]) if node.is_Mul else 1 for node in uses]
    return bool(factors) and all(max(factor, 1 / factor) in _CONVERSIONS for factor in factors)


def _is_row(node: sp.Basic, name: str) -> bool:
    base = node.base if node.is_Pow else node
    return bool(base.is_Symbol and base.name == name)


def _is_rate(name: str, model: Model) -> bool:
    """Whether some compartment loses this row times itself."""
    rows = [parameter for parameter in model.parameters if parameter.name == name]
    return any(equation.diff(row) == -item for row in rows for item, equation in model.equations.items())


def _shown(value: Fraction) -> str:
    return f"{float(value):.6g}"
