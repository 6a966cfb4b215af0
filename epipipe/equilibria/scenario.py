"""Everything that is known of one scenario without simulating it: the content of result.json."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from epipipe.algebra.budget import GaveUp, within_budget
from epipipe.equilibria import stability
from epipipe.equilibria.problem import Equilibrium, EquilibriumProblem, same_state
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array, Substitution, evaluate
from epipipe.model.model import Model
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.numerics.system import Rows, System, finite, rows_of
from epipipe.results import result as records
from epipipe.results.analysis import Analysis
from epipipe.results.record import Check, EquilibriumKind, Finding, Numbers, Stability, finite_numbers
from epipipe.results.result import Continuum, Phase, R0Kind, Result
from epipipe.threshold.assessment import Assessment
from epipipe.threshold.findings import Inspection
from epipipe.threshold.floquet import Cycle, FloquetThreshold
from epipipe.threshold.reproduction import reproduction_number

_AGREEMENT = 1e-7


@dataclass
class _Draft:
    """A result while it is worked out. A model with no infected compartment leaves it as it starts."""

    values: Numbers
    findings: list[Finding]
    r0: float | None = None
    r0_kind: R0Kind = R0Kind.NONE
    r0_components: Numbers = field(default_factory=dict)
    sensitivity: Numbers = field(default_factory=dict)
    component_sensitivity: dict[str, Numbers] = field(default_factory=dict)
    disease_free: Numbers = field(default_factory=dict)
    disease_free_stability: Stability | None = None
    phases: list[Phase] = field(default_factory=list)
    equilibria: list[records.Equilibrium] = field(default_factory=list)
    equilibria_complete: bool = False
    notes: list[str] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    r0_formula_holds: bool = True
    r0_time_averaged: float | None = None
    continuum: Continuum | None = None

    def finished(self, scenario: str) -> Result:
        result = Result(
            scenario=scenario,
            values=self.values,
            r0=self.r0,
            r0_kind=self.r0_kind,
            r0_components=self.r0_components,
            sensitivity=self.sensitivity,
            component_sensitivity=self.component_sensitivity,
            disease_free=self.disease_free,
            disease_free_stability=self.disease_free_stability,
            phases=self.phases,
            equilibria=self.equilibria,
            equilibria_complete=self.equilibria_complete,
            findings=self.findings,
            notes=self.notes,
            checks=self.checks,
        )
        # The file has these keys only where they apply.
        if not self.r0_formula_holds:
            result = result.changed(r0_formula_holds=False)
        if self.r0_kind == R0Kind.FLOQUET and self.r0 is not None:
            result = result.changed(r0_time_averaged=self.r0_time_averaged)
        if self.continuum:
            result = result.changed(continuum=self.continuum)
        return result


@finite_numbers()
def evaluate_scenario(model: Model, analysis: Analysis, scenario: Scenario, seconds: float) -> Result:
    substitute = Substitution({symbol(name): value for name, value in scenario.values.items()})
    for rate in model.equations.values():
        substitute(rate)
    findings = Inspection(System(model), analysis, rows_of(scenario)).of_equations()
    draft = _Draft({name: float(value) for name, value in scenario.values.items()}, list(findings))
    if model.infected:
        _Evaluation(model, analysis, scenario, draft).complete(seconds)
    return draft.finished(scenario.name)


class _Evaluation:
    """`general` is R0 of the model as typed. The other attributes are of the special case, if the values are one."""

    def __init__(self, model: Model, analysis: Analysis, scenario: Scenario, result: _Draft) -> None:
        self.scenario, self.result, self.rows = scenario, result, rows_of(scenario)
        self.general = reproduction_number(model, analysis)
        self.assessment = Assessment(self.general, self.rows)
        self.number, self.state = self.assessment.number, self.assessment.state
        self.model, self.reference = self.number.model, self.number.reference
        self.system = System(self.model)
        used = [name.name for name in model.parameters if name in model.used]
        followed = [row for row in scenario.values if row not in used and scenario.followers([row])]
        self.parameters = [*used, *followed]

    def note(self, text: str) -> None:
        self.result.notes.append(text)

    def report(self, findings: Iterable[Finding]) -> None:
        self.result.findings += findings

    def complete(self, seconds: float) -> None:
        model, result, assessment = self.model, self.result, self.assessment
        result.r0_kind = _kind_of_r0(self.general.model)
        result.checks = assessment.checks
        if assessment.is_state_confirmed:
            self.disease_free()
        self.report(assessment.findings)
        if isinstance(self.number, FloquetThreshold) and assessment.cycle and assessment.is_state_confirmed:
            self.periodic(self.number, assessment.cycle)
        if assessment.components is not None:
            self.reproduction(assessment.components)
            self.compare_formula()
        self.phases()
        self.symbol_values()
        if not self.general.model.depends_on_time:
            self.equilibria(seconds)
        elif model.period is None:
            self.note(phrase("The equations depend on time. R0 is its value at t = 0, and no equilibrium is claimed."))
        self.related_rows()

    def disease_free(self) -> None:
        shown, cycle = self.reference.described, self.assessment.cycle
        known = {*shown.state, *shown.implicit}
        values = zip(self.system.names, self.state if cycle is None else cycle.start, strict=True)
        self.result.disease_free = {name: max(value, 0.0) for name, value in values if name in known}
        inspection = Inspection(self.system, self.number.analysis, self.rows)
        self.report(inspection.of_disease_free_state(self.reference, self.state))

    def periodic(self, number: FloquetThreshold, cycle: Cycle) -> None:
        result = self.result
        if self.assessment.components is not None:
            result.r0_time_averaged = finite(number.averaged(self.rows))
        self.note(
            phrase("The equations are periodic. R0 is the Floquet threshold, and no endemic equilibrium is claimed.")
        )
        if not cycle.is_held:
            self.note(
                phrase(
                    "Without infection the population follows a periodic solution. The disease-free values are no"
                    " equilibrium."
                )
            )
        if not cycle.is_steady:
            return
        core = self.model.core_indices
        jacobians = self.system.jacobian_at(cycle.times, cycle.states, self.rows)[..., core, :][..., core]
        is_imported = any(item.code == "no_disease_free_equilibrium" for item in result.findings)
        if is_imported or not np.isfinite(jacobians).all():
            return
        growth = cycle.growth_rate(jacobians)
        growth = 0.0 if abs(growth) * cycle.lengths.sum() < 1e-9 else growth
        result.disease_free_stability = found = stability.stability_of(np.array([growth]))
        result.equilibria = [
            stability.without_spectrum(EquilibriumKind.DISEASE_FREE, result.disease_free, found, growth)
        ]

    def reproduction(self, components: Array) -> None:
        """Under the keys of the general model, some of whose components a special case may lack or split."""
        result, names = self.result, self.parameters
        indices = self.number.indices(self.scenario, names) if names else np.zeros((len(components), 0))
        values, sensitivity = dict.fromkeys(self.general.blocks, 0.0), {}
        for own, value, row in zip(self.number.blocks, components, indices, strict=True):
            key = self.general.key_of(self.number, own)
            if value > values[key]:
                values[key] = value
                sensitivity[key] = {
                    n: 0.0 if abs(index) < 1e-12 else index for n, index in zip(names, row, strict=True)
                }
        r0 = self.assessment.r0
        assert r0 is not None
        result.r0, result.r0_components = r0, values
        result.component_sensitivity = {
            key: row for key, row in sensitivity.items() if np.isfinite([*row.values()]).all()
        }
        leading = [key for key, value in values.items() if value >= r0 * (1 - 1e-12)]
        if leading and r0 > 0:
            result.sensitivity = result.component_sensitivity.get(leading[0], {})
            if len(leading) > 1:
                self.note(
                    phrase("Several components of R0 are equal. The indices are those of R0[{key}].", key=leading[0])
                )

    def compare_formula(self) -> None:
        if not self.general.formulas:
            return
        known = self.general_values()
        by_formula = [evaluate(formula, known) for formula in self.general.formulas.values()]
        radii = list(self.result.r0_components.values())
        is_other_state = self.number is self.general and not self.assessment.is_main
        if is_other_state or not np.allclose(by_formula, radii, rtol=_AGREEMENT, atol=1e-12):
            self.result.r0_formula_holds = False
            self.note(
                phrase("The general formula for R0 does not hold at these values. R0 is the spectral radius of FV⁻¹.")
            )

    def phases(self) -> None:
        if not self.scenario.schedule or self.assessment.components is None:
            return
        values = dict(self.rows)
        self.result.phases = [Phase(start=0.0, changes={}, r0=self.assessment.r0)]
        for start, changes in self.scenario.schedule.items():
            values |= changes
            self.result.phases.append(Phase(start=start, changes=dict(changes), r0=self.r0_at(values)))

    def r0_at(self, rows: Rows) -> float | None:
        try:
            return Assessment(self.general, rows).r0
        except ComputationError:
            return None

    def general_values(self) -> dict[sp.Symbol, Any]:
        """The value of each symbol in the formulas of analysis.json. NaN where a special case leaves it none."""
        reference = self.general.reference
        try:
            arguments = reference.arguments(self.rows)
        except ComputationError:
            arguments = [*self.system.parameters(self.rows), *(np.nan for _ in reference.sizes)]
        known: dict[sp.Symbol, Any] = dict(zip(reference.inputs, arguments, strict=True))
        for name, alias in reference.described.symbols.items():
            known[symbol(alias)] = self.result.disease_free.get(name, np.nan)
        for name, formula in self.general.abbreviations.items():
            known.setdefault(name, np.nan if self.general.undefined else evaluate(formula, known))
        return known

    def symbol_values(self) -> None:
        named = {str(name): finite(value) for name, value in self.general_values().items()}
        named[self.general.analysis.r0.symbol] = self.result.r0
        self.result.values |= {name: value for name, value in named.items() if value is not None}
        if self.reference.sizes and not self.scenario.initial and self.model.total is None:
            self.note(
                phrase(
                    "The table has no initial values, and R0 does not depend on the population's size. It was set to 1."
                )
            )

    def related_rows(self) -> None:
        untied = self.general.reference.cases.untied(self.rows)
        for name, group in self.general.model.totals.items():
            total = " + ".join(f"{item}(0)" for item in group)
            if name in untied:
                message = phrase(
                    "The formulas take {name} to be {total}, but here it is not. The numbers are those of the"
                    " values as they are typed.",
                    name=name,
                    total=total,
                )
                self.report([Finding(code="total_differs", message=message)])
            else:
                self.note(phrase("{name} stands for the total {total}, and is tied to it.", name=name, total=total))
        following = [
            row for row in self.parameters if row in self.scenario.derived and symbol(row) not in self.model.totals
        ]
        if following and self.result.sensitivity:
            self.note(
                phrase(
                    "The sensitivity indices let {names} follow the rows that they are computed from.",
                    names=listed(following),
                )
            )

    def equilibria(self, seconds: float) -> None:
        problem, result = EquilibriumProblem(self.system, self.reference, self.scenario), self.result
        found = self.all_equilibria(problem, seconds)
        plain = EquilibriumProblem(self.reference.without_imports, self.reference, self.scenario)
        if plain.is_at_rest(plain.system, self.state, self.rows):
            reference = next((item for item in found if same_state(item.state, self.state)), Equilibrium(self.state))
            result.disease_free_stability = stability.describe(plain, reference).stability
        if problem.laws:
            self.note(
                phrase("The equations conserve a total. Equilibria and stability are those at its disease-free value.")
            )
        if problem.shares:
            self.note(phrase("The compartments are shares. An equilibrium in which they sum to over 1 is left out."))
        for equilibrium in found:
            described = stability.describe(problem, equilibrium)
            if described.kind != EquilibriumKind.DISEASE_FREE and self.parameters:
                is_isolated = all(value.real or value.imag for value in described.eigenvalues)
                indices = stability.endemic_indices(problem, equilibrium.state, self.parameters) if is_isolated else {}
                described = described.changed(sensitivity=indices)
            result.equilibria.append(described)
        if sum(item.kind == EquilibriumKind.DISEASE_FREE for item in result.equilibria) > 1:
            self.note(
                phrase(
                    "There are several disease-free states. R0 uses the one with the most compartments present (of"
                    " those, the largest that is stable without infection): that is the population which infection"
                    " invades."
                )
            )

    def all_equilibria(self, problem: EquilibriumProblem, seconds: float) -> list[Equilibrium]:
        """Those that can be listed, with a note on any that may be missing."""
        outcome = within_budget(
            seconds, lambda: (*problem.solve(), problem.may_have_infected_continuum, problem.substitute.is_exact)
        )
        if isinstance(outcome, GaveUp):
            self.note(
                phrase(
                    "The equilibria come from a numerical search, which may miss some: {reason}.", reason=outcome.reason
                )
            )
            return problem.search(self.rows, problem.settled_states(self.rows), max(4000 // len(self.state), 30))
        found, has_continuum, may_be_infected, is_exact = outcome
        self.result.equilibria_complete = is_exact and not has_continuum
        if may_be_infected:
            self.result.continuum = Continuum.INFECTED
            self.note(
                phrase(
                    "The equilibria are not all isolated: they form a continuum that may hold states with infection,"
                    " as it does for two strains with the same R0. The list leaves those out."
                )
            )
        elif has_continuum:
            self.result.continuum = Continuum.DISEASE_FREE
            self.note(
                phrase(
                    "The equilibria are not all isolated: they form a continuum, as every state without infection "
                    "does in a closed population. Of those, only the state at which R0 is taken is listed."
                )
            )
        elif not is_exact:
            self.note(
                phrase(
                    "An irrational constant was rounded to 30 digits, so the list of equilibria is not proved complete."
                )
            )
        return found


def _kind_of_r0(model: Model) -> R0Kind:
    if model.period is not None:
        return R0Kind.FLOQUET
    return R0Kind.AT_START if model.depends_on_time else R0Kind.CONSTANT
