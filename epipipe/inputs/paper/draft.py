"""Make the draft of a study from one of a paper's systems, and say all that was assumed or not found."""

import json
import re
from dataclasses import dataclass, field, replace

from epipipe.inputs.model_entries import scope_of
from epipipe.inputs.paper.columns import Tabulated, listed_symbols, read_tables
from epipipe.inputs.paper.definitions import Definition, candidates
from epipipe.inputs.paper.formulas import Formula, formulas_of, with_number_apart
from epipipe.inputs.paper.grids import Table, tables_of
from epipipe.inputs.paper.scenarios import Scenarios, scenarios_of
from epipipe.inputs.paper.source import Paper
from epipipe.inputs.paper.symbols import look_alikes, symbols_in, with_labels_lowered
from epipipe.inputs.paper.systems import System, systems_of
from epipipe.inputs.paper.values import formula_of, values_in_text
from epipipe.inputs.study_text import decimal_text
from epipipe.inputs.units import has_scale
from epipipe.model import limits
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.letters import GREEK
from epipipe.model.markup import without_markup
from epipipe.model.names import NAME, listed, quoted
from epipipe.model.parser import read_expression
from epipipe.model.printing import DecimalPrinter
from epipipe.model.scope import Scope

_LETTERS = {name: letter for letter, name in GREEK.items()}


@dataclass
class Draft:
    """`model` has the lines of model.yaml but `infected`, and `table` the columns of parameters.csv."""

    system: System
    parameters: list[str] = field(default_factory=list)
    model: list[str] = field(default_factory=list)
    table: dict[str, list[str]] = field(default_factory=dict)
    scenarios: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    to_do: list[str] = field(default_factory=list)


def draft_of(paper: Paper, choice: int | None) -> Draft:
    """`choice` counts the paper's systems from 1."""
    if "\\epsilon" not in paper.text and "ϵ" not in paper.text:
        # With one form of the letter in the paper, it takes the name that ε has everywhere else.
        paper = Paper(paper.path, paper.text.replace("\\varepsilon", "\\epsilon"), paper.is_converted, paper.notices)
    text, labels = with_labels_lowered(paper.text)
    paper = replace(paper, text=text)
    formulas = formulas_of(paper.text)
    system = _chosen(paper, systems_of(formulas, paper.lines), choice)
    if len(system.equations) > limits.COMPARTMENTS:
        raise InputError(f"{paper.path}, line {system.first}: a model has at most {limits.COMPARTMENTS} compartments.")
    system.notes += [f"A raised {label} was taken as an index everywhere, and not as a power." for label in labels]
    return _Drafter(paper, system, formulas, tables_of(paper.text)).draft()


def _chosen(paper: Paper, systems: list[System], choice: int | None) -> System:
    if not systems:
        raise InputError(
            f"{paper.path}: no system of differential equations was found, and nothing was written. Equations that are "
            'pictures cannot be read. Start from "epipipe init", and paste or type them into model.yaml.'
        )
    if choice is None and len(systems) == 1:
        return systems[0]
    if choice is not None and 1 <= choice <= len(systems):
        return systems[choice - 1]
    count = f"{len(systems)} systems" if len(systems) > 1 else "1 system"
    lines = [f"{paper.path}: has {count} of equations, and nothing was written. Choose one with --system K:"]
    for number, system in enumerate(systems, 1):
        name, first = next(iter(system.equations.items()))
        where = f"lines {system.first} to {system.last}" if system.last > system.first else f"line {system.first}"
        lines.append(f"  {number}. {', '.join(system.equations)} ({where}): d{name}/dt = {quoted(first.right)}")
    raise InputError(lines)


def _with_letter(name: str) -> str:
    return f"{name} ({_LETTERS[name]})" if name in _LETTERS else name


def comment(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else " " for character in text[:1000])


