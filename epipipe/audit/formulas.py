"""The general formula of each quantity, from analysis.json."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import expanded
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.claims import Quantity
from epipipe.model.model import Json, Model
from epipipe.model.symbols import TIME, symbol

State = dict[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class EndemicFamily:
    """A state in the parameters, and in `unknown` if that is a root of a polynomial with these `coefficients`."""

    described: Json
    state: State
    unknown: sp.Symbol | None
    coefficients: list[sp.Expr]


@dataclass(frozen=True, eq=False)
class Formulas:
    """Every expression here has its abbreviations written out."""

    model: Model
    analysis: Json

    @cached_property
    def abbreviations(self) -> State:
        known = {symbol(name): self.model.formula(text) for name, text in self.analysis["abbreviations"].items()}
        r0 = self.analysis["r0"]
        return known | ({symbol(r0["symbol"]): self.model.formula(r0["expression"])} if r0["expression"] else {})

    def read(self, entry: Json) -> sp.Expr:
        return expanded(self.model.formula(entry["expression"]), self.abbreviations)

    @cached_property
    def disease_free(self) -> State:
        described = self.analysis["disease_free"]
        implicit = {symbol(name): symbol(described["symbols"][name]) for name in described["implicit"]}
        return implicit | {symbol(name): self.read(entry) for name, entry in described["state"].items()}

    @cached_property
    def domain(self) -> Domain:
        return Domain(Domain.of(self.model).bounds, required=list(self.disease_free.values()))

    def key(self, compartment: str) -> str:
        return next((str(block[0]) for block in self.analysis["blocks"] if compartment in block), "")

    def r0_entry(self, compartment: str = "") -> Json | None:
        r0 = self.analysis["r0"]
        entry: Json | None = r0["components"].get(self.key(compartment)) if compartment else r0
        return entry if entry and entry["expression"] else None

    def r0(self, compartment: str = "") -> sp.Expr | None:
        entry = self.r0_entry(compartment)
        return None if entry is None else self.read(entry)

    @cached_property
    def families(self) -> list[EndemicFamily] | None:
        """The endemic equilibria for general values, or None if they were not all found."""
        if "equilibria" in self.analysis["unfinished"]:
            return None
        found = []
        for item in (item for item in self.analysis["equilibria"] if item["kind"] == "endemic"):
            state, polynomial = {symbol(k): self.read(entry) for k, entry in item["state"].items()}, item["polynomial"]
            coefficients = [self.read(entry) for entry in polynomial["coefficients"]] if polynomial else []
            found.append(EndemicFamily(item, state, polynomial and symbol(polynomial["unknown"]), coefficients))
        return found

    def at(self, expression: sp.Expr, state: State) -> sp.Expr:
        """A user's formula, with compartments at that state and R0 written out."""
        r0 = self.r0()
        known = {symbol("R0"): r0} if r0 is not None and "R0" not in self.model.names else {}
        return self.model.resolve(expression).xreplace({**known, **state, TIME: sp.S.Zero})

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
        # Roots that meet leave products in brackets, which cancel only once they are evaluated again.
        return None if self.is_implicit(r0) else (subject * derivative(r0, subject) / r0).doit()

    def is_implicit(self, expression: sp.Expr) -> bool:
        described = self.analysis["disease_free"]
        return any(symbol(described["symbols"][name]) in symbols_of(expression) for name in described["implicit"])
