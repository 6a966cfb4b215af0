"""The flows of a model: as typed, or recovered by matching the losses and gains of its equations."""

from collections import defaultdict
from collections.abc import Mapping, Sequence, Set

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.model import Flow, Model
from epipipe.model.printing import is_negative_term
from epipipe.model.terms import gains_and_losses, split_off_state

Amounts = dict[sp.Symbol, sp.Expr]


def flows_of(model: Model) -> list[Flow]:
    """One flow for each pair of ends, with definitions kept by name. They sum to the equations."""
    flows: Sequence[Flow] = model.flows
    if not flows:
        varying = {name for name, value in model.resolved_definitions.items() if symbols_of(value) & model.terms.keys()}
        states = {*model.compartments, *varying}
        flows = match_flows({name: gains_and_losses(terms, states) for name, terms in model.terms.items()}, states)
    rates: dict[tuple[sp.Symbol | None, sp.Symbol | None], sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for source, target, rate in flows:
        rates[source, target] += rate
    return [Flow(*ends, sp.factor_terms(rate) if rate.is_Add else rate) for ends, rate in rates.items() if rate != 0]


def match_flows(pieces: Mapping[sp.Symbol, Sequence[sp.Expr]], states: Set[sp.Symbol]) -> list[Flow]:
    losses: dict[sp.Expr, Amounts] = defaultdict(dict)
    gains: list[tuple[sp.Symbol, sp.Expr, sp.Expr]] = []
    for compartment, terms in pieces.items():
        for term in terms:
            coefficient, part = split_off_state(term, states)
            if is_negative_term(term):
                losses[part][compartment] = losses[part].get(compartment, 0) - coefficient
            else:
                gains.append((compartment, coefficient, part))
    # A counter repeats a gain. Matched last, it finds the loss used up, and gets an inflow of its own.
    active = frozenset().union(*(symbols_of(term) for terms in pieces.values() for term in terms))
    gains.sort(key=lambda gain: gain[0] not in active)
    flows = []
    for target, coefficient, part in gains:
        left = losses[part]
        sources = sorted((name for name in left if name != target), key=lambda name: name not in symbols_of(part))
        source = next((name for name in sources if _is_share(coefficient, left[name], part.is_Atom)), None)
        if source is not None:
            left[source] = _multiplied_out(left[source] - coefficient)
        flows.append(Flow(source, target, coefficient * part))
    for part, left in losses.items():
        flows += [Flow(source, None, rest * part) for source, rest in left.items() if rest != 0]
    return flows


def _multiplied_out(coefficient: sp.Expr) -> sp.Expr:
    sums = coefficient.atoms(sp.Add)
    is_small = sum(len(total.args) for total in sums - {coefficient}) < 25
    return sp.expand_mul(coefficient) if is_small else coefficient


def _is_share(gain: sp.Expr, loss: sp.Expr, is_linear: bool) -> bool:
    """Whether a term of the gain is a multiple of a term of the loss.

    Anything is a multiple of a bare number: p*force*S is a share of force*S, but xi*I is none of 0.1*I.
    """
    for lost in sp.Add.make_args(_multiplied_out(loss)):
        for gained in sp.Add.make_args(_multiplied_out(gain)):
            if lost.is_number and (lost == 0 or (abs(gained) > abs(lost) if gained.is_number else is_linear)):
                continue
            ratio = gained / lost
            if not is_negative_term(lost) and not symbols_of(ratio) & symbols_of(lost):
                return True
    return False