class _Drafter:
    def __init__(self, paper: Paper, system: System, formulas: list[Formula], tables: list[Table]) -> None:
        self.paper, self.system, self.tables = paper, system, tables
        self.known = listed_symbols(tables) | system.equations.keys()
        self.candidates = candidates(system, formulas, paper.lines, self.known)
        self.definitions: dict[str, Definition] = {}
        self.valued: set[str] = set()
        self.result = Draft(system, notes=list(system.notes))

    def draft(self) -> Draft:
        result, equations = self.result, self.system.equations
        names = list(dict.fromkeys(name for item in equations.values() for name in symbols_in(item.right, self.known)))
        self.define(names)
        result.parameters = [name for name in names if name not in equations and name not in self.definitions]
        if len(result.parameters) > limits.PARAMETER_ROWS:
            raise InputError(f"{self.paper.path}, line {self.system.first}: the equations have too many symbols.")
        self.write_model()
        self.write_table()
        result.to_do += [
            f"line {item.line}: {quoted(item.right)} stands among the equations, and was not read."
            for item in self.system.unread[:10]
        ]
        result.notes, result.to_do = list(dict.fromkeys(result.notes)), list(dict.fromkeys(result.to_do))
        return result

    @property
    def compartments(self) -> list[str]:
        return [name for name in self.system.equations if name not in self.definitions]

    def define(self, names: list[str]) -> None:
        """Take the definitions of these names, and add the names that those use. A value in a table comes first."""
        tabulated = read_tables(self.tables, [*names, *self.candidates], list(self.system.equations))
        self.valued = {name for column in tabulated.columns for name in column.cells}
        names += [name for name in self.system.equations if name not in names]
        for name in names:
            if not (found := self.candidates.get(name)):
                continue
            if name in self.valued and name not in self.system.equations:
                self.result.notes.append(
                    f"line {found.line}: {name} is defined as {quoted(found.text)}, but the table's value was taken."
                )
                continue
            self.definitions[name] = found
            self.result.notes.append(f"line {found.line}: {name} was taken as a definition, {quoted(found.text)}.")
            used = symbols_in(found.text, self.known)
            names += [other for other in used if other not in names and other not in found.head.arguments]

    def write_model(self) -> None:
        texts = {item.head: item.text for item in self.definitions.values()}
        scope, lines = scope_of(self.compartments, texts, self.result.parameters), self.result.model
        if self.paper.title:
            lines.append(f"title: {json.dumps(self.paper.title, ensure_ascii=False)}")
        lines.append(f"source: {json.dumps(f'Imported from {self.paper.path.name}', ensure_ascii=False)}")
        if self.definitions:
            lines.append("definitions:")
        for name, (head, text, line) in self.definitions.items():
            left = f"{name}({', '.join(head.arguments)})" if head.arguments else name
            lines += self.entry(left, text, line, scope.with_names(head.arguments))
        lines.append("equations:")
        for name, item in self.system.equations.items():
            lines += self.entry(f"d{name}/dt", item.right, item.line, scope)
            if item.problem:
                self.result.to_do.append(f"line {item.line}: {item.problem}")
                lines[-1] = f"  d{name}/dt: {json.dumps(item.right + ' ?', ensure_ascii=False)}"

    def entry(self, left: str, text: str, line: int, scope: Scope) -> list[str]:
        """The formula as it was read, below its place and its text. One that cannot be read stays as printed."""
        formula, number = with_number_apart(text)
        if number:
            self.result.notes.append(f"line {line}: {number} was taken as the equation's number, not a factor.")
        formula = self.with_constants(formula)
        try:
            parsed = read_expression(formula, scope)
        except ExpressionError as error:
            self.result.to_do.append(f"line {line}: {left} was copied as printed, since {error}")
            right = json.dumps(formula, ensure_ascii=False)
        else:
            right = DecimalPrinter(self.compartments).sum(parsed.terms)
        return [f"  {comment(f'line {line}: ' + ' '.join(text.split()))}", f"  {left}: {right}"]

    def with_constants(self, formula: str) -> str:
        """A control u(t) becomes a row. In μ(I), the μ that a table lists is a factor."""

        def constant(found: re.Match[str]) -> str:
            name = "".join(symbols_in(found[1], self.known)[-1:])
            if name in self.result.parameters and found[2] == "t":
                self.result.to_do.append(
                    f"{name}(t) was taken as a constant. If it varies, define it in model.yaml, or make it a control."
                )
                return f"{found[1]} "
            if name in self.result.parameters and name in self.valued and found[2] in self.compartments:
                self.result.notes.append(f"{name}({found[2]}) was taken as a product, since {name} has a value.")
                return f"{found[1]}*({found[2]})"
            return found[0]

        plain = without_markup(formula)
        mended = re.sub(r"\b([^\W\d]\w*) ?\( ?(\w+) ?\)", constant, plain)
        return formula if mended == plain else mended

    def write_table(self) -> None:
        result = self.result
        found = read_tables(self.tables, result.parameters, self.compartments)
        initial = [f"{name}(0)" for name in self.compartments]
        stated = values_in_text(self.paper.lines, found.lines, [*result.parameters, *initial])
        in_tables = list(dict.fromkeys(name for column in found.columns for name in column.cells))
        spare = [name for name in in_tables if name not in (*result.parameters, *initial, *self.system.equations)]
        unknown = [name for name in result.parameters if name not in in_tables]
        wanted = [twin for name in unknown for twin in look_alikes(name, spare)]
        cells = [cell for column in found.columns for name, cell in column.cells.items() if name in result.parameters]
        formulas = [formula_of(cell, in_tables) for cell in cells]
        wanted += [name for formula in formulas for name in NAME.findall(formula) if name in spare]
        rows = list(dict.fromkeys([*result.parameters, *wanted]))
        if any(name in in_tables or name in stated for name in initial):
            rows += initial
        else:
            result.notes.append(
                "No initial values were found. Without rows such as S(0), a small outbreak is simulated."
            )
        scenarios = scenarios_of(found.columns, stated, rows)
        result.scenarios = list(scenarios.values)
        result.table = _columns(rows, found, scenarios)
        result.notes += [*found.notes, *scenarios.notes]
        if scaled := [f"{name} {quoted(found.units[name])}" for name in rows if has_scale(found.units.get(name, ""))]:
            result.to_do.append(f"These values were copied without the scale in their unit: {listed(scaled[:30])}.")
        if unused := [name for name in spare if name not in wanted]:
            result.notes.append(f"The tables also give {listed(unused[:30])}, which these equations do not use.")
        described = [name for name in (*in_tables, *found.descriptions) if name not in self.system.equations]
        for name in unknown:
            if name not in found.descriptions:
                self.report_look_alikes(name, list(dict.fromkeys(described)))
        self.report_blanks(rows, scenarios)

    def report_look_alikes(self, name: str, described: list[str]) -> None:
        for twin in look_alikes(name, described, self.result.parameters):
            self.result.to_do.append(
                f"The equations have {_with_letter(name)}, which no table lists. It looks like {_with_letter(twin)}, "
                f"and the two may be the same parameter. If so, write {twin} for {name} in model.yaml, "
                f"and remove the row {name}."
            )
        for compartment in self.compartments:
            if name in (f"{compartment}2", f"{compartment}3"):
                self.result.to_do.append(
                    f"The equations have {name}, which no table lists. It may be the power {compartment}^{name[-1]}."
                )
            elif described and ((name, compartment) == ("l", "I") or name == compartment.swapcase()):
                self.result.to_do.append(
                    f"The equations have {name}, which no table lists. It may be the compartment {compartment}."
                )

    def report_blanks(self, rows: list[str], scenarios: Scenarios) -> None:
        everywhere = [name for name in rows if not any(name in values for values in scenarios.values.values())]
        if everywhere:
            self.result.to_do.append(
                f"No value was found for {listed(map(_with_letter, everywhere))}. Fill in the blanks of parameters.csv."
            )
        for label, values in scenarios.values.items():
            if blank := [name for name in rows if name not in values and name not in everywhere]:
                self.result.to_do.append(
                    f"In {quoted(label)}, no value was found for {listed(blank)}. Fill in the blanks."
                )
        if totals := [name for name in everywhere if re.fullmatch(r"N(_\w+)?", name)]:
            self.result.to_do.append(
                f"If {totals[0]} is a sum of compartments, define it so in model.yaml, and remove its row."
            )


def _columns(rows: list[str], found: Tabulated, scenarios: Scenarios) -> dict[str, list[str]]:
    def source(name: str) -> str:
        lines = sorted({values[name].printed.line for values in scenarios.values.values() if name in values})
        places = [f"line {line}" for line in lines] or ["not found"]
        return ", ".join([*places, found.sources[name]] if name in found.sources else places)

    def cell(label: str, name: str) -> str:
        value = scenarios.values[label].get(name)
        if value is None:
            return ""
        return value.formula if value.number is None else decimal_text(value.number)

    descriptions = [
        found.descriptions.get(name) or found.descriptions.get(name.removesuffix("(0)"), "") for name in rows
    ]
    columns = {"symbol": rows, "description": descriptions}
    if any(name in found.units for name in rows):
        columns["unit"] = [found.units.get(name, "") for name in rows]
    columns |= {label: [cell(label, name) for name in rows] for label in scenarios.values}
    return columns | {"source": [source(name) for name in rows]}
