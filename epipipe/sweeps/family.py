"""Trajectories over a swept parameter: a few in full, and the end state of many."""

from collections.abc import Mapping

import numpy as np

from epipipe.model.model import Json, Model
from epipipe.model.scenario import Scenario
from epipipe.numerics.integration import integrate
from epipipe.numerics.system import Rows, System, finite, rows_of
from epipipe.trajectories.ensemble import Ensemble
from epipipe.trajectories.simulation import initial_state, watching_times

_IN_FULL = 6


def sweep_trajectories(
    model: Model,
    analysis: Json,
    scenario: Scenario,
    ranges: Mapping[str, tuple[float, float]],
    until: float,
    points: int | None,
) -> Json:
    """A member whose solution blows up has null for its values, and is counted in `failed`."""
    if not ranges:
        return {"format": 1, "parameter": None}
    ((name, ends),) = ranges.items()
    values, shown = np.linspace(*ends, points or 41), np.linspace(*ends, _IN_FULL)
    system, rows = System(model), rows_of(scenario)
    swept: Rows = {**rows, name: np.concatenate([values, shown])}
    starts = initial_state(model, analysis, swept).reshape(len(system.names), -1) + 0 * swept[name]
    times = watching_times(until, scenario.schedule, 301)
    typical = integrate(system, rows, scenario.schedule, initial_state(model, analysis, rows), times, 1e-8)
    ensemble = Ensemble(system, rows, scenario.schedule, times, typical, starts.shape[1])
    states = ensemble.run(swept, starts)[0]
    states = np.where(np.abs(states) < 1e-12 * ensemble.scales[:, None], 0, states)

    def listed(numbers: np.ndarray) -> list[float | None]:
        return [finite(float(f"{number:.7g}")) for number in numbers]

    return {
        "format": 1,
        "parameter": name,
        "until": until,
        "failed": int(np.isnan(states[-1, 0, : len(values)]).sum()),
        "values": values,
        "final": {compartment: listed(states[-1, i, : len(values)]) for i, compartment in enumerate(system.names)},
        "times": listed(times),
        "family": [
            {"value": value, "states": {c.name: listed(path[:, system.names.index(c.name)]) for c in model.infected}}
            for value, path in zip(shown, np.moveaxis(states[:, :, len(values) :], -1, 0), strict=True)
        ],
    }
