"""The numbers that a quantity has at one set of parameter values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from epipipe.audit.numbers import Numbers
from epipipe.audit.outcomes import UnknownError
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Quantity
from epipipe.model.conditions import component_name
from epipipe.model.evaluation import Array, evaluate_precisely
from epipipe.model.model import Model
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol
from epipipe.numerics.system import Rows
from epipipe.results.analysis import Analysis
from epipipe.results.record import CheckStatus, EquilibriumKind, Stability
from epipipe.results.result import Continuum, Equilibrium, Result
from epipipe.results.simulation import Simulation
from epipipe.sweeps.thresholds import admissible_range, find_thresholds

NOT_GLOBAL = "not globally stable"
LOCAL = "locally stable"
Values = Mapping[str, float | None]


@dataclass(frozen=True)
class Reading:
    """One value of a quantity, and the state whose compartments a formula for it refers to."""

    value: Any
    state: Values
    reason: str = ""


@dataclass(frozen=True, eq=False)
class Evidence:
    """A scenario with its result.json and simulation.json. `extra` has the rows that only claims use.

    `other_r0` gives R0 by a paper's convention, to be used in place of ours.
    """

    model: Model
    analysis: Analysis
    scenario: Scenario
    result: Result
    simulation: Simulation | None = None
    extra: dict[str, Fraction] = field(default_factory=dict)
    other_r0: Callable[[Rows], Array] | None = None

    @property
    def is_special(self) -> bool:
        """Whether the general formulas fail at these values, as they can at a value of zero."""
        return not self.result.r0_formula_holds

    def rows(self, **varied: Any) -> dict[str, Any]:
        return {name: float(value) for name, value in self.extra.items()} | self.scenario.rows_with(varied)

    @cached_property
    def _named(self) -> dict[str, Any]:
        """What a formula may use besides rows and compartments."""
        result = self.result
        named: dict[str, float | None] = {f"{name}_dfe": value for name, value in result.disease_free.items()}
        named |= {name: result.values.get(name) for name in self.analysis.initial_totals}
        for block in self.analysis.blocks:
            named |= {component_name(name): result.r0_components.get(block[0]) for name in block}
        return named | {"R0": float(self.other_r0(self.rows())) if self.other_r0 else result.r0}

    def at(self, expression: sp.Expr, state: Values, nudge: float = 0.0) -> float:
        """A formula's value, NaN if it has none. `nudge` moves each computed number by that share."""
        computed = self._named | {f"{name}_star": value for name, value in state.items()} | dict(state)
        values: dict[str, Any] = {
            name: value * (1 + nudge * np.sin(1 + index))
            for index, (name, value) in enumerate(computed.items())
            if value is not None
        }
        known = {symbol(name): value for name, value in {**values, **self.extra, **self.scenario.rows}.items()}
        resolved = self.model.resolve(expression).xreplace({TIME: sp.S.Zero})
        return float(evaluate_precisely(resolved, known)) if symbols_of(resolved) <= known.keys() else np.nan

    def failed_checks(self, quantity: Quantity) -> list[str]:
        """The messages of the second opinions that failed, in the file that the quantity comes from."""
        source = self.simulation if quantity.is_simulated else self.result
        checks = source.checks if source else []
        return [check.message for check in checks if check.status == CheckStatus.FAILED]

    def readings(self, quantity: Quantity, near: float | None = None) -> list[Reading]:
        """Every value found for the quantity. A threshold is also sought closely around `near`."""
        if failed := self.failed_checks(quantity):
            raise UnknownError(" ".join([phrase("It rests on numbers that failed their second opinion."), *failed]))
        if quantity.is_simulated:
            return self._simulated(quantity)
        if quantity.is_global:
            return self._global(quantity)
        if quantity.kind == "endemic":
            return self._endemic(quantity)
        if quantity.kind == "disease_free":
            return self._disease_free(quantity)
        result, state = self.result, self.result.disease_free
        if result.r0 is None:
            raise UnknownError(phrase("R0 is not defined at these values."))
        key = self.block_of(quantity.component)
        if quantity.kind == "R0":
            ours = result.r0_components[key] if key else result.r0
            return [Reading(self._by_convention() if self.other_r0 else ours, state)]
        if quantity.subject not in self.scenario.values:
            raise UnknownError(phrase("Nothing in the model depends on {name}.", name=quantity.subject))
        if quantity.kind == "sensitivity":
            return [Reading(self._index(quantity.subject, key), state)]
        return [Reading(value, state) for value in self._thresholds(quantity.subject, key, near)]

    def block_of(self, compartment: str) -> str:
        """The key of the component of R0 that holds the compartment."""
        keys = [block[0] for block in self.analysis.blocks if compartment in block]
        if compartment and not keys:
            known = listed(f"R0[{block[0]}]" for block in self.analysis.blocks)
            raise UnknownError(
                phrase(
                    "{name} receives no new infections. The components of R0 are {known}.",
                    name=compartment,
                    known=known,
                )
            )
        return keys[0] if keys else ""

    def _by_convention(self, **varied: Any) -> Any:
        assert self.other_r0
        values = self.other_r0(self.rows(**varied))
        if not np.isfinite(values).all():
            raise UnknownError(phrase("R0 is not defined at these values."))
        return values if varied else float(values)

    def _index(self, name: str, key: str) -> float:
        result = self.result
        if self.other_r0:
            # Central differences of the fourth order, in the logarithms.
            step = 1e-3
            moved = float(self.scenario.values[name]) * np.exp(step * np.array([-2, -1, 1, 2]))
            with np.errstate(all="ignore"):
                index = np.log(self._by_convention(**{name: moved})) @ [1, -8, 8, -1] / (12 * step)
            indices = {name: round(float(index), 11)} if np.isfinite(index) else {}
        elif key:
            indices = result.component_sensitivity.get(key, {})
        else:
            assert result.r0 is not None
            indices = result.sensitivity
            leading = [k for k, value in result.r0_components.items() if value >= result.r0 * (1 - 1e-12)]
            options = [result.component_sensitivity.get(k, {}).get(name, 0.0) for k in leading]
            if options and np.ptp(options) > 1e-9:
                raise UnknownError(phrase("Several components of R0 are equal here, so R0 has no single index."))
        if not indices:
            raise UnknownError(phrase("R0 has no sensitivity index at these values."))
        return float(indices.get(name, 0.0))

    def _thresholds(self, name: str, key: str, near: float | None) -> list[float]:
        number = Numbers(self.model, self.analysis).number
        low, high = admissible_range(number, self.scenario, name, near or 0.0)
        found = find_thresholds(number, self.scenario, name, low, high)[key]
        if near and not any(abs(value - near) <= 1e-2 * abs(near) for value in found):
            around = max(near - 1e-2 * abs(near), low), min(near + 1e-2 * abs(near), high)
            if around[0] < around[1]:
                found += find_thresholds(number, self.scenario, name, *around)[key]
        return found

    def _disease_free(self, quantity: Quantity) -> list[Reading]:
        state, stability = self.result.disease_free, self.result.disease_free_stability
        if not quantity.is_stability:
            return self._of_states(quantity, [state])
        if stability is None:
            raise UnknownError(phrase("The stability of the disease-free state is not defined here."))
        return [Reading(stability, state)]

    def _equilibria(self) -> list[Equilibrium]:
        if self.model.depends_on_time:
            raise UnknownError(phrase("The equations depend on time, so no endemic equilibrium was sought."))
        return self.result.equilibria

    def _endemic(self, quantity: Quantity) -> list[Reading]:
        found = [item for item in self._equilibria() if item.kind == EquilibriumKind.ENDEMIC]
        if quantity.is_count:
            return [Reading(len(found), self.result.disease_free)]
        if quantity.is_stability:
            return [Reading(item.stability, item.state) for item in found]
        return self._of_states(quantity, [item.state for item in found])

    def _global(self, quantity: Quantity) -> list[Reading]:
        """What speaks against global stability: the state is unstable, or some solution with infection stays away."""
        local = self.readings(Quantity(quantity.kind, "stability"))
        if not local:
            return []
        state = local[0].state
        others = [item for item in self.result.equilibria if item.kind != quantity.kind]
        if len(local) > 1:
            reason = phrase("There are {count} endemic equilibria.", count=len(local))
        elif local[0].value == Stability.UNSTABLE:
            reason = phrase("It is not even locally stable.")
        elif any(item.stability == Stability.STABLE for item in others):
            reason = phrase("Another equilibrium is stable.")
        elif quantity.kind == "disease_free" and others:
            reason = phrase("There is also an equilibrium with infection.")
        else:
            return [Reading(LOCAL if local[0].value == Stability.STABLE else local[0].value, state)]
        return [Reading(NOT_GLOBAL, state, reason)]

    @property
    def lists_every_endemic_state(self) -> bool:
        """A closed population's continuum of states without infection hides no endemic one."""
        return self.result.equilibria_complete or self.result.continuum == Continuum.DISEASE_FREE

    def _of_states(self, quantity: Quantity, states: list[Values]) -> list[Reading]:
        readings = [Reading(self.at(symbol(quantity.subject), state), state) for state in states]
        if not all(np.isfinite(reading.value) for reading in readings):
            raise UnknownError(phrase("{name} has no value at that equilibrium.", name=quantity.subject))
        return readings

    def _simulated(self, quantity: Quantity) -> list[Reading]:
        run, name = self.simulation, quantity.subject
        peak = run.peak.get(name) if run else None
        if run is None or run.final.get(name) is None or peak is None or peak.value is None or peak.time is None:
            raise UnknownError(phrase("{name} has no simulated value here.", name=name))
        # An end time that we chose must not decide a verdict.
        is_end_given = run.settled is None
        limit = run.limit or {}
        ends: Values = run.final if is_end_given else limit
        mend = phrase('Give the paper\'s end time as "until" in study.yaml.')
        if quantity.kind == "final":
            if name not in ends:
                raise UnknownError(f"{phrase('No limit of {name} in time was found.', name=name)} {mend}")
            return [Reading(ends[name], {x.name: ends[x.name] for x in self.model.compartments if x.name in ends})]
        if not is_end_given and not run.settled:
            raise UnknownError(f"{phrase('The simulation did not settle, so a higher peak may follow.')} {mend}")
        if not is_end_given and (peak.time >= run.until or limit.get(name, -np.inf) > peak.value):
            raise UnknownError(f"{phrase('{name} still rises after the end of the simulation.', name=name)} {mend}")
        return [Reading(peak.value, self.result.disease_free)]
