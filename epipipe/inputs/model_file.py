"""Read model.yaml."""

import graphlib
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import sympy as sp
from pydantic import BeforeValidator

from epipipe.inputs.schema import Expression, Strict, Words, validate
from epipipe.inputs.text import Remarks
from epipipe.inputs.yaml_file import Document, Place, read_yaml
from epipipe.model import limits
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.model import Bounds, Flow, Model
from epipipe.model.names import NAME, listed, plain_name, quoted, suggestion
from epipipe.model.parser import parse_terms
from epipipe.model.symbols import TIME, by_name, symbol
from epipipe.model.tokens import plain_signs

_LEFT_SIDE = re.compile(r"d\s*(.+?)\s*(?:\(t\))?\s*/\s*dt|(.+?)\s*['’′]?\s*(?:\(t\))?")
ARROW = re.compile(r"\s*(?:-+>|→|⟶)\s*")


def _as_flow_list(value: Any) -> Any:
    """Flows may also be one mapping, or each be in quotes."""
    if isinstance(value, list):
        return [dict([item.split(":", 1)]) if isinstance(item, str) and ":" in item else item for item in value]
    return [{key: rate} for key, rate in value.items()] if isinstance(value, dict) else value


class ModelFile(Strict):
    """model.yaml"""

    title: str = ""
    source: str = ""
    time_unit: str = ""
    equations: dict[str, Expression] = {}
    """Compartment (S, dS/dt or S') to its right-hand side."""
    flows: Annotated[list[dict[str, Expression]], BeforeValidator(_as_flow_list)] = []
    """Instead of equations: `S -> E: rate`, `-> S: rate`, `S ->: rate`."""
    definitions: dict[str, Expression] = {}
    """Named subexpressions."""
    infected: Words | None = None
    """The infected compartments. [] means: simulate only."""
    new_infections: dict[str, Expression] = {}
    """Infected compartment to its new-infection term."""
    disease_free: dict[str, Expression] = {}
    """Compartment to its disease-free value."""
    total: Expression | None = None
    """What the compartments are meant to sum to."""
    period: Expression | None = None
    """The period of a model that depends on t."""


def read_model(path: Path, declared: Mapping[str, Bounds] | None, remarks: Remarks) -> tuple[ModelFile, Model | None]:
    """The file, and its model unless it has faults. `declared` is None if the table could not be read."""
    before = len(remarks.faults)
    document = read_yaml(path, remarks)
    file = validate(ModelFile, document, remarks)
    if file is None:
        return ModelFile(), None
    if bool(file.equations) == bool(file.flows):
        if file.equations or len(remarks.faults) == before:
            remarks.faults.append(f'{path}: give either "equations" or "flows", and not both.')
        return file, None
    if file.infected is None and len(remarks.faults) == before:
        remarks.faults.append(f'{path}: "infected" is missing. List the infected compartments, or write [].')
    model = _Reader(document, file, declared, remarks).model()
    return file, model if len(remarks.faults) == before and declared is not None else None


