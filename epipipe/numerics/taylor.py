"""Integrate many members at once with heyoka's compiled Taylor method."""

import copy
import importlib.util
import math
import threading
from typing import Any

import numpy as np

from epipipe.model.evaluation import Array, Compiled
from epipipe.model.symbols import TIME
from epipipe.numerics.integration import Schedule, phases, scheduled
from epipipe.numerics.system import Rows, System

LANES = 32
# About where LSODA, which takes long steps on a stiff member, becomes the cheaper of the two.
_MOST_STEPS = 20_000


def is_usable(system: System) -> bool:
    """A Taylor series cannot see a jump or a kink, and heyoka has wheels for Linux only."""
    return not system.switches and importlib.util.find_spec("heyoka") is not None


class Taylor:
    """heyoka's tolerance is on the largest component, so each is divided by its entry of `scales`."""

    def __init__(self, system: System, scales: Array, tolerance: float) -> None:
        import heyoka

        heyoka.set_logger_level_critical()
        model = system.model
        self.scales, self.is_timed = scales[:, None], model.depends_on_time
        self.parameters = [parameter for parameter in model.parameters if parameter in model.used]
        functions: dict[str, Any] = {name: getattr(heyoka, name) for name in ("exp", "log", "sin", "cos", "tanh")}
        functions |= {"power": lambda x, y: x**y, "number": lambda p, q: heyoka.expression(p / q)}
        variables = [heyoka.expression(f"x{index}") for index in range(len(scales))]
        rates = Compiled(list(model.equations.values()), [TIME, *model.compartments, *self.parameters]).using(
            functions
        )(
            heyoka.time,
            *(variable * float(scale) for variable, scale in zip(variables, scales, strict=True)),
            *(heyoka.par[index] for index in range(len(self.parameters))),
        )
        self._template = heyoka.taylor_adaptive_batch(
            [(x, rate * (1 / float(scale))) for x, rate, scale in zip(variables, rates, scales, strict=True)],
            np.zeros((len(scales), LANES)),
            tol=tolerance,
            compact_mode=system.rates.operations > 250,
        )
        self._finished = heyoka.taylor_outcome.time_limit
        self._own = threading.local()

    def run(self, rows: Rows, schedule: Schedule, starts: Array, times: Array) -> Array:
        """States by time, compartment and member. A batch with a stiff or a failing member is NaN."""
        if not hasattr(self._own, "integrator"):
            self._own.integrator = copy.copy(self._template)
        integrator, count = self._own.integrator, starts.shape[1]
        members = np.minimum(np.arange(math.ceil(count / LANES) * LANES), count - 1)
        state = (starts / self.scales)[:, members]
        result = np.empty((len(times), *state.shape))
        limits = {"max_steps": _MOST_STEPS} | ({"max_delta_t": float(times[-1]) / 500} if self.is_timed else {})
        for first, last in phases(schedule, float(times[0]), float(times[-1])):
            current = scheduled(rows, schedule, first)
            values = [np.broadcast_to(current[parameter.name], count)[members] for parameter in self.parameters]
            parameters = np.reshape(values, (-1, len(members)))[: len(integrator.pars)]
            span = slice(np.searchsorted(times, first), np.searchsorted(times, last) + 1)
            grid = np.repeat(times[span, None], LANES, axis=1)
            for batch in (slice(at, at + LANES) for at in range(0, len(members), LANES)):
                if not np.isfinite(state[:, batch]).all():
                    result[span, :, batch] = np.nan
                    continue
                integrator.set_time(first)
                integrator.state[:] = state[:, batch]
                integrator.pars[:] = parameters[:, batch]
                path = integrator.propagate_grid(grid, **limits)[1]
                is_done = all(lane[0] == self._finished for lane in integrator.propagate_res)
                np.multiply(path, self.scales if is_done else np.nan, out=result[span, :, batch])
            state = result[span.stop - 1] / self.scales
        return result[:, :, :count]
