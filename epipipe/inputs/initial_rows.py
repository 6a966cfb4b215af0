"""The rows of initial values: S(0), or S0 as many papers print it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import sympy as sp

from epipipe.inputs.parameters import ParameterTable, Row
from epipipe.inputs.text import Remarks
from epipipe.model.model import Model
from epipipe.model.names import listed, quoted, suggestion
from epipipe.model.symbols import TIME, symbol

_ENDINGS = ("0", "init", "initial", "ini", "awal")
_REPRODUCTION = re.compile("reprodu[ck]|ℛ|ℜ|mathcal|mathfrak|mathscr", re.IGNORECASE)
_R0 = re.compile("r_?[0o]", re.IGNORECASE)


def with_initial_rows(table: ParameterTable, model: Model, remarks: Remarks) -> ParameterTable:
    """The table, with each initial value in a row such as S(0)."""
    table = _renamed(table, _totals_at_start(table, [compartment.name for compartment in model.compartments]))
    stated = {name: table.rows[f"{name}(0)"] for name in model.definitions if f"{name}(0)" in table.rows}
    rows = {name: row for name, row in table.rows.items() if row not in stated.values()}
    table = _of_compartments(replace(table, rows=rows), model, remarks)
    for name, row in stated.items():
        _check_total(model.resolve(name), row, table, remarks)
    return table


def _check_total(definition: sp.Expr, row: Row, table: ParameterTable, remarks: Remarks) -> None:
    """A row such as N(0), where N is a definition, sets nothing. It must agree with the initial values."""
    for label, stated in row.values.items():
        known = {
            symbol(name.removesuffix("(0)")): sp.Rational(other.values[label])
            for name, other in table.rows.items()
            if label in other.values
        }
        value = definition.xreplace(known | {TIME: sp.S.Zero})
        if not (value.is_number and value.is_real):
            remarks.faults.append(f"{row.place}: {row.name} sets nothing. Give each compartment's initial value.")
        elif abs(value - sp.Rational(stated)) > abs(value) / 10**9:
            remarks.faults.append(
                f"{row.place}: {row.name} is {float(stated):.12g}, but the initial values of {quoted(label)} give "
                f"{float(value):.12g}. Correct one of them, or remove the row."
            )


def _of_compartments(table: ParameterTable, model: Model, remarks: Remarks) -> ParameterTable:
    compartments = [compartment.name for compartment in model.compartments]
    found = {name: rows for name in compartments if (rows := _spellings(name, table, model))}
    given = [name for name in compartments if f"{name}(0)" in table.rows]
    wanted = {name: rows[0] for name, rows in found.items() if name not in given and len(rows) == 1}
    wanted = {name: row for name, row in wanted.items() if not _is_odd_one_out(row, wanted.values(), table)}
    unused = {name: row for name, row in wanted.items() if row not in model.names}
    is_complete = len(given) + len(wanted) == len(compartments)
    # Beside S(0) and I(0), a row R0 is more likely the reproduction number.
    if unused and is_complete and not (given and all(map(_R0.fullmatch, wanted.values()))):
        readings = listed(f"{row} as {name}(0)" for name, row in wanted.items())
        remarks.notices.append(f"{table.source}: initial values were read from these rows: {readings}.")
        table = _renamed(table, {row: f"{name}(0)" for name, row in unused.items()})
        copies = [_following(f"{name}(0)", table.rows[row]) for name, row in wanted.items() if name not in unused]
        return replace(table, rows=table.rows | {row.name: row for row in copies})
    doubtful = [row for row in unused.values() if not _R0.fullmatch(row)]
    if not given and doubtful:
        missing = listed(f"{name}(0)" for name in compartments if name not in wanted)
        if len(unused) > 1:
            remarks.faults.append(
                f"{table.source}: {listed(unused.values())} look like initial values, but none is given for {missing}. "
                "Add a row for each, even if its value is 0."
            )
            return table
        remarks.notices.append(
            f"{table.rows[doubtful[0]].place}: {doubtful[0]} is not used as an initial value, since there is none "
            f"for {missing}. Add a row for each to start the simulation from them."
        )
    _check(table, model, remarks)
    return table


def with_typed_names(table: ParameterTable, names: Collection[str]) -> ParameterTable:
    """The table, with those of its renamed rows that formulas elsewhere know by the name that was typed."""
    copies = [_following(typed, table.rows[name]) for typed, name in table.renamed.items() if typed in names]
    return replace(table, rows=table.rows | {row.name: row for row in copies})


def _spellings(compartment: str, table: ParameterTable, model: Model) -> list[str]:
    """The rows that could be this compartment's initial value: Sh0, S_h0, S_h_0 and S0_h for S_h."""
    stem, _, subscript = compartment.partition("_")
    names = {compartment.replace("_", "") + ending for ending in _ENDINGS} | {f"{stem}0{subscript}"}
    rows = [row for row in table.parameters if row.replace("_", "") in names]
    if not rows and sum(item.name.lower() == compartment.lower() for item in model.compartments) == 1:
        # Spellings such as s0, So and init_S may well be parameters, so only an unused row counts.
        bare = compartment.replace("_", "").lower()
        loose = {name.lower() for name in names} | {bare + "o", "init" + bare, "initial" + bare}
        used = table.with_sources([name for name in table.parameters if name in model.names])
        rows = [row for row in table.parameters if row.replace("_", "").lower() in loose and row not in used]
    return [row for row in rows if not _is_reproduction_number(table.rows[row], table, model)]


