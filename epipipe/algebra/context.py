"""What every later derivation starts from: the model, its disease-free state and its R0."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

import sympy as sp

from epipipe.algebra.budget import GaveUp, NoAnswerError, within_budget
from epipipe.algebra.definitions import in_own_names
from epipipe.algebra.disease_free import DiseaseFree, find_disease_free, frozen
from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import are_tiny, expanded, factored, is_zero, length, tidy
from epipipe.algebra.linear import conservation_laws
from epipipe.algebra.next_generation import (
    NextGeneration,
    never_left,
    next_generation,
    omitted_compartments,
    without_powers_of_zero,
)
from epipipe.algebra.rational import Ring, coefficients
from epipipe.algebra.reproduction import Component, Reproduction, derive_r0, name_outflows
from epipipe.algebra.structure import Structure
from epipipe.algebra.writer import Writer
from epipipe.model.calculus import jacobian, symbols_of
from epipipe.model.latex import LatexPrinter
from epipipe.model.model import Bounds, Model
from epipipe.model.names import listed, unused_name
from epipipe.model.phrases import phrase
from epipipe.model.printing import TextPrinter
from epipipe.model.simplices import within_simplices
from epipipe.model.symbols import symbol
from epipipe.model.terms import at_zero
from epipipe.results.formula import Formula

Regime = Literal["below", "at", "above"]
_ABOVE, _BELOW = sp.Symbol("r_above", positive=True), sp.Symbol("r_below", positive=True)
_REGIMES = {"below": _BELOW, "at": sp.S.One, "above": _ABOVE}


def derive_context(model: Model, seconds: float) -> "Context":
    structure = Structure(model)
    disease_free = find_disease_free(structure, seconds)
    matrices = next_generation(structure, disease_free)
    own = in_own_names(model, disease_free, matrices, seconds)
    named = name_outflows(model, matrices, own)
    if omitted := omitted_compartments(structure, disease_free, matrices):
        reason = phrase('infection returns through {names}, which "infected" leaves out', names=listed(omitted))
        return Context(structure, disease_free, matrices, named, reason, tuple(omitted))
    if not matrices.is_smooth:
        reason = phrase("an equation has no derivative at the disease-free state, so R0 is not defined")
        return Context(structure, disease_free, matrices, named, reason)
    if lasting := never_left(structure, matrices):
        reason = phrase("nobody leaves {names} while infection is rare, so R0 is not finite", names=listed(lasting))
        return Context(structure, disease_free, matrices, named, reason, never_left=tuple(lasting))
    derived: Reproduction | GaveUp = GaveUp(phrase("R0 of a periodic model is a Floquet threshold, found numerically"))
    if model.period is None:
        entries = [entry for row in (*matrices.new, *matrices.transitions) for entry in row]
        is_tiny = len(model.infected) <= 6 and are_tiny([*entries, *named.abbreviations.values()])
        derived = within_budget(seconds, lambda: derive_r0(model, matrices, own, named), is_tiny)
    if isinstance(derived, GaveUp):
        return Context(structure, disease_free, matrices, named, derived.reason)
    return Context(structure, disease_free, matrices, derived)


@dataclass(frozen=True, eq=False)
class Context:
    structure: Structure
    disease_free: DiseaseFree
    matrices: NextGeneration
    reproduction: Reproduction
    no_r0: str = ""
    omitted: tuple[sp.Symbol, ...] = ()
    never_left: tuple[sp.Symbol, ...] = ()

    @property
    def undefined(self) -> str:
        """The code of the finding that says why there is no R0 at all. Empty where there is one."""
        if self.omitted:
            return "infected_list_incomplete"
        return "" if self.matrices.is_smooth and not self.never_left else "r0_undefined"

    @property
    def model(self) -> Model:
        return self.structure.model

    @cached_property
    def r0(self) -> sp.Symbol:
        return self.fresh("R0")

    def fresh(self, wanted: str) -> sp.Symbol:
        taken = {name.name for name in (*self.reproduction.abbreviations, *self.disease_free.initial)}
        return symbol(unused_name(wanted, self.model.names | taken))

    @cached_property
    def printers(self) -> tuple[TextPrinter, LatexPrinter]:
        names = [name.name for name in self.model.compartments]
        order = [*names, *(name.name for name in self.matrices.symbols.values()), *(f"{n}_star" for n in names)]
        return TextPrinter(order), LatexPrinter(order, {self.r0.name: r"\mathcal{R}_0"})

    @cached_property
    def writer(self) -> Writer:
        return Writer(self.model, *self.printers)

    def named(self, expression: sp.Expr) -> sp.Expr:
        """The expression with the user's definitions back in it, and shared factors written once."""
        return sp.factor_terms(self.model.with_names(expression))

    def formula(self, expression: sp.Expr) -> Formula:
        return self.writer.formula(expression)

    @cached_property
    def domain(self) -> Domain:
        base = Domain.of(self.model)
        regimes = {_ABOVE: Bounds(Fraction(1), None), _BELOW: Bounds(Fraction(0), Fraction(1))}
        known = self.reproduction.abbreviations | ({} if self.no_r0 else {self.r0: self.reproduction.expression})
        # Every statement is about values at which the disease-free state is positive.
        present = dict.fromkeys(self.matrices.symbols.values(), Bounds())
        implicit = frozenset(self.matrices.symbols[name] for name in self.disease_free.implicit)
        required = [*self.disease_free.state.values(), *self.matrices.exponents]
        bounds = {**base.bounds, **regimes, **present}
        new, transitions = self.matrices.new, self.matrices.transitions
        return Domain(bounds, known, required, implicit, new, transitions, base.presumed, base.partitions)

    @cached_property
    def where_r0_exists(self) -> Domain:
        """The domain, in which each named outflow rate is also known to be positive, as it is in an M-matrix."""
        return replace(self.domain, bounds={**self.domain.bounds, **dict.fromkeys(self.reproduction.rates, Bounds())})

    @cached_property
    def outflows(self) -> dict[sp.Symbol, sp.Expr]:
        """The named outflow rates that do not depend on the state."""
        rates, varying = self.reproduction.rates, set(self.matrices.symbols.values())
        defined = {
            k: v for k, v in self.reproduction.abbreviations.items() if k in self.model.definitions and k not in rates
        }
        known = {name: expanded(self.reproduction.abbreviations[name], defined) for name in rates}
        for name in rates:
            if symbols_of(known[name]) & varying:
                varying.add(name)
        return {name: known[name] for name in rates if name not in varying}

    @cached_property
    def large(self) -> set[sp.Symbol]:
        return {*self.reproduction.rates, self.r0}

    @cached_property
    def is_stationary(self) -> bool:
        """Whether the state at which R0 is taken is an equilibrium. One that was solved for always is."""
        if not self.disease_free.initial and not self.model.disease_free:
            return True
        rates = (at_zero(rate, self.model.infected) for rate in self.rates_without_imports.values())
        return all(self.domain.sign(rate.xreplace(self.point)) == 0 for rate in rates)

    def in_outflows(self, expression: sp.Expr) -> sp.Expr:
        """The expression in parameters and named outflow rates alone."""
        return expanded(
            expression, {k: v for k, v in self.reproduction.abbreviations.items() if k not in self.outflows}
        )

    @cached_property
    def rates(self) -> dict[sp.Symbol, sp.Expr]:
        """The equations of the compartments that have an equilibrium, with the outflow rates named."""
        rates = {name: frozen(self.model.equations[name]) for name in self.structure.core}
        for compartment, outflow in self.reproduction.outflows.items():
            pieces = [frozen(piece) for piece in self.structure.pieces[compartment]]
            own = [piece for piece in pieces if not symbols_of(piece / compartment) & self.structure.states]
            if is_zero(sp.Add(*own) + expanded(outflow, self.outflows) * compartment):
                rates[compartment] = sp.Add(*(piece for piece in pieces if piece not in own), -outflow * compartment)
        return rates

    @cached_property
    def rates_without_imports(self) -> dict[sp.Symbol, sp.Expr]:
        return {name: rate - frozen(sp.S(self.disease_free.imports.get(name, 0))) for name, rate in self.rates.items()}

    @cached_property
    def point(self) -> dict[sp.Symbol, sp.Expr]:
        """The disease-free state by its symbols."""
        return {name: self.matrices.symbols.get(name, sp.S.Zero) for name in self.structure.core}

    @cached_property
    def conserved(self) -> dict[sp.Symbol, sp.Expr]:
        """For each conservation law, one uninfected compartment in terms of the others."""
        order = sorted(self.structure.core, key=lambda name: name not in self.structure.infected)
        rates = within_simplices(self.model, self.model.equations)
        laws = conservation_laws([frozen(rates[name]) for name in order])
        solved = {}
        for index, law in laws.items():
            level = tidy(self.in_outflows(sp.Add(*(c * self.point[name] for c, name in zip(law, order, strict=True)))))
            solved[order[index]] = (
                level + order[index] - sp.Add(*(c * name for c, name in zip(law, order, strict=True)))
            )
        return solved

    @cached_property
    def free(self) -> list[sp.Symbol]:
        """The compartments that remain once the conservation laws are used."""
        return [name for name in self.structure.core if name not in self.conserved]

    def jacobian(self, rates: dict[sp.Symbol, sp.Expr], state: dict[sp.Symbol, sp.Expr]) -> list[list[sp.Expr]]:
        """The Jacobian at a state, within the set on which the conserved totals are fixed."""
        rows = jacobian([rates[name].xreplace(self.conserved) for name in self.free], self.free)
        entries = [[without_powers_of_zero(entry.xreplace(state), self.domain) for entry in row] for row in rows]
        return [[tidy(entry, self.large) for entry in row] for row in entries]

    @cached_property
    def only_component(self) -> Component | None:
        parts = [part for part in self.reproduction.components.values() if part.expression != 0]
        return parts[0] if len(parts) == 1 and parts[0].power else None

    def rational_form(self, component: Component) -> sp.Expr:
        return self.in_outflows(component.expression**component.power)

    def scaling(self, component: Component | None, regime: Regime) -> dict[sp.Symbol, sp.Expr]:
        """A substitution that multiplies the transmission rates by r/R0, with r below, at or above 1.

        With r = R0 it changes nothing, so what is proved after it holds for all values in that regime.
        """
        if component is None or not component.power:
            return {}
        form = self.rational_form(component)
        scaled = {name: name * _REGIMES[regime] / form for name in self._transmission_rates(form)}
        return scaled | ({self.r0: _REGIMES[regime] ** sp.Rational(1, component.power)} if scaled else {})

    def _transmission_rates(self, form: sp.Expr) -> list[sp.Symbol]:
        """Parameters, as few as can be found, in which R0 is homogeneous of degree one."""
        ring = Ring([form])
        ratio = ring(form)
        elsewhere = frozenset().union(*(symbols_of(entry) for row in self.matrices.transitions for entry in row))
        elsewhere |= frozenset().union(*map(symbols_of, self.disease_free.state.values()))
        linear = [
            index
            for index, name in enumerate(ring.generators)
            if name in self.model.bounds and ratio.top.degrees()[index] == 1 and ratio.bottom.degrees()[index] == 0
        ]
        linear.sort(key=lambda index: (ring.generators[index] in elsewhere, -len(ratio.top.derivative(index))))
        for first in range(len(linear)):
            left, chosen = ratio.top, list[sp.Symbol]()
            for index in linear[first:]:
                if left.derivative(index) == ratio.top.derivative(index):
                    left, chosen = left.subs({index: 0}), [*chosen, ring.generators[index]]
            if left.is_zero():
                return chosen
        return []

    @cached_property
    def _rewrites(self) -> list[dict[sp.Symbol, sp.Expr]]:
        """Ways to bring R0 into a formula: each replaces one parameter of which R0 is a Möbius function."""
        if self.only_component is None:
            return []
        form = self.rational_form(self.only_component)
        ring = Ring([form, self.r0])
        equation = ring(form - self.r0**self.only_component.power).top
        rewrites = []
        for index, name in enumerate(ring.generators):
            if name in self.model.bounds and equation.degrees()[index] == 1 and len(equation) < 200:
                rest, lead = map(ring.expression, coefficients(equation, index))
                rewrites.append({name: -rest / lead})
        return sorted(rewrites, key=lambda rewrite: length(*rewrite.values()))[:5]

    def shortened(self, expression: sp.Expr) -> sp.Expr:
        """The shortest form found: in terms of R0, or with the outflow rates written out, or as it is."""
        forms = [expression]
        if 2 < length(expression) < 400:
            names = {rate: name for name, rate in self.outflows.items()}
            plain = self.in_outflows(expression)
            for form in (*(plain.xreplace(one) for one in self._rewrites), expanded(expression, self.outflows)):
                try:
                    ring = Ring([form])
                    if len(ring(form)) < 3 * length(expression):
                        forms.append(factored(ring, ring(form), self.large).xreplace(names))
                except NoAnswerError:
                    continue
        return min(forms, key=lambda form: length(form) - (1.5 if self.r0 in symbols_of(form) else 0))
