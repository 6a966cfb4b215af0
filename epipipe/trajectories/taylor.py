"""Integrate many members at once with heyoka's compiled Taylor method."""

import importlib.util
import math
from typing import Any

import numpy as np

from epipipe.model.evaluation import Array, Compiled
from epipipe.model.symbols import TIME
from epipipe.numerics.integration import LONGEST_STEP, Schedule, phases, scheduled
from epipipe.numerics.system import Rows, System

BATCH = 64
# About where LSODA, which takes long steps on a stiff member, becomes the cheaper of the two.
MOST_STEPS = 20_000
_LANES = 8
_MOST_UNROLLED = 80


def is_usable(system: System) -> bool:
    """A Taylor series cannot see a jump or a kink, and heyoka has wheels for Linux only."""
    return not system.switches and importlib.util.find_spec("heyoka") is not None


class Taylor:
    """heyoka's tolerance is on the largest component, so each is divided by its entry of `scales`.

    Most of its time on a small model goes to keeping each lane's clock at each output time. So a lane
    holds several members, as one system of independent copies, and they share that cost.
    """

    def __init__(self, system: System, scales: Array, tolerance: float) -> None:
        import heyoka

        heyoka.set_logger_level_critical()
        model, copies = system.model, BATCH // _LANES
        self.scales, self.is_timed = scales[:, None], model.depends_on_time
        self.parameters = [parameter for parameter in model.parameters if parameter in model.used]
        functions: dict[str, Any] = {name: getattr(heyoka, name) for name in ("exp", "log", "sin", "cos", "tanh")}
        functions |= {"power": lambda x, y: x**y, "number": lambda p, q: heyoka.expression(p / q)}
        rates = Compiled(list(model.equations.values()), [TIME, *model.compartments, *self.parameters]).using(functions)

        def equations(number: int) -> list[tuple[Any, Any]]:
            scaled = [(heyoka.expression(f"x{index}_{number}"), float(scale)) for index, scale in enumerate(scales)]
            parameters = [heyoka.par[index * copies + number] for index in range(len(self.parameters))]
            values = rates(heyoka.time, *(x * scale for x, scale in scaled), *parameters)
            return [(x, rate * (1 / scale)) for (x, scale), rate in zip(scaled, values, strict=True)]

        # Copies of one compartment are adjacent, so heyoka's arrays are ours under another shape.
        self._integrator = heyoka.taylor_adaptive_batch(
            [equation for same in zip(*map(equations, range(copies)), strict=True) for equation in same],
            np.zeros((len(scales) * copies, _LANES)),
            tol=tolerance,
            compact_mode=system.rates.operations > _MOST_UNROLLED,
        )

    def run(self, rows: Rows, schedule: Schedule, starts: Array, times: Array) -> Array:
        """States by time, compartment and member. A batch with a stiff or a failing member is NaN."""
        count = starts.shape[1]
        members = np.minimum(np.arange(math.ceil(count / BATCH) * BATCH), count - 1)
        state = (starts / self.scales)[:, members]
        result = np.empty((len(times), *state.shape))
        result[0] = state
        limits: dict[str, float] = {"max_steps": MOST_STEPS}
        if self.is_timed:
            limits["max_delta_t"] = float(times[-1]) * LONGEST_STEP
        for first, last in phases(schedule, float(times[0]), float(times[-1])):
            current = scheduled(rows, schedule, first)
            values = [np.broadcast_to(current[parameter.name], count)[members] for parameter in self.parameters]
            parameters = np.reshape(values, (-1, len(members)))
            # The phase's own ends, since the nearest output time can be a rounding error away.
            inside = np.flatnonzero((times > first) & (times < last))
            grid = np.repeat(np.concatenate([[first], times[inside], [last]])[:, None], _LANES, axis=1)
            span = slice(*np.searchsorted(times, [first, last], side="right"))
            for batch in (slice(at, at + BATCH) for at in range(0, len(members), BATCH)):
                path = self._batch(state[:, batch], parameters[:, batch], grid, limits)
                result[span, :, batch], state[:, batch] = path[1 : 1 + span.stop - span.start], path[-1]
        result *= self.scales
        return result[:, :, :count]

    def _batch(self, state: Array, parameters: Array, grid: Array, limits: dict[str, float]) -> Array:
        integrator, shape = self._integrator, (len(grid), *state.shape)
        if np.isfinite(state).all():
            integrator.set_time(grid[0, 0])
            integrator.state[:] = state.reshape(-1, _LANES)
            integrator.pars[:] = parameters.reshape(-1, _LANES)[: len(integrator.pars)]
            path: Array = integrator.propagate_grid(grid, **limits)[1]
            if integrator.time.min() == grid[-1, 0]:
                return path.reshape(shape)
        return np.full(shape, np.nan)
