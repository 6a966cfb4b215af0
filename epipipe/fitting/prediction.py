"""What a model predicts for each data column, with exact gradients from the sensitivity equations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp

from epipipe.inputs.settings import Observed
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.evaluation import Array, Compiled
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol
from epipipe.numerics.integration import Rates, absolute_tolerances, along_time, solve
from epipipe.numerics.system import Rows, System, rows_of

_TOLERANCE = 1e-9


class Predictor:
    """An incidence gets a compartment of its own that adds it up. Sensitivities are to the `estimated` rows."""

    def __init__(
        self, model: Model, scenario: Scenario, observe: Mapping[str, Observed], estimated: Sequence[str]
    ) -> None:
        self.system, self.estimated, self.rows = System(model), list(estimated), rows_of(scenario)
        self.is_incidence = [entry.incidence is not None for entry in observe.values()]
        rates = dict(model.equations)
        measures: list[sp.Expr] = []
        for entry in observe.values():
            measure = model.resolve(
                model.formula(entry.reporting) * model.formula(entry.expression or entry.incidence or "")
            )
            if entry.incidence is not None:
                total = sp.Symbol(f"incidence {len(measures)}")
                rates[total], measure = measure, total
            measures.append(measure)
        # Once the schedule has set a parameter, its estimated value no longer acts: `acting` is then 0.
        acting = {name: sp.Symbol(f"acting {name}") for name in estimated}
        self.schedule = {
            time: {**changes, **{f"acting {name}": 0.0 for name in changes if name in acting}}
            for time, changes in scenario.schedule.items()
        }
        self.rows |= {f"acting {name}": 1.0 for name in acting}
        self.inputs = [*scenario.values, *(f"acting {name}" for name in acting)]
        slopes = {name: {state: sp.Symbol(f"d {state}/d {name}") for state in rates} for name in estimated}

        def with_gradient(expressions: Sequence[sp.Expr]) -> list[sp.Expr]:
            return [*expressions] + [
                sp.Add(*(derivative(e, x) * slopes[name][x] for x in rates if x in symbols_of(e)))
                + acting[name] * derivative(e, symbol(name))
                for name in estimated
                for e in expressions
            ]

        arguments = [
            TIME,
            *rates,
            *(s for row in slopes.values() for s in row.values()),
            *map(symbol, scenario.values),
            *acting.values(),
        ]
        self.size = len(rates)
        self._rates = Compiled(with_gradient(list(rates.values())), arguments)
        self._measures = Compiled(with_gradient(measures), arguments)

    def __call__(self, values: Array, times: Array) -> tuple[Array, Array]:
        """Predictions by column and time, and their gradients by parameter, column and time.

        An incidence is summed since the time before, and for the first time since 0.
        """
        rows = self.rows | dict(zip(self.estimated, values.tolist(), strict=True))
        names = self.system.names
        start = np.zeros((1 + len(values), self.size))
        start[0, : len(names)] = [rows[f"{name}(0)"] for name in names]
        for position, name in enumerate(self.estimated, 1):
            if name.endswith("(0)"):
                start[position, names.index(name.removesuffix("(0)"))] = 1
        floor = np.maximum(
            absolute_tolerances(self.system, start[0, : len(names)], _TOLERANCE), 1e-18 * np.abs(start[0]).max()
        )
        absolute = np.resize(np.append(floor, [floor.min()] * (self.size - len(names))), start.shape)
        absolute[1:] = (
            1e3
            * np.maximum(absolute[1:], 1e-14 * np.abs(start[0]).max())
            / np.where(values != 0, np.abs(values), 1)[:, None]
        )

        def functions(current: Rows) -> tuple[Rates, None]:
            inputs: list[Any] = [current[name] for name in self.inputs]
            return (lambda t, x: self._rates.scalars(t, *x.tolist(), *inputs)), None

        grid = np.append(0.0, times)
        states = solve(
            self.system, functions, rows, self.schedule, start.ravel(), np.unique(grid), _TOLERANCE, absolute.ravel()
        )
        states = states[np.searchsorted(np.unique(grid), grid)]
        current = along_time(rows, self.schedule, grid)
        measured = self._measures(grid, *states.T, *(current[name] for name in self.inputs)).reshape(
            len(start), -1, len(grid)
        )
        result = np.where(np.array(self.is_incidence)[:, None], np.diff(measured), measured[..., 1:])
        return result[0], result[1:]