class _Reader:
    def __init__(
        self, document: Document, file: ModelFile, declared: Mapping[str, Bounds] | None, remarks: Remarks
    ) -> None:
        self.document, self.file, self.declared, self.remarks = document, file, declared, remarks
        self.compartments: dict[str, Place] = {}
        self.defined: dict[str, Place] = {}
        self.names: set[str] = set()
        self.parsed: dict[Place, sp.Expr] = {}

    def fault(self, place: Place, message: object) -> None:
        self.remarks.faults.append(f"{self.document.at(*place)}: {message}")

    def declare(self, text: str, place: Place, into: dict[str, Place], again: bool = False) -> str:
        try:
            name = plain_name(text)
        except ExpressionError as error:
            self.fault(place, error)
            return ""
        if name in into and again:
            return name
        if name in self.compartments or name in self.defined:
            self.fault(place, f"{name} is already a compartment or a definition. Rename or remove one of them.")
        elif name in (self.declared or ()):
            mend = f"For its initial value, call that row {name}(0)."
            mend = mend if into is self.compartments else "Remove one of the two."
            self.fault(place, f"{name} is also a row of the parameter table. {mend}")
        into.setdefault(name, place)
        if len(self.compartments) > limits.COMPARTMENTS:
            raise InputError(f"{self.document.at(*place)}: a model has at most {limits.COMPARTMENTS} compartments.")
        return name

    def terms(self, text: str, *place: str | int) -> list[sp.Expr]:
        # Without the table no name can be called unknown, but the syntax can still be checked.
        names = self.names
        if self.declared is None:
            names = names | set(NAME.findall(plain_signs(text))) - {"t", "and", "or", "piecewise", "min", "max"}
        try:
            terms = parse_terms(text, names, self.compartments.keys() | self.defined.keys())
        except ExpressionError as error:
            self.fault(place, error)
            return []
        self.parsed[place] = sp.Add(*terms)
        return [term for term in terms if term != 0]

    def expression(self, text: str, *place: str | int) -> sp.Expr:
        return sp.Add(*self.terms(text, *place))

    def model(self) -> Model | None:
        file = self.file
        sides = {
            key: self.declare(_compartment_of(key), ("equations", key), self.compartments) for key in file.equations
        }
        ends = [(index, key, self.ends(index, key)) for index, entry in enumerate(file.flows) for key in entry]
        named = {
            key: self.declare(key.removesuffix("(t)"), ("definitions", key), self.defined) for key in file.definitions
        }
        self.names = {*self.compartments, *self.defined, *(self.declared or ())}

        terms = {symbol(name): self.terms(file.equations[key], "equations", key) for key, name in sides.items()}
        terms = terms or {symbol(name): [] for name in self.compartments}
        flows = [Flow(*pair, self.expression(file.flows[i][key], "flows", i, key)) for i, key, pair in ends]
        for flow in flows:
            for compartment, term in ((flow.source, -flow.rate), (flow.target, flow.rate)):
                if compartment is not None and term != 0:
                    terms[compartment].append(term)
        definitions = self.ordered(
            {symbol(name): self.expression(file.definitions[key], "definitions", key) for key, name in named.items()}
        )
        infected = self.known(file.infected or [], "infected", self.compartments, "a compartment")
        uninfected = [name for name in self.compartments if symbol(name) not in infected]
        given = {
            "new_infections": self.by_compartment("new_infections", [item.name for item in infected], "infected"),
            "disease_free": self.by_compartment("disease_free", uninfected, "an uninfected compartment"),
        }
        total = None if file.total is None else self.expression(file.total, "total")
        period = None if file.period is None else self.expression(file.period, "period")
        if definitions is None or not self.small_enough(definitions):
            return None
        mentioned = dict.fromkeys(item for value in self.parsed.values() for item in by_name(value.free_symbols))
        declared = self.declared or {}
        bounds = {item: declared[item.name] for item in mentioned if item.name in declared}
        model = Model(
            {compartment: tuple(items) for compartment, items in terms.items()},
            tuple(infected), bounds, definitions, tuple(flows), total=total, period=period, **given,
        )  # fmt: skip
        self.check_meaning(model)
        return model

    def ends(self, index: int, key: str) -> tuple[sp.Symbol | None, sp.Symbol | None]:
        place, parts = ("flows", index, key), ARROW.split(key.replace("−", "-").replace("–", "-"))
        if len(parts) != 2 or parts[0] == parts[1]:
            self.fault(place, f'{quoted(key)} is not a flow. Write "S -> E", "-> S" or "S ->".')
            return None, None
        source, target = (part and self.declare(part, place, self.compartments, again=True) for part in parts)
        return symbol(source) if source else None, symbol(target) if target else None

    def known(self, texts: Iterable[str], key: str, choices: Iterable[str], what: str) -> list[sp.Symbol]:
        found = []
        for index, text in enumerate(texts):
            name, place = plain_signs(text), (key, index if key == "infected" else text)
            if name not in choices:
                self.fault(place, f"{quoted(text)} is not {what}.{suggestion(name, choices) or ' Remove it.'}")
            elif symbol(name) in found:
                self.fault(place, f"{name} is listed twice. Remove one.")
            else:
                found.append(symbol(name))
        return found

    def by_compartment(self, key: str, choices: list[str], what: str) -> dict[sp.Symbol, sp.Expr]:
        entries = getattr(self.file, key)
        self.known(entries, key, choices, what)
        return {symbol(plain_signs(name)): self.expression(text, key, name) for name, text in entries.items()}

    def ordered(self, definitions: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr] | None:
        needs = {name: by_name(value.free_symbols & definitions.keys()) for name, value in definitions.items()}
        try:
            return {name: definitions[name] for name in graphlib.TopologicalSorter(needs).static_order()}
        except graphlib.CycleError as error:
            cycle = error.args[1][:-1]
            self.fault(self.defined[cycle[0].name], f"{listed(cycle)} cannot be defined in a circle. Break it.")
            return None

    def small_enough(self, definitions: Mapping[sp.Symbol, sp.Expr]) -> bool:
        """A few definitions that each use the one before twice can stand for millions of terms."""
        measures: dict[sp.Basic, tuple[int, int, int]] = {}

        def measure(node: sp.Basic) -> tuple[int, int, int]:
            if node not in measures:
                sizes, depths, powers = zip((1, 0, 1), *map(measure, node.args), strict=True)
                power = int(abs(node.exp)) if node.is_Pow and node.exp.is_Rational else 1
                measures[node] = sum(sizes), max(depths) + 1, max(powers) * max(power, 1)
            return measures[node]

        for name, value in definitions.items():
            measures[name] = measure(value)
        for place, value in self.parsed.items():
            size, depth, power = measure(value)
            if size > limits.EXPANDED_SIZE or depth > 3 * limits.EXPRESSION_DEPTH or power > limits.EXPONENT:
                self.fault(place, "with its definitions written out, this is too large or too deep. Simplify it.")
                return False
        return True

    def check_meaning(self, model: Model) -> None:
        for place, value in self.parsed.items():
            resolved = model.resolve(value)
            if resolved.has(sp.zoo, sp.nan, sp.I):
                self.fault(place, "with its definitions written out, this has no real value. Check them.")
            if place[0] in ("period", "disease_free") and resolved.free_symbols & {TIME, *model.compartments}:
                self.fault(place, f'"{place[0]}" may use numbers and parameters, but not compartments or t.')
        if model.period is not None and not model.depends_on_time and not self.remarks.faults:
            self.fault(("period",), 'no equation depends on t. Remove "period".')


def _compartment_of(key: str) -> str:
    found = _LEFT_SIDE.fullmatch(plain_signs(key)[: 2 * limits.NAME_LENGTH])
    return (found[1] or found[2]) if found else key
