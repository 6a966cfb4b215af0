"""Collocation at three Radau points, which has order five and is stable for stiff equations (Hairer and Wanner)."""

import numpy as np

from epipipe.model.evaluation import Array

NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_POWERS = np.arange(1, 4)
MATRIX = (NODES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(NODES[:, None] ** (_POWERS - 1))
"""Row j integrates from the start of a cell to node j, given values at the nodes."""
WEIGHTS = MATRIX[-1]

SAMPLES = np.unique([*NODES, *(1 - NODES), 0.07, 0.5, 0.93])
"""The shares of a cell at which a simulation is looked at."""
FORWARD = np.searchsorted(SAMPLES, NODES)
BACKWARD = np.searchsorted(SAMPLES, 1 - NODES)
"""The samples that are the nodes of a step from the end of a cell to its start."""


def interpolation(shares: Array) -> Array:
    """For each share of a step, the weights of the values at its start and at the three nodes."""
    return np.vander(shares, 4) @ np.linalg.inv(np.vander(np.append(0.0, NODES), 4))


def densities(weights: Array) -> Array:
    """At the backward nodes, the quadratic with the same moments as point weights at a cell's start and nodes."""
    basis = np.vander(np.append(0.0, NODES), 3) @ np.linalg.inv(np.vander(1 - NODES, 3))
    return np.einsum("cpl,pk->lck", weights, basis / WEIGHTS)
