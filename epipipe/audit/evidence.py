"""The numbers that a quantity has at one set of parameter values."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Quantity
from epipipe.model.evaluation import evaluate_precisely
from epipipe.model.model import Json, Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol

_GIVE_END = 'Give the paper\'s end time as "until" in study.yaml'


class UnknownError(Exception):
    """The quantity exists or may exist, but was not computed. The message says why."""


@dataclass(frozen=True)
class Reading:
    """One value of a quantity, and the state whose compartments a formula for it refers to."""

    value: Any
    state: Json


@dataclass(frozen=True, eq=False)
class Evidence:
    """A scenario with its result.json and simulation.json. `extra` has the rows that only claims use."""

    model: Model
    analysis: Json
    scenario: Scenario
    result: Json
    simulation: Json | None = None
    extra: dict[str, Fraction] = field(default_factory=dict)

    def at(self, expression: sp.Expr, state: Json, nudge: float = 0.0) -> float:
        """A formula's value, NaN if it has none. `nudge` moves each computed number by that share."""
        computed = {"R0": self.result["r0"]} | state
        values: dict[str, Any] = {
            name: value * (1 + nudge * np.sin(1 + index))
            for index, (name, value) in enumerate(computed.items())
            if value is not None
        }
        known = {symbol(name): value for name, value in {**values, **self.extra, **self.scenario.values}.items()}
        resolved = self.model.resolve(expression).xreplace({TIME: sp.S.Zero})
        return float(evaluate_precisely(resolved, known)) if symbols_of(resolved) <= known.keys() else np.nan

    def readings(self, quantity: Quantity) -> list[Reading]:
        """Every value that the quantity has here: none, one, or one for each endemic state or threshold."""
        if quantity.kind in ("final", "peak"):
            return self._simulated(quantity)
        if quantity.kind == "endemic":
            return self._endemic(quantity)
        result, state = self.result, self.result["disease_free"]
        if quantity.kind == "disease_free":
            if quantity.is_stability and result["disease_free_stability"] in (None, "undecided"):
                raise UnknownError("the stability of the disease-free state is not defined here")
            if quantity.is_stability:
                return [Reading(result["disease_free_stability"], state)]
            return self._of_states(quantity, [state])
        if result["r0"] is None:
            raise UnknownError("R0 is not defined at these values")
        key = self.block_of(quantity.component)
        if quantity.kind == "R0":
            return [Reading(result["r0_components"][key] if key else result["r0"], state)]
        if quantity.kind == "sensitivity":
            indices = result["component_sensitivity"].get(key) if key else result["sensitivity"]
            return [Reading(indices.get(quantity.subject, 0.0), state)] if indices else []
        return [Reading(value, state) for value in self._thresholds(quantity.subject)[key]]

    def block_of(self, compartment: str) -> str:
        """The key of the component of R0 that holds the compartment."""
        keys = [block[0] for block in self.analysis["blocks"] if compartment in block]
        if compartment and not keys:
            known = ", ".join(f"R0[{block[0]}]" for block in self.analysis["blocks"])
            raise UnknownError(f"{compartment} receives no new infections, and the components of R0 are {known}")
        return str(keys[0]) if keys else ""

    def _thresholds(self, name: str) -> dict[str, list[float]]:
        from epipipe.sweeps.thresholds import admissible_range, find_thresholds
        from epipipe.threshold.reproduction import reproduction_number

        number = reproduction_number(self.model, self.analysis)
        return find_thresholds(number, self.scenario, name, *admissible_range(number, self.scenario, name))

    def _endemic(self, quantity: Quantity) -> list[Reading]:
        if self.model.depends_on_time:
            raise UnknownError("the equations depend on time, so no endemic equilibrium was sought")
        found = [item for item in self.result["equilibria"] if item["kind"] == "endemic"]
        if quantity.is_count:
            return [Reading(len(found), self.result["disease_free"])]
        if quantity.is_stability:
            return [Reading(item["stability"], item["state"]) for item in found]
        return self._of_states(quantity, [item["state"] for item in found])

    def _of_states(self, quantity: Quantity, states: list[Json]) -> list[Reading]:
        readings = [Reading(self.at(symbol(quantity.subject), state), state) for state in states]
        if not all(np.isfinite(reading.value) for reading in readings):
            raise UnknownError(f"{quantity.subject} has no value at that equilibrium")
        return readings

    def _simulated(self, quantity: Quantity) -> list[Reading]:
        if self.simulation is None or quantity.subject not in self.simulation["final"]:
            raise UnknownError("it has no simulated value here")
        run, subject = self.simulation, quantity.subject
        # An end time that we chose must not decide a verdict.
        is_end_given = run["settled"] is None
        ends = run["final"] if is_end_given else run["limit"] or {}
        if quantity.kind == "final":
            if subject not in ends:
                raise UnknownError(f"no limit of {subject} in time was found. {_GIVE_END}")
            return [Reading(ends[subject], {x.name: ends[x.name] for x in self.model.compartments if x.name in ends})]
        peak = run["peak"][subject]
        if not is_end_given and (peak["time"] >= run["until"] or ends.get(subject, -np.inf) > peak["value"]):
            raise UnknownError(f"{subject} still rises after the end of the simulation. {_GIVE_END}")
        return [Reading(peak["value"], self.result["disease_free"])]