def _is_reproduction_number(row: Row, table: ParameterTable, model: Model) -> bool:
    if not _R0.fullmatch(row.name):
        return False
    if row.name in model.names or _REPRODUCTION.search(f"{row.typed} {row.description}"):
        return True
    # In beta = R0*gamma it is one. In N = S0 + I0 + R0 it is not.
    users = [formula for other in table.rows.values() for formula in other.formulas.values()]
    return any(formula.has(symbol(row.name)) and not formula.diff(symbol(row.name)).is_number for formula in users)


def _is_odd_one_out(name: str, rows: Collection[str], table: ParameterTable) -> bool:
    """Beside S0 = 999 and I0 = 1, an R0 of 2.5 is no number of people."""
    if not _R0.fullmatch(name):
        return False
    others = [value for row in rows if row != name for value in table.rows[row].values.values()]
    are_people = max(others, default=0) >= 100 and all(value.denominator == 1 for value in others)
    return are_people and any(value.denominator > 1 and value < 20 for value in table.rows[name].values.values())


def _totals_at_start(table: ParameterTable, compartments: list[str]) -> dict[str, str]:
    """N(0) is no compartment's initial value. Where other rows follow it, it is the row N0."""
    formulas = [formula for row in table.rows.values() for formula in row.formulas.values()]
    followed = {item.name for formula in formulas for item in formula.free_symbols}
    stems = [name.removesuffix("(0)") for name in table.rows if name.endswith("(0)") and name in followed]
    return {f"{stem}(0)": f"{stem}0" for stem in stems if stem not in compartments and f"{stem}0" not in table.rows}


def _renamed(table: ParameterTable, names: Mapping[str, str]) -> ParameterTable:
    if not names:
        return table
    symbols = {symbol(old): symbol(new) for old, new in names.items()}
    rows = [
        replace(
            row,
            name=names.get(row.name, row.name),
            formulas={label: formula.xreplace(symbols) for label, formula in row.formulas.items()},
        )
        for row in table.rows.values()
    ]
    return replace(table, rows={row.name: row for row in rows}, renamed=table.renamed | dict(names))


def _following(name: str, row: Row) -> Row:
    return replace(row, name=name, formulas=dict.fromkeys(row.values, symbol(row.name)))


def _check(table: ParameterTable, model: Model, remarks: Remarks) -> None:
    """Initial values are given for every compartment or for none: a missing one is never guessed."""
    compartments = [compartment.name for compartment in model.compartments]
    given = [name.removesuffix("(0)") for name in table.rows if name.endswith("(0)")]
    for name in given:
        if name not in compartments:
            remarks.faults.append(
                f"{table.rows[name + '(0)'].place}: {quoted(name)} is not a compartment."
                + (suggestion(name, compartments) or " Remove the row.")
            )
    missing = [f"{name}(0)" for name in compartments if name not in given]
    if missing and (given or not model.infected):
        why = "some initial values are given, but not" if given else "a model that is only simulated needs"
        remarks.faults.append(
            f"{table.source}: {why} {', '.join(missing)}. Add a row for each, even if its value is 0."
        )
