"""The general formula of each quantity, from analysis.json."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import sympy as sp

from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import expanded
from epipipe.audit.identity import identical
from epipipe.audit.ties import Ties
from epipipe.model.admissible import admissible_bounds
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.claims import Quantity
from epipipe.model.conditions import component_name
from epipipe.model.model import Bounds, Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol
from epipipe.results.analysis import Analysis, DiseaseFree, Family
from epipipe.results.formula import Expression
from epipipe.results.record import EquilibriumKind
from epipipe.results.theorems import Theorem, TheoremId

State = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class EndemicFamily:
    """A state in the parameters, and in `unknown` if that is a root of a polynomial with these `coefficients`."""

    described: Family
    state: State
    unknown: sp.Symbol | None
    coefficients: list[sp.Expr]


@dataclass(frozen=True, eq=False)
class Formulas:
    """Every expression here has its abbreviations written out.

    `other_r0` has a paper's formula to use in place of ours, by the key of the component, or "" for R0 itself.
    With `holds_rows`, no row follows the one that an index or a threshold varies.
    """

    model: Model
    analysis: Analysis
    scenarios: tuple[Scenario, ...] = ()
    ties: Ties = field(default_factory=Ties)
    other_r0: Mapping[str, sp.Expr] = field(default_factory=dict)
    holds_rows: bool = False

    @property
    def has_threshold(self) -> bool:
        """Whether the analysis found an R0, with or without a formula."""
        return self.analysis.F is not None and not self.analysis.r0.undefined

    @cached_property
    def abbreviations(self) -> State:
        known = {symbol(name): part.value for name, part in self.analysis.abbreviations.items()}
        r0 = self.analysis.r0
        if r0.expression:
            known[symbol(r0.symbol)] = r0.expression.value
        return known

    def read(self, expression: Expression) -> sp.Expr:
        return expanded(expression.value, self.abbreviations)

    @property
    def reference(self) -> DiseaseFree:
        """The state at which R0 is taken, as the analysis describes it."""
        assert self.analysis.disease_free, "only a model with infected compartments has this state"
        return self.analysis.disease_free

    @cached_property
    def disease_free(self) -> State:
        implicit = {symbol(name): symbol(self.reference.symbols[name]) for name in self.reference.implicit}
        return implicit | {symbol(name): self.read(entry.expression) for name, entry in self.reference.state.items()}

    @cached_property
    def domain(self) -> Domain:
        bounds = admissible_bounds(self.model, self.scenarios)
        for scenario in self.scenarios:
            negative = (symbol(row) for row, value in scenario.values.items() if value < 0)
            bounds = dict.fromkeys(negative, Bounds(None, None)) | bounds
        return replace(Domain.of(self.model), bounds=bounds)

    @cached_property
    def untied(self) -> "Formulas":
        return replace(self, ties=Ties()) if self.ties else self

    def tied(self, expression: sp.Expr, varied: str = "") -> sp.Expr:
        """The expression in rows that follow no other, and in the `varied` one."""
        if varied and self.holds_rows:
            return expression
        return expression.xreplace(self.ties.substitution(varied))

    def are_same(self, first: sp.Expr, second: sp.Expr) -> bool:
        return identical(self.tied(first), self.tied(second), self.domain)

    @cached_property
    def present(self) -> State:
        """The disease-free values by the symbols that F and V use."""
        aliases = self.reference.symbols
        return {symbol(alias): self.disease_free[symbol(name)] for name, alias in aliases.items()}

    @cached_property
    def outflows(self) -> list[sp.Expr]:
        """Entries on V's diagonal that the bounds do not make positive, as they are wherever R0 exists."""
        if self.analysis.V is None or not self.has_threshold or self.model.depends_on_time:
            return []
        entries = (row[index].value for index, row in enumerate(self.analysis.V.entries))
        return [entry.xreplace(self.present) for entry in entries if self.domain.sign(entry) != 1]

    def key(self, compartment: str) -> str:
        return next((block[0] for block in self.analysis.blocks if compartment in block), "")

    def r0(self, compartment: str = "") -> sp.Expr | None:
        key, r0 = self.key(compartment), self.analysis.r0
        if key in self.other_r0:
            return self.other_r0[key]
        entry = r0.components.get(key) if compartment else r0
        return self.read(entry.expression) if entry and entry.expression else None

    @cached_property
    def _named(self) -> State:
        """What a user's formula may call R0, its components and the disease-free values."""
        named = {f"{name}_dfe": value for name, value in self.disease_free.items()} | {"R0": self.r0()}
        named |= {component_name(name): self.r0(name) for block in self.analysis.blocks for name in block}
        declared = self.model.names.union(*(scenario.values for scenario in self.scenarios))
        return {symbol(name): value for name, value in named.items() if value is not None and name not in declared}

    @cached_property
    def families(self) -> list[EndemicFamily] | None:
        """The endemic equilibria for general values, or None if they were not all found."""
        if "equilibria" in self.analysis.unfinished:
            return None
        return [self._family(item) for item in self.analysis.equilibria if item.kind == EquilibriumKind.ENDEMIC]

    def _family(self, described: Family) -> EndemicFamily:
        state = {symbol(name): self.read(entry.expression) for name, entry in described.state.items()}
        if described.polynomial is None:
            return EndemicFamily(described, state, None, [])
        coefficients = [self.read(entry.expression) for entry in described.polynomial.coefficients]
        return EndemicFamily(described, state, symbol(described.polynomial.unknown), coefficients)

    def at(self, expression: sp.Expr, state: State) -> sp.Expr:
        """A user's formula, with compartments at that state and R0 written out."""
        starred = {symbol(f"{name}_star"): name for name in self.model.compartments}
        plain = expression.xreplace({k: v for k, v in starred.items() if k.name not in self.model.names})
        return self.model.resolve(plain).xreplace({**self._named, **state, TIME: sp.S.Zero})

    def of(self, quantity: Quantity) -> sp.Expr | None:
        """The quantity as one formula in the parameters, if it has one."""
        if quantity.is_count or quantity.is_stability or quantity.kind in ("final", "peak", "threshold"):
            return None
        subject = symbol(quantity.subject)
        if quantity.kind == "endemic":
            is_single = self.families is not None and len(self.families) == 1 and self.families[0].unknown is None
            return self.at(subject, self.families[0].state) if self.families and is_single else None
        if quantity.kind == "disease_free":
            return self.at(subject, self.disease_free)
        r0 = self.r0(quantity.component)
        if r0 is None or quantity.kind == "R0":
            return r0
        if self.is_implicit(r0):
            return None
        if self.ties.moves_others(quantity.subject):
            r0 = self.tied(r0, quantity.subject)
        # Roots that meet leave products in brackets, which cancel only once they are evaluated again.
        return (subject * derivative(r0, subject) / r0).doit()

    def is_implicit(self, expression: sp.Expr) -> bool:
        described = self.reference
        return any(symbol(described.symbols[name]) in symbols_of(expression) for name in described.implicit)

    def theorem(self, key: TheoremId) -> Theorem | None:
        return next((item for item in self.analysis.theorems if item.id == key), None)
