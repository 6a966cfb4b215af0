"""Everything that is known of one scenario without simulating it: the content of result.json."""

from typing import TYPE_CHECKING

import numpy as np

from epipipe.algebra.budget import GaveUp, within_budget
from epipipe.equilibria import stability
from epipipe.equilibria.problem import Equilibrium, EquilibriumProblem, same_state
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, Substitution, evaluate
from epipipe.model.model import Json, Model
from epipipe.model.scenario import Scenario, exact
from epipipe.model.symbols import symbol
from epipipe.numerics.system import System, finite, rows_of, solve_each
from epipipe.threshold.findings import Inspection, finding
from epipipe.threshold.reproduction import reproduction_number

if TYPE_CHECKING:
    from epipipe.threshold.floquet import FloquetThreshold

_AGREEMENT = 1e-7


def evaluate_scenario(model: Model, analysis: Json, scenario: Scenario, seconds: float) -> Json:
    substitute = Substitution({symbol(name): value for name, value in scenario.values.items()})
    for rate in model.equations.values():
        substitute(rate)
    system, rows = System(model), rows_of(scenario)
    result: Json = {
        "format": 1,
        "scenario": scenario.name,
        "values": {name: float(value) for name, value in scenario.values.items()},
        "r0": None,
        "r0_kind": "none",
        "r0_components": {},
        "sensitivity": {},
        "component_sensitivity": {},
        "disease_free": {},
        "disease_free_stability": None,
        "phases": [],
        "equilibria": [],
        "equilibria_complete": False,
        "findings": list(Inspection(system, analysis, rows).of_equations()),
        "notes": [],
    }
    if model.infected:
        _Evaluation(system, analysis, scenario, result).complete(seconds)
    return result


