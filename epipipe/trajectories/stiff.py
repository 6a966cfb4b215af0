"""Integrate the members of a stiff ensemble with diffsol's compiled BDF method.

The source that diffsol compiles holds only our own variable names, numbers and operators, never a user's text.
"""

import contextlib
import importlib.util
from functools import partial
from typing import Any

import numpy as np

from epipipe.model.evaluation import Array, Compiled
from epipipe.model.symbols import TIME
from epipipe.numerics.integration import Schedule, phases, scheduled
from epipipe.numerics.system import Rows, System

RELATIVE_TOLERANCE = 2e-8


def is_usable(system: System) -> bool:
    """It takes steps as long as it likes, and so is given no jump, kink or pulse."""
    is_smooth = not system.switches and not system.timeline.has_landmarks
    return is_smooth and importlib.util.find_spec("pydiffsol") is not None


class _Term:
    """Arithmetic on these writes a line of DiffSL for each operation."""

    def __init__(self, lines: list[str], source: str) -> None:
        self.lines, self.name = lines, f"v{len(lines)}"
        lines.append(f"{self.name} {{ {source} }}")

    def __add__(self, other: "_Term") -> "_Term":
        return _Term(self.lines, f"{self.name} + {other.name}")

    def __mul__(self, other: "_Term") -> "_Term":
        return _Term(self.lines, f"{self.name} * {other.name}")

    def __truediv__(self, other: "_Term") -> "_Term":
        return _Term(self.lines, f"{self.name} / {other.name}")

    def __pow__(self, power: int) -> "_Term":
        half = self if power < 4 else self ** (power // 2)
        return half * half * self if power % 2 else half * half


def _source(system: System, parameters: list[Any], units: Array) -> str:
    """Its inputs are the time at the start, the state there in `units`, and the parameters."""
    lines: list[str] = []
    term = partial(_Term, lines)

    def call(name: str, *arguments: _Term) -> _Term:
        return term(f"{name}({', '.join(argument.name for argument in arguments)})")

    functions: dict[str, Any] = {name: partial(call, name) for name in ("exp", "log", "sin", "cos", "tanh")}
    functions |= {"power": partial(call, "pow"), "number": lambda p, q: term(repr(p / q))}
    model, size = system.model, len(units)
    rates = Compiled(list(model.equations.values()), [TIME, *model.compartments, *parameters]).using(functions)
    inputs = [f"p{index}" for index in range(1 + size + len(parameters))]
    state = [term(f"x{index} * {unit!r}") for index, unit in enumerate(units.tolist())]
    values = rates(term("t + p0"), *state, *map(term, inputs[1 + size :]))
    scaled = [f"{value.name} * {1 / unit!r}" for value, unit in zip(values, units.tolist(), strict=True)]
    return "\n".join(
        [
            f"in_i {{ {', '.join(f'{name} = 1' for name in inputs)} }}",
            f"u_i {{ {', '.join(f'x{index} = p{1 + index}' for index in range(size))} }}",
            *lines,
            f"F_i {{ {', '.join(scaled)} }}",
        ]
    )


class Stiff:
    """diffsol has one absolute tolerance, so each compartment is measured in units of its own."""

    def __init__(self, system: System, absolute_tolerances: Array) -> None:
        import pydiffsol

        self.units = absolute_tolerances / RELATIVE_TOLERANCE
        self.parameters = [parameter for parameter in system.model.parameters if parameter in system.model.used]
        self._solver = pydiffsol.Ode(_source(system, self.parameters, self.units))
        self._solver.rtol = self._solver.atol = RELATIVE_TOLERANCE

    def run(self, rows: Rows, schedule: Schedule, starts: Array, times: Array) -> Array:
        """States by time, compartment and member. A member that fails is NaN."""
        size, count = starts.shape
        result = np.full((count, size, len(times)), np.nan)
        result[:, :, 0] = state = starts.T / self.units
        for first, last in phases(schedule, float(times[0]), float(times[-1])):
            current = scheduled(rows, schedule, first)
            values = [np.broadcast_to(current[parameter.name], count) for parameter in self.parameters]
            inputs = np.ascontiguousarray(np.column_stack([np.full(count, first), state, *values]))
            outputs = slice(*np.searchsorted(times, [first, last], side="right"))
            grid = np.append(times[outputs], last) - first
            paths = np.full((count, size, len(grid)), np.nan)
            for member in np.flatnonzero(np.isfinite(inputs).all(axis=1)).tolist():
                with contextlib.suppress(RuntimeError):
                    paths[member] = self._solver.solve_dense(inputs[member], grid).ys
            result[:, :, outputs], state = paths[:, :, :-1], paths[:, :, -1]
        return result.T * self.units[:, None]
