"""A study's `time_unit` as an SBML unit, and back."""

import math
from typing import Any

import libsbml

from epipipe.inputs.units import DAYS_IN, period_named

_OURS = "study_time_unit"
_SECONDS_IN_A_DAY = 86_400


def read_time_unit(sbml: Any) -> str:
    identifier = sbml.getTimeUnits() or "time"
    definition = sbml.getUnitDefinition(identifier)
    if definition is None:
        return "second" if identifier == "second" else ""
    if identifier == _OURS:
        return str(definition.getName())
    if definition.getNumUnits() != 1:
        return ""
    unit = definition.getUnit(0)
    if not unit.isSecond() or unit.getExponentAsDouble() != 1 or abs(unit.getScale()) > 30:
        return ""
    days = unit.getMultiplier() * 10.0 ** unit.getScale() / _SECONDS_IN_A_DAY
    # A month may be 30 days, and a year 365.
    return next((name for name, length in DAYS_IN.items() if math.isclose(days, length, rel_tol=0.02)), "")


def write_time_unit(sbml: Any, time_unit: str) -> None:
    """Its name is the user's word. One that is no period, such as `generation`, has no dimension."""
    if not time_unit:
        return
    definition, period = sbml.createUnitDefinition(), period_named(time_unit)
    definition.setId(_OURS)
    definition.setName(time_unit)
    unit = definition.createUnit()
    unit.setKind(libsbml.UNIT_KIND_SECOND if period else libsbml.UNIT_KIND_DIMENSIONLESS)
    unit.setMultiplier(float(DAYS_IN[period] * _SECONDS_IN_A_DAY) if period else 1.0)
    unit.setExponent(1)
    unit.setScale(0)
    sbml.setTimeUnits(_OURS)
