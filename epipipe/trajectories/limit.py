"""Where a trajectory ends up, which can be far from where its outbreak ends."""

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.numerics.integration import integrate
from epipipe.numerics.system import Rows, System

_ROUNDS = 10


def limiting_values(system: System, rows: Rows, states: Array, end: float, core: list[int]) -> dict[str, float]:
    """The limit of each compartment and definition that has one, after `states`, which reach the time `end`.

    Nothing is returned unless the `core` comes to rest at a state that is not unstable. Between outbreaks the
    infected can fall below any tolerance, and the solver would then rest at the disease-free state.
    """
    model = system.model
    # At rest on a switch, a definition that holds it is a mixture, and has neither of its two values.
    conditions = [condition for switch in system.state_switches for condition in switch.above]
    definitions = [name for name, value in model.resolved_definitions.items() if not value.has(*conditions)]
    subjects = [*model.compartments, *definitions]
    watch, parameters = system.compile(subjects), system.parameters(rows)
    sizes = np.abs(watch(np.zeros(len(states)), *states.T, *parameters)).max(axis=1)
    state = states[-1]
    for span in end * 4.0 ** np.arange(1, _ROUNDS):
        try:
            path = integrate(system, rows, {}, state, np.linspace(0, span, 101))
        except ComputationError:
            return {}
        state, values = path[-1], watch(np.zeros(len(path)), *path.T, *parameters)
        is_still = np.ptp(values, axis=1) <= 1e-8 * np.abs(values[:, -1]) + 1e-10 * sizes
        if is_still[core].all():
            jacobian = system.jacobian_at(0.0, state, rows)[np.ix_(core, core)]
            if not np.isfinite(jacobian).all() or np.linalg.eigvals(jacobian).real.max() > 1e-7 * abs(jacobian).max():
                return {}
            limits = np.where(np.abs(values[:, -1]) < 1e-10 * sizes, 0.0, values[:, -1])
            return {name.name: float(x) for name, x, still in zip(subjects, limits, is_still, strict=True) if still}
    return {}
