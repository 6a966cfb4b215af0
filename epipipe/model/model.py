"""A model, and the plain form in which stages pass it on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.parser import parse_formula
from epipipe.model.printing import TextPrinter
from epipipe.model.symbols import TIME, symbol

Json = dict[str, Any]


class Bounds(NamedTuple):
    """A parameter's admissible range. None is no bound."""

    low: Fraction | None = Fraction(0)
    high: Fraction | None = None

    def floats(self) -> tuple[float, float]:
        return float("-inf" if self.low is None else self.low), float("inf" if self.high is None else self.high)

    def to_json(self) -> list[str | None]:
        return [None if bound is None else str(bound) for bound in self]

    @classmethod
    def from_json(cls, data: list[str | None]) -> "Bounds":
        return cls(*(None if bound is None else Fraction(bound) for bound in data))


class Flow(NamedTuple):
    """A rate from one compartment to another. None is the outside."""

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr


@dataclass(frozen=True, eq=False)
class Model:
    """The mathematics of a study, without its values or its prose.

    `terms` holds each equation's signed terms as typed. Each definition uses only earlier ones.
    `totals` has each parameter that stands for the size of a population, with that population's compartments.
    `not_shares` are parameters in a factor (1 - p) that a scenario puts above 1.
    `counted` are infected compartments that could be a pathogen, but whose initial values show them to be people.
    """

    terms: Mapping[sp.Symbol, tuple[sp.Expr, ...]]
    infected: tuple[sp.Symbol, ...]
    bounds: Mapping[sp.Symbol, Bounds]
    definitions: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    flows: tuple[Flow, ...] = ()
    new_infections: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    disease_free: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    total: sp.Expr | None = None
    period: sp.Expr | None = None
    totals: Mapping[sp.Symbol, tuple[sp.Symbol, ...]] = field(default_factory=dict)
    not_shares: tuple[sp.Symbol, ...] = ()
    counted: tuple[sp.Symbol, ...] = ()

    @cached_property
    def compartments(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.terms)

    @cached_property
    def uninfected(self) -> tuple[sp.Symbol, ...]:
        return tuple(compartment for compartment in self.terms if compartment not in self.infected)

    @cached_property
    def accumulators(self) -> tuple[sp.Symbol, ...]:
        """Compartments on which nothing depends, such as deaths or cumulative cases. They have no equilibrium."""
        found: tuple[sp.Symbol, ...] = ()
        while True:
            rates = [rate for name, rate in self.equations.items() if name not in found]
            active = frozenset().union(*map(symbols_of, rates))
            unused = tuple(name for name in self.uninfected if name not in active)
            if unused == found:
                return found
            found = unused

    @cached_property
    def core(self) -> tuple[sp.Symbol, ...]:
        """The compartments that do not merely accumulate."""
        return tuple(name for name in self.compartments if name not in self.accumulators)

    @cached_property
    def core_indices(self) -> list[int]:
        return [self.compartments.index(name) for name in self.core]

    @cached_property
    def infected_indices(self) -> list[int]:
        return [self.compartments.index(name) for name in self.infected]

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        return tuple(self.bounds)

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(item.name for item in (*self.terms, *self.bounds, *self.definitions))

    @cached_property
    def resolved_definitions(self) -> dict[sp.Symbol, sp.Expr]:
        resolved: dict[sp.Symbol, sp.Expr] = {}
        for name, expression in self.definitions.items():
            resolved[name] = expression.xreplace(resolved)
        return resolved

    def resolve(self, expression: sp.Expr) -> sp.Expr:
        """The expression in compartments, parameters and time alone."""
        return expression.xreplace(self.resolved_definitions)

    def with_names(self, expression: sp.Expr) -> sp.Expr:
        """The reverse of `resolve`, where a definition stands whole in the expression."""
        return expression.xreplace(self._names_of_values)

    @cached_property
    def _names_of_values(self) -> dict[sp.Expr, sp.Symbol]:
        return {value: name for name, value in self.resolved_definitions.items() if not value.is_Atom}

    @cached_property
    def equations(self) -> dict[sp.Symbol, sp.Expr]:
        return {compartment: self.resolve(sp.Add(*terms)) for compartment, terms in self.terms.items()}

    @cached_property
    def used(self) -> frozenset[sp.Symbol]:
        """Every symbol that the dynamics depend on."""
        return frozenset().union(*map(symbols_of, self.equations.values()))

    @property
    def depends_on_time(self) -> bool:
        return TIME in self.used

    def formula(self, text: str) -> sp.Expr:
        """Read a formula about this model from one of our own files."""
        return parse_formula(text, self.names & {"t", "pi"})

    def to_json(self) -> Json:
        show = TextPrinter([compartment.name for compartment in self.compartments])

        def shown(mapping: Mapping[sp.Symbol, sp.Expr]) -> dict[str, str]:
            return {name.name: show(expression) for name, expression in mapping.items()}

        content: Json = {
            "terms": {name.name: [show(term) for term in terms] for name, terms in self.terms.items()},
            "infected": [name.name for name in self.infected],
            "bounds": {name.name: bounds.to_json() for name, bounds in self.bounds.items()},
            "definitions": shown(self.definitions),
            "flows": [[None if part is None else show(part) for part in flow] for flow in self.flows],
            "new_infections": shown(self.new_infections),
            "disease_free": shown(self.disease_free),
            "total": None if self.total is None else show(self.total),
            "period": None if self.period is None else show(self.period),
        }
        if self.totals:
            content["totals"] = {name.name: [item.name for item in group] for name, group in self.totals.items()}
        if self.not_shares:
            content["not_shares"] = [name.name for name in self.not_shares]
        if self.counted:
            content["counted"] = [name.name for name in self.counted]
        return content

    @classmethod
    def from_json(cls, data: Json) -> "Model":
        shadowed = frozenset({"t", "pi"} & {*data["terms"], *data["bounds"], *data["definitions"]})

        def read(text: str | None) -> sp.Expr:
            return None if text is None else parse_formula(text, shadowed)

        def mapping(key: str) -> dict[sp.Symbol, sp.Expr]:
            return {symbol(name): read(text) for name, text in data[key].items()}

        return cls(
            terms={symbol(name): tuple(map(read, terms)) for name, terms in data["terms"].items()},
            infected=tuple(map(symbol, data["infected"])),
            bounds={symbol(name): Bounds.from_json(bounds) for name, bounds in data["bounds"].items()},
            definitions=mapping("definitions"),
            flows=tuple(Flow(*map(read, flow)) for flow in data["flows"]),
            new_infections=mapping("new_infections"),
            disease_free=mapping("disease_free"),
            total=read(data["total"]),
            period=read(data["period"]),
            totals={symbol(name): tuple(map(symbol, group)) for name, group in data.get("totals", {}).items()},
            not_shares=tuple(map(symbol, data.get("not_shares", []))),
            counted=tuple(map(symbol, data.get("counted", []))),
        )
