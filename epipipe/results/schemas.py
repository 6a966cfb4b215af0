"""The published JSON Schema of each result file."""

from typing import Any

from epipipe.results.analysis import Analysis
from epipipe.results.claims import Claims
from epipipe.results.control import Control, Optimality
from epipipe.results.figures import Figures
from epipipe.results.fit import Fit
from epipipe.results.record import ResultFile
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation
from epipipe.results.stochastic import Chain, Stochastic
from epipipe.results.sweep import Map, Sweep, SweepTrajectories
from epipipe.results.uncertainty import Uncertainty

FILES: dict[str, type[ResultFile]] = {
    "analysis": Analysis,
    "result": Result,
    "simulation": Simulation,
    "sweep": Sweep,
    "map": Map,
    "sweep_trajectories": SweepTrajectories,
    "uncertainty": Uncertainty,
    "fit": Fit,
    "optimality": Optimality,
    "control": Control,
    "chain": Chain,
    "stochastic": Stochastic,
    "claims": Claims,
    "figures": Figures,
}


def result_schema(name: str) -> dict[str, Any]:
    return FILES[name].model_json_schema()
