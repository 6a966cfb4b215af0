"""Read model.yaml."""

import graphlib
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import sympy as sp
from pydantic import BeforeValidator, PrivateAttr

from epipipe.inputs.model_entries import BLOCK, Entries, Entry, entries_of, scope_of
from epipipe.inputs.pasted.left_sides import Head, derivative_of, head_of
from epipipe.inputs.reading import ReadFinding, Reading, ReadLine
from epipipe.inputs.schema import Expression, Strict, Words, validate
from epipipe.inputs.text import Remarks
from epipipe.inputs.totals import mismatch_of_total
from epipipe.inputs.yaml_file import Document, Place, read_yaml
from epipipe.model import limits
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.model import Bounds, Flow, Model
from epipipe.model.names import NAME, declared_name, listed, plain_name, quoted, suggestion
from epipipe.model.parser import read_expression
from epipipe.model.printing import DecimalPrinter
from epipipe.model.symbols import TIME, by_name, symbol
from epipipe.model.tokens import plain_signs
from epipipe.model.words import CALLS

ARROW = re.compile(r"\s*(?:-+>|→|⟶)\s*")


def _as_flow_list(value: Any) -> Any:
    """Flows may also be one mapping, or each be in quotes."""
    if isinstance(value, list):
        return [dict([item.split(":", 1)]) if isinstance(item, str) and ":" in item else item for item in value]
    return [{key: rate} for key, rate in value.items()] if isinstance(value, dict) else value


def _as_equations(value: Any) -> Any:
    """Equations may also be a block of text, or a list of lines."""
    if isinstance(value, list) and value and all(isinstance(item, str) for item in value):
        return {BLOCK: "\n".join(value)}
    return {BLOCK: value} if isinstance(value, str) else value


_Equations = Annotated[
    dict[str, Expression], BeforeValidator(_as_equations, json_schema_input_type=dict[str, str] | str | list[str])
]


class ModelFile(Strict):
    """model.yaml"""

    title: str = ""
    source: str = ""
    time_unit: str = ""
    equations: _Equations = {}
    """Compartment (S, dS/dt or S') to its right-hand side, or a block pasted from LaTeX, Word or a program."""
    flows: Annotated[list[dict[str, Expression]], BeforeValidator(_as_flow_list)] = []
    """Instead of equations: `S -> E: rate`, `-> S: rate`, `S ->: rate`."""
    definitions: dict[str, Expression] = {}
    """Named subexpressions, and functions such as f(x)."""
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
    _reading: Reading = PrivateAttr(default_factory=Reading)

    @property
    def reading(self) -> Reading:
        """How the expressions were read. `read_model` fills it in."""
        return self._reading


