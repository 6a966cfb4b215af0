"""A branch of equilibria as formulas: in closed form, or in terms of the root of one polynomial."""

from collections.abc import Collection

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.domain import Domain
from epipipe.algebra.elimination import Branch
from epipipe.algebra.forms import factored, tidy
from epipipe.algebra.rational import Ratio, coefficients
from epipipe.algebra.steady import SteadyStates
from epipipe.model.phrases import phrase


def parametrised(
    steady: SteadyStates, branch: Branch, large: Collection[sp.Symbol] = ()
) -> tuple[dict[sp.Symbol, sp.Expr], sp.Symbol | None, list[sp.Expr]]:
    """The state, the unknown that it depends on if any, and that unknown's polynomial from the constant up."""
    ring = steady.ring
    if len(branch.unknowns) > 1 or branch.is_continuum:
        raise NoAnswerError(phrase("its equations could not be reduced to one unknown"))
    solved = steady.formulas(branch)
    state = {name: factored(ring, solved.get(i, ring(name)), large) for i, name in enumerate(steady.states)}
    if not branch.unknowns:
        return state, None, []
    parts = coefficients(branch.equations[0], branch.unknowns[0])
    sign = 1 if parts[-1](*([1] * ring.context.nvars())) >= 0 else -1
    return state, ring.generators[branch.unknowns[0]], [factored(ring, Ratio(sign * part), large) for part in parts]


def closed_forms(steady: SteadyStates, branch: Branch, domain: Domain) -> list[dict[sp.Symbol, sp.Expr]]:
    """The branch's states, through the quadratic formula if need be, less those proved negative."""
    state, unknown, polynomial = parametrised(steady, branch)
    states = [state]
    if len(polynomial) > 3:
        raise NoAnswerError(phrase("it is the root of a polynomial of degree {count}", count=len(polynomial) - 1))
    if polynomial:
        c, b, a = polynomial
        root = sp.sqrt(tidy(b**2 - 4 * a * c))
        roots = [(sign * root - b) / (2 * a) for sign in (1, -1)]
        states = [{name: value.xreplace({unknown: x}) for name, value in state.items()} for x in roots]
    return [state for state in states if all(domain.sign(value) != -1 for value in state.values())]
