"""The Hamiltonian, the adjoint equations and each control's characterisation (Lenhart and Workman, 2007)."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from epipipe.model.adjoints import adjoint_names, multiplier_names
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.latex import LatexPrinter
from epipipe.model.model import Bounds, Model
from epipipe.model.notation import name_latex
from epipipe.model.phrases import phrase
from epipipe.model.printing import TextPrinter, is_negative_term, without_sign
from epipipe.model.scenario import exact
from epipipe.model.symbols import TIME, by_name, symbol
from epipipe.results.control import Adjoint, Characterisation, Dependence, Goal, Optimality
from epipipe.results.formula import Formula
from epipipe.results.record import Finding


def controlled(model: Model, goal: Goal, others: Iterable[sp.Expr] = ()) -> Model:
    """The model with a definition for each row that follows a control, and a parameter for each further row used."""
    followers = {symbol(row): formula.value for row, formula in goal.followers.items()}
    formulas = [goal.running.value, goal.terminal.value, *(limit.subject.value for limit in goal.limits), *others]
    used = set(map(symbol, goal.controls)).union(*map(symbols_of, [*formulas, *followers.values()]))
    further = by_name(used - {TIME, *model.compartments, *model.definitions, *model.parameters})
    bounds = {**model.bounds, **dict.fromkeys(further, Bounds())}
    return replace(
        model,
        bounds={name: ends for name, ends in bounds.items() if name not in followers},
        definitions={**followers, **model.definitions},
    )


def derive(model: Model, goal: Goal) -> Optimality:
    return _Derivation(controlled(model, goal), goal).optimality()


def _latex(item: sp.Symbol, letter: str, index: str) -> str:
    """A name that ends in _ gave way to one of the model's, and must look different too."""
    mark = rf"\hat{{\{letter}}}" if item.name.endswith("_") else f"\\{letter}"
    return f"{mark}_{{{index}}}"


class _Derivation:
    def __init__(self, model: Model, goal: Goal) -> None:
        self.model, self.goal = model, goal
        self.adjoints = {symbol(name): symbol(adjoint) for name, adjoint in adjoint_names(model).items()}
        self.multipliers = list(map(symbol, multiplier_names(len(goal.limits), model)))
        self.latex_names = {
            item.name: _latex(item, "lambda", name_latex(name.name)) for name, item in self.adjoints.items()
        }
        self.latex_names |= {item.name: _latex(item, "eta", str(n)) for n, item in enumerate(self.multipliers, 1)}
        order = [item.name for item in (*model.compartments, *self.adjoints.values(), *self.multipliers)]
        self.text, self.latex = TextPrinter(order), LatexPrinter(order, self.latex_names)
        self.penalties = [
            (goal.sense.sign * multiplier, limit.excess)
            for multiplier, limit in zip(self.multipliers, goal.limits, strict=True)
        ]

    def optimality(self) -> Optimality:
        rates = [adjoint * sp.Add(*self.model.terms[name]) for name, adjoint in self.adjoints.items()]
        penalties = [weight * value for weight, value in self.penalties]
        return Optimality(
            goal=self.goal,
            hamiltonian=self._formula(sp.Add(self.goal.running.value, *rates, *penalties)),
            adjoints=[self._adjoint(name) for name in self.model.compartments],
            multipliers=[multiplier.name for multiplier in self.multipliers],
            characterisations=[self._characterisation(name) for name in self.goal.controls],
            latex_names=self.latex_names,
            findings=self._findings(),
        )

    def _formula(self, expression: sp.Expr) -> Formula:
        return Formula.of(self.model.with_names(expression), self.text, self.latex)

    def _slope(self, variable: sp.Symbol, sign: int = 1) -> sp.Expr:
        """The sign times ∂H/∂variable. A flow stands once, times the difference of two adjoints, as papers have it."""
        parts = [(sp.S.One, self.goal.running.value), *self.penalties]
        parts += [(self.adjoints[name], term) for name, terms in self.model.terms.items() for term in terms]
        weights: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for weight, term in parts:
            term_sign = -sign if is_negative_term(term) else sign
            slope = derivative(self.model.resolve(without_sign(term)), variable)
            if is_negative_term(slope):
                term_sign, slope = -term_sign, without_sign(slope)
            weights[slope] += term_sign * weight
        return sp.Add(*(weight * slope for slope, weight in weights.items()))

    def _adjoint(self, name: sp.Symbol) -> Adjoint:
        return Adjoint(
            compartment=name.name,
            name=self.adjoints[name].name,
            rate=self._formula(self._slope(name, -1)),
            terminal=self._formula(derivative(self.model.resolve(self.goal.terminal.value), name)),
        )

    def _characterisation(self, name: str) -> Characterisation:
        control, sign = symbol(name), self.goal.sense.sign
        low, high = (sp.Rational(exact(end)) for end in self.goal.controls[name])
        slope = self._slope(control)
        curvature = derivative(slope, control)
        dependence, stationary, optimal = Dependence.OTHER, None, None
        if control not in symbols_of(slope) and not self._jumps_with({control}):
            dependence = Dependence.LINEAR
            is_dear = slope > 0 if sign > 0 else slope < 0
            optimal = self._formula(sp.Piecewise((low, is_dear), (high, True)))
        elif self._is_quadratic(control, curvature):
            dependence = Dependence.QUADRATIC
            gain = self._slope(control, -sign).xreplace({control: sp.S.Zero})
            root = self.model.with_names(gain / (sign * curvature))
            stationary = self._formula(root)
            clipped = sp.Min(high, sp.Max(low, root, evaluate=False), evaluate=False)
            optimal = Formula.of(clipped, self.text, self.latex)
        return Characterisation(
            control=name,
            dependence=dependence,
            slope=self._formula(slope),
            curvature=self._formula(curvature),
            stationary=stationary,
            optimal=optimal,
        )

    def _is_quadratic(self, control: sp.Symbol, curvature: sp.Expr) -> bool:
        if curvature == 0 or control in symbols_of(curvature) or self._jumps_with({control}):
            return False
        if any(control in symbols_of(kink) for part in self._parts() for kink in part.atoms(sp.Min, sp.Max, sp.Abs)):
            return False
        # With the wrong sign, the stationary point is the worst choice.
        return not (curvature.is_number and self.goal.sense.sign * curvature < 0)

    def _parts(self) -> list[sp.Expr]:
        others = [self.goal.running.value, *(value for _, value in self.penalties)]
        return [*self.model.equations.values(), *map(self.model.resolve, others)]

    def _jumps_with(self, variables: set[sp.Symbol]) -> bool:
        conditions = (found for part in self._parts() for found in part.atoms(sp.core.relational.Relational))
        return any(symbols_of(condition) & variables for condition in conditions)

    def _findings(self) -> list[Finding]:
        if not self._jumps_with(set(self.model.compartments)):
            return []
        message = phrase(
            "The equations or the objective switch on a compartment. The adjoint equations hold between the switches,"
            " and the adjoints may jump at them."
        )
        return [Finding(code="switch_on_state", message=message)]