def read_model(path: Path, declared: Mapping[str, Bounds] | None, remarks: Remarks) -> tuple[ModelFile, Model | None]:
    """The file, and its model unless it has faults. `declared` is None if the table could not be read."""
    before = len(remarks.faults)
    document = read_yaml(path, remarks, pasted=("equations", ModelFile.model_fields))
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
        self.reading = file.reading
        self.forms: set[tuple[str, bool]] = set()
        self.parsed: dict[Place, sp.Expr] = {}
        self.is_all_read = True

    def fault(self, place: Place, message: object) -> None:
        self.remarks.faults.append(f"{self.document.at(*place)}: {message}")

    def notice(self, place: Place, message: str) -> None:
        self.remarks.notices.append(f"{self.document.at(*place)}: {message}")
        if message not in self.reading.notices:
            self.reading.notices.append(message)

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

    def terms(self, text: str, place: Place, arguments: Iterable[str] = ()) -> list[sp.Expr]:
        scope = self.reading.scope.with_names(arguments) if arguments else self.reading.scope
        if self.declared is None:
            # Without the table no name can be called unknown, but the syntax can still be checked.
            scope = scope.with_names(
                set(NAME.findall(plain_signs(text))) - {"t", "and", "or", *CALLS, *scope.functions}
            )
        try:
            parsed = read_expression(text, scope)
        except ExpressionError as error:
            self.fault(place, error)
            self.is_all_read = False
            return []
        for notice in parsed.notices:
            self.notice(place, notice)
        self.check_forms(parsed.forms, place)
        self.parsed[place] = sp.Add(*parsed.terms)
        return [term for term in parsed.terms if term != 0]

    def check_forms(self, forms: set[tuple[str, bool]], place: Place) -> None:
        """φ may stand for a row ϕ, unless the equations have both: then they may be two parameters."""
        before, self.forms = self.forms, self.forms | forms
        for name, is_variant in sorted(forms - before):
            if (name, not is_variant) in self.forms and "phi" in name:
                self.fault(place, f"both φ and ϕ stand here for the row {name}. Use one form, or give each a row.")

    def expression(self, text: str, *place: str | int) -> sp.Expr:
        return sp.Add(*self.terms(text, place))

    def shown_terms(self, name: str, kind: str, entry: Entry, arguments: Iterable[str] = ()) -> list[sp.Expr]:
        terms = self.terms(entry.text, entry.place, arguments)
        read = DecimalPrinter(list(self.compartments)).sum(terms)
        line = self.document.lines.get(entry.place, 0)
        self.reading.lines.append(ReadLine(name, kind, line, " ".join(entry.text.split()), read))
        return terms

    def entries(self) -> Entries:
        entries = entries_of(self.document, self.file.equations, self.file.definitions, self.declared or ())
        for place, message in entries.faults:
            self.fault(place, message)
        for place, message in entries.notices:
            self.notice(place, message)
        return entries

    def heads(self, definitions: list[Entry]) -> list[tuple[Head, Entry]]:
        heads = []
        for entry in definitions:
            try:
                heads.append((head_of(entry.left), entry))
            except ExpressionError as error:
                self.fault(entry.place, error)
        return heads

    def definitions(self, heads: list[tuple[Head, Entry]]) -> dict[sp.Symbol, sp.Expr] | None:
        values = {}
        for head, entry in heads:
            if head.name in self.reading.scope.varying:
                values[symbol(head.name)] = sp.Add(*self.shown_terms(head.name, "definition", entry))
            else:
                self.shown_terms(f"{head.name}({', '.join(head.arguments)})", "function", entry, head.arguments)
                # Its arguments may have the names of rows, which the model does not use for that.
                self.parsed.pop(entry.place, None)
        return self.ordered(values)

    def model(self) -> Model | None:
        file = self.file
        entries = self.entries()
        heads = self.heads(entries.definitions)
        named = {head.name for head, _ in heads if not head.arguments}
        sides = [(_compartment_of(entry.left), entry) for entry in entries.equations]
        totals = [(name, entry) for name, entry in sides if name in named]
        sides = [
            (self.declare(name, entry.place, self.compartments), entry) for name, entry in sides if name not in named
        ]
        ends = [(index, key, self.ends(index, key)) for index, entry in enumerate(file.flows) for key in entry]
        for head, entry in heads:
            self.declare(head.name, entry.place, self.defined)
        self.reading.scope = scope_of(
            self.compartments, {head: entry.text for head, entry in heads}, self.declared or ()
        )

        terms = {symbol(name): self.shown_terms(name, "equation", entry) for name, entry in sides}
        terms = terms or {symbol(name): [] for name in self.compartments}
        flows = [self.flow(index, key, *pair) for index, key, pair in ends]
        for flow in flows:
            for compartment, term in ((flow.source, -flow.rate), (flow.target, flow.rate)):
                if compartment is not None and term != 0:
                    terms[compartment].append(term)
        definitions = self.definitions(heads)
        stated = [(name, sp.Add(*self.shown_terms(name, "total", entry))) for name, entry in totals]
        if totals and not terms:
            self.fault(totals[0][1].place, f"{totals[0][0]} is also a definition. Rename or remove one of them.")
        infected = self.known(file.infected or [], "infected", self.compartments, "a compartment")
        uninfected = [name for name in self.compartments if symbol(name) not in infected]
        new_infections = self.by_compartment("new_infections", [item.name for item in infected], "infected")
        disease_free = self.by_compartment("disease_free", uninfected, "an uninfected compartment")
        total = None if file.total is None else self.expression(file.total, "total")
        period = None if file.period is None else self.expression(file.period, "period")
        if definitions is None or not self.small_enough(definitions):
            return None
        mentioned = dict.fromkeys(item for value in self.parsed.values() for item in by_name(value.free_symbols))
        declared = self.declared or {}
        bounds = {item: declared[item.name] for item in mentioned if item.name in declared}
        model = Model(
            {compartment: tuple(items) for compartment, items in terms.items()},
            tuple(infected), bounds, definitions, tuple(flows), new_infections, disease_free, total, period,
        )  # fmt: skip
        self.check_meaning(model)
        for name, rate in [] if self.remarks.faults else stated:
            if message := mismatch_of_total(model, symbol(name), rate):
                self.reading.findings.append(ReadFinding("total_mismatch", message))
        return model

    def flow(self, index: int, key: str, source: sp.Symbol | None, target: sp.Symbol | None) -> Flow:
        entry = Entry(key, self.file.flows[index][key], ("flows", index, key))
        arrow = f"{source or ''} -> {target or ''}".strip()
        return Flow(source, target, sp.Add(*self.shown_terms(arrow, "flow", entry)))

    def ends(self, index: int, key: str) -> tuple[sp.Symbol | None, sp.Symbol | None]:
        place, parts = ("flows", index, key), ARROW.split(key.replace("−", "-").replace("–", "-"))
        if len(parts) != 2 or parts[0] == parts[1]:
            self.fault(place, f'{quoted(key)} is not a flow. Write "S -> E", "-> S" or "S ->".')
            return None, None
        source, target = (part and self.declare(part, place, self.compartments, again=True) for part in parts)
        return symbol(source) if source else None, symbol(target) if target else None

    def known(self, texts: Iterable[str], key: str, choices: Collection[str], what: str) -> list[sp.Symbol]:
        found = []
        for index, text in enumerate(texts):
            name, place = _one_of(text, choices), (key, index if key == "infected" else text)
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
        return {symbol(_one_of(name, choices)): self.expression(text, key, name) for name, text in entries.items()}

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
            # A definition that could not be read stands as 0, which is no second fault.
            if resolved.has(sp.zoo, sp.nan, sp.I) and self.is_all_read:
                self.fault(place, "with its definitions written out, this has no real value. Check them.")
            if place[0] in ("period", "disease_free") and resolved.free_symbols & {TIME, *model.compartments}:
                self.fault(place, f'"{place[0]}" may use numbers and parameters, but not compartments or t.')
        if model.period is not None and not model.depends_on_time and not self.remarks.faults:
            self.fault(("period",), 'no equation depends on t. Remove "period".')


def _one_of(text: str, choices: Collection[str]) -> str:
    return declared_name(re.sub(r"\((\d+)\)$", r"[\1]", text), choices) or plain_signs(text)


def _compartment_of(key: str) -> str:
    """The name, or what there is in place of one, for `declare` to refuse."""
    text = derivative_of(key) or key.removesuffix("(t)").strip()
    try:
        return plain_name(text)
    except ExpressionError:
        return text
