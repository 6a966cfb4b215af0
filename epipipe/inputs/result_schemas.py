"""The records of results/, for the stages that still import them from here."""

from pydantic import FiniteFloat, RootModel

from epipipe.results.analysis import Analysis
from epipipe.results.fit import Fit
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation
from epipipe.results.sweep import Map
from epipipe.results.sweep import Sweep as Along
from epipipe.results.uncertainty import Uncertainty

__all__ = ["Analysis", "Fit", "Result", "Simulation", "Sweep", "Trajectory", "Uncertainty"]

Trajectory = RootModel[dict[str, list[FiniteFloat]]]
Sweep = RootModel[Along | Map]
