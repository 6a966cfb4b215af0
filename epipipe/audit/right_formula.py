"""The derived formula to show beside a stated one."""

import sympy as sp

from epipipe.algebra.forms import expanded, length, tidy
from epipipe.audit.formulas import Formulas
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Quantity
from epipipe.model.printing import TextPrinter
from epipipe.model.symbols import symbol
from epipipe.model.terms import solved_for


def right_formula(quantity: Quantity, formulas: Formulas) -> str | None:
    """It is in the user's names and R0 alone, and None if it is long or unknown."""
    if not formulas.has_threshold or quantity.is_count or quantity.is_stability:
        return None
    if quantity.kind == "threshold":
        formula = _threshold(quantity, formulas)
    elif quantity.kind == "endemic" and quantity.subject in formulas.analysis.compartments:
        formula = _endemic(symbol(quantity.subject), formulas)
    else:
        formula = formulas.of(quantity)
        if formula is not None and quantity.kind != "R0" and length(formula) < 300:
            formula = tidy(formula)
    if formula is None or length(formula) > 600 or any(item.name.endswith("(0)") for item in symbols_of(formula)):
        return None
    return TextPrinter(formulas.analysis.compartments)(formula)


def _threshold(quantity: Quantity, formulas: Formulas) -> sp.Expr | None:
    """The analysis solved R0 = 1 with every other parameter held."""
    critical = formulas.analysis.critical_values
    keys = [formulas.key(quantity.component)] if quantity.component else list(critical)
    if len(keys) != 1 or formulas.ties.moves_others(quantity.subject):
        return None
    roots = (critical.get(keys[0]) or {}).get(quantity.subject, [])
    return formulas.read(roots[0].expression) if len(roots) == 1 and roots[0].if_positive is None else None


def _endemic(name: sp.Symbol, formulas: Formulas) -> sp.Expr | None:
    """The closed form if it is short. Otherwise the compartment's own equation, solved for it."""
    model, families, closed = formulas.model, formulas.families or [], None
    if len(families) == 1 and families[0].unknown is None and name in families[0].state:
        short = {k: v for k, v in formulas.abbreviations.items() if k.name != formulas.analysis.r0.symbol}
        closed = expanded(families[0].described.state[name.name].value, short)
    parts = solved_for(model.equations[name], name)
    if parts and (closed is None or length(closed) > 40):
        return parts[0] / tidy(parts[1])
    return closed