class _Evaluation:
    def __init__(self, system: System, analysis: Json, scenario: Scenario, result: Json) -> None:
        self.system, self.model, self.analysis, self.scenario, self.result = (
            system,
            system.model,
            analysis,
            scenario,
            result,
        )
        self.rows = rows_of(scenario)
        self.number = reproduction_number(self.model, analysis)
        self.reference = self.number.reference
        self.parameters = [name.name for name in self.model.parameters if name in self.model.used]
        self.state, self.is_main = self.reference.state(self.rows)

    def note(self, text: str) -> None:
        self.result["notes"].append(text)

    def complete(self, seconds: float) -> None:
        model, result = self.model, self.result
        self.check_state()
        shown = self.analysis["disease_free"]
        known = {*shown["state"], *shown["implicit"]}
        result["disease_free"] = {
            name: value for name, value in zip(self.system.names, self.state, strict=True) if name in known
        }
        result["findings"] += Inspection(self.system, self.analysis, self.rows).of_disease_free_state(
            self.reference, self.state
        )
        result["r0_kind"] = (
            "floquet" if model.period is not None else "at_start" if model.depends_on_time else "constant"
        )
        self.reproduction(self.periodic() if model.period is not None else self.checked_components())
        self.symbol_values()
        if not model.depends_on_time:
            self.equilibria(seconds)
        elif model.period is None:
            self.note("The equations depend on time. R0 is its value at t = 0, and no equilibrium is claimed.")

    def check_state(self) -> None:
        if np.isfinite(self.state).all():
            return
        arguments = self.reference.arguments(self.rows)
        substitute = Substitution(dict(zip(self.reference.inputs, map(exact, arguments), strict=True)))
        try:
            for formula in self.reference.formulas[0]:
                substitute(formula)
        except ComputationError as error:
            raise ComputationError(f"in the disease-free state, {error}") from error
        raise ComputationError(
            "there is no non-negative disease-free state at these values, so R0 is not defined. "
            'Check the values, or give the state under "disease_free".'
        )

    def checked_components(self) -> Array:
        """The spectral radii, once they agree with the formula, and F − V with the Jacobian."""
        new, transitions = self.number.matrices(self.rows, self.state)
        if not (np.isfinite(new).all() and np.isfinite(transitions).all()):
            raise ComputationError(
                "F or V has a zero denominator at these values, so R0 is not defined. Change one of them."
            )
        if np.isnan(solve_each(transitions, new)).any():
            raise ComputationError(
                "V is singular at these values: some infected people never leave, so R0 has a zero denominator. "
                "Give each infected compartment an outflow above 0."
            )
        radii = self.number.radii(new, transitions)
        if np.isnan(radii).any():
            return radii
        infected = [self.system.names.index(name.name) for name in self.model.infected]
        linear = self.reference.without_imports.jacobian_at(0.0, self.state, self.rows)[np.ix_(infected, infected)]
        excess, growth = radii.max(initial=0.0) - 1, np.linalg.eigvals(np.nan_to_num(linear)).real.max()
        if abs(excess) > 1e-6 and excess * growth < 0:
            raise ComputationError(
                f"R0 = {excess + 1:.6g} contradicts the growth rate of infection, {growth:.6g}. "
                'Name the new-infection terms under "new_infections".'
            )
        if self.number.formulas:
            by_formula = self.number.by_formula(self.rows, self.state)
            if not self.is_main or not np.allclose(by_formula, radii, rtol=_AGREEMENT, atol=1e-12):
                self.result["r0_formula_holds"] = False
                self.note(
                    "The general formula for R0 does not hold at these values. R0 is the spectral radius of FV⁻¹."
                )
        return radii

    def periodic(self) -> Array:
        number: FloquetThreshold = self.number  # type: ignore[assignment]
        number.check_period(self.rows)
        components, steps = number.converged(self.rows)
        cycle, result = number.cycle(self.rows, steps), self.result
        result["r0_time_averaged"] = finite(number.averaged(self.rows))
        self.note("The equations are periodic. R0 is the Floquet threshold, and no endemic equilibrium is claimed.")
        if not cycle.is_steady:
            self.note(
                "Without infection the population follows a periodic solution. The disease-free values are no"
                " equilibrium."
            )
        elif not any(item["code"] == "no_disease_free_equilibrium" for item in result["findings"]):
            core = self.model.core_indices
            growth = cycle.growth_rate(
                self.system.jacobian_at(cycle.times, cycle.states, self.rows)[..., core, :][..., core]
            )
            growth = 0.0 if abs(growth) * cycle.lengths.sum() < 1e-9 else growth
            result["equilibria"] = [
                {"kind": "disease_free", "state": result["disease_free"], "max_real_eigenvalue": growth}
                | {"stability": stability.stability_of(np.array([growth])), "eigenvalues": []}
                | {"characteristic_polynomial": None, "routh": None}
            ]
            result["disease_free_stability"] = result["equilibria"][0]["stability"]
        return components

    def reproduction(self, components: Array) -> None:
        result, keys = self.result, list(self.number.blocks)
        if np.isnan(components).any():
            result["findings"].append(
                finding(
                    "r0_undefined",
                    "R0 is not defined at these values: a rate of new infection is negative, or infection persists "
                    'without the terms taken as new infections. Check the values, or set "new_infections".',
                )
            )
            return
        result["r0"] = components.max(initial=0.0)
        result["r0_components"] = dict(zip(keys, components, strict=True))
        indices = self.number.indices(self.rows, self.parameters) if self.parameters else np.zeros((len(keys), 0))
        result["component_sensitivity"] = {
            key: {name: 0.0 if abs(index) < 1e-12 else index for name, index in zip(self.parameters, row, strict=True)}
            for key, value, row in zip(keys, components, indices, strict=True)
            if value > 0 and np.isfinite(row).all()
        }
        leading = [key for key, value in zip(keys, components, strict=True) if value >= result["r0"] * (1 - 1e-12)]
        if leading and result["r0"] > 0:
            result["sensitivity"] = result["component_sensitivity"].get(leading[0], {})
            if len(leading) > 1:
                self.note(f"Several components of R0 are equal. The indices are those of R0[{leading[0]}].")
        values = dict(self.rows)
        for start, changes in [(0.0, {}), *self.scenario.schedule.items()] if self.scenario.schedule else ():
            values |= changes
            result["phases"].append({"start": start, "changes": dict(changes), "r0": finite(self.number(values))})

    def symbol_values(self) -> None:
        known = dict(zip(self.reference.inputs, self.reference.arguments(self.rows), strict=True))
        for name, alias in self.analysis["disease_free"]["symbols"].items():
            known[symbol(alias)] = self.state[self.system.names.index(name)]
        for name, formula in self.number.abbreviations.items():
            known.setdefault(name, evaluate(formula, known))
        named = {name.name: finite(value) for name, value in known.items()}
        named[self.analysis["r0"]["symbol"]] = self.result["r0"]
        self.result["values"] = {name: value for name, value in named.items() if value is not None}
        if self.reference.described["initial"] and not self.scenario.initial and self.model.total is None:
            self.note(
                "The table has no initial values, and R0 does not depend on the population's size. It was set to 1."
            )

    def equilibria(self, seconds: float) -> None:
        problem, result = EquilibriumProblem(self.system, self.reference, self.scenario), self.result
        outcome = within_budget(seconds, lambda: (*problem.solve(), problem.substitute.is_exact))
        if isinstance(outcome, GaveUp):
            found = problem.search(self.rows, problem.settled_states(self.rows), max(4000 // len(self.state), 30))
            self.note(f"The equilibria come from a numerical search, which may miss some: {outcome.reason}.")
        else:
            found, has_continuum, is_exact = outcome
            result["equilibria_complete"] = is_exact and not has_continuum
            if has_continuum:
                self.note(
                    "The equilibria are not all isolated: they form a continuum, as every state without infection "
                    "does in a closed population. Of those, only the state at which R0 is taken is listed."
                )
            elif not is_exact:
                self.note(
                    "An irrational constant was rounded to 30 digits, so the list of equilibria is not proved complete."
                )
        plain = EquilibriumProblem(self.reference.without_imports, self.reference, self.scenario)
        if plain.is_at_rest(plain.system, self.state, self.rows):
            reference = next((item for item in found if same_state(item.state, self.state)), Equilibrium(self.state))
            result["disease_free_stability"] = stability.describe(plain, reference)["stability"]
        if problem.laws:
            self.note("The equations conserve a total. Equilibria and stability are those at its disease-free value.")
        for equilibrium in found:
            described = stability.describe(problem, equilibrium)
            if described["kind"] != "disease_free" and self.parameters:
                described["sensitivity"] = stability.endemic_indices(problem, equilibrium.state, self.parameters)
            result["equilibria"].append(described)
        if sum(item["kind"] == "disease_free" for item in result["equilibria"]) > 1:
            self.note(
                "There are several disease-free states. R0 uses the one with the most compartments present (of those,"
                " the largest that is stable without infection): that is the population which infection invades."
            )
