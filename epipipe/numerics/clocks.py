"""Compartments that only tell the time, as T does with dT/dt = 1."""

from dataclasses import replace

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.model import Bounds, Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol


def with_clocks_as_time(model: Model, scenario: Scenario) -> Model:
    """The same equations with T(0) + t in place of each clock, so that its pulses and switches are seen coming.

    A clock keeps its own equation, and its initial value becomes a parameter.
    """
    changing = {TIME, *model.compartments, *(symbol(row) for some in scenario.schedule.values() for row in some)}
    starts = {
        name: symbol(f"{name}(0)")
        for name, rate in model.equations.items()
        if name in model.used and name.name in scenario.initial and rate != 0 and not symbols_of(rate) & changing
    }
    readings = {name: start + model.equations[name] * TIME for name, start in starts.items()}
    if not readings:
        return model

    def in_time(expression: sp.Expr) -> sp.Expr:
        return expression.xreplace(readings)

    return replace(
        model,
        terms={name: tuple(map(in_time, terms)) for name, terms in model.terms.items()},
        definitions={name: in_time(value) for name, value in model.definitions.items()},
        bounds={**model.bounds, **dict.fromkeys(starts.values(), Bounds(None, None))},
        flows=(),
    )
