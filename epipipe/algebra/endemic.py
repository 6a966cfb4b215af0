"""The equilibria with infection, for general parameter values."""

from dataclasses import dataclass, field

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.context import Context, Regime
from epipipe.algebra.forms import length, shortest, tidy
from epipipe.algebra.solutions import parametrised
from epipipe.algebra.steady import SteadyStates
from epipipe.model.calculus import symbols_of
from epipipe.model.phrases import phrase
from epipipe.model.terms import at_zero, solved_for
from epipipe.results import analysis as records
from epipipe.results.record import EquilibriumKind


@dataclass
class Family:
    """Equilibria with infection: one in closed form, or one for each root of `polynomial` in `unknown`.

    The polynomial's coefficients run from the constant up. `meaning` is the unknown in terms of the state.
    """

    kind: EquilibriumKind
    state: dict[sp.Symbol, sp.Expr]
    unknown: sp.Symbol | None = None
    meaning: sp.Expr | None = None
    polynomial: list[sp.Expr] = field(default_factory=list)
    exists_iff_above: bool = False


def find_families(context: Context) -> list[Family]:
    """Every family that is not proved to have a negative compartment."""
    try:
        return _families(context, by_prevalence=False)
    except NoAnswerError:
        # Where recovery saturates, the equations are not linear once the force of infection is fixed.
        return _families(context, by_prevalence=True)


def _families(context: Context, by_prevalence: bool) -> list[Family]:
    infected, domain = context.structure.infected, context.domain
    rates = {name: context.rates[name] for name in context.free}
    constraints = [name - value for name, value in context.conserved.items()]
    steady = SteadyStates(context.structure.core, rates, constraints, infected, domain, by_prevalence=by_prevalence)
    families = []
    for branch in steady.branches:
        solved = steady.formulas(branch)
        present = [i not in solved or bool(solved[i]) for i, name in enumerate(steady.states) if name in infected]
        if not any(present):
            continue
        if branch.is_continuum:
            raise NoAnswerError(phrase("the equilibria with infection may form a continuum"))
        state, unknown, polynomial = parametrised(steady, branch, context.large)
        signs = {domain.sign(coefficient) for coefficient in polynomial} - {0}
        if signs in ({1}, {-1}) or any(domain.sign(value) == -1 for value in state.values()):
            continue
        kind = EquilibriumKind.ENDEMIC if all(present) else EquilibriumKind.BOUNDARY
        family = Family(kind, state, polynomial=polynomial)
        if unknown is not None:
            meaning = unknown.xreplace(steady.helpers).xreplace(steady.helpers)
            is_force = bool(symbols_of(meaning) & infected) and not unknown.name.startswith("total")
            stem = "lambda" if is_force else "N"
            if meaning.is_Symbol:
                stem = meaning.name
            family.unknown, family.meaning = context.fresh(f"{stem}_star"), meaning
            family.state = {name: value.xreplace({unknown: family.unknown}) for name, value in state.items()}
        else:
            family.exists_iff_above = _exists_exactly_above(context, state)
        families.append(family)
    return sorted(families, key=lambda family: family.kind != EquilibriumKind.ENDEMIC)


def _exists_exactly_above(context: Context, state: dict[sp.Symbol, sp.Expr]) -> bool:
    if not context.scaling(context.only_component, "above"):
        return False

    def signs(values: list[sp.Expr], regime: Regime) -> set[int | None]:
        scaling = context.scaling(context.only_component, regime)
        return {context.domain.sign(value.xreplace(scaling)) for value in values}

    infected = [state[name] for name in context.model.infected if state[name] != 0]
    # Below 1 a denominator may have either sign, and yet two compartments always have opposite ones.
    telling = [*state.values(), *(value / infected[0] for value in state.values())]
    return (
        signs([*state.values()], "above") <= {0, 1} and signs(infected, "at") == {0} and -1 in signs(telling, "below")
    )


def _in_steps(
    context: Context, closed: dict[sp.Symbol, sp.Expr], state: dict[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """The state as papers give it: a long formula gives way to one in the compartments before it."""
    starred = {name: context.fresh(f"{name}_star") for name in state}
    anchor = min((name for name in context.model.infected if state[name] != 0), key=lambda name: length(closed[name]))
    steps = {name: value for name, value in closed.items() if name == anchor or length(value) <= 12}
    empty = [name for name, value in state.items() if value == 0]
    waiting = [name for name in state if name not in steps]
    for name in sorted(waiting, key=lambda name: name not in context.structure.infected):
        forms = [closed[name]]
        if length(state[name]) < 600:
            forms.append(tidy(state[name] / state[anchor], context.large) * starred[anchor])
        rate = context.rates[name]
        if (parts := solved_for(at_zero(rate, empty), name)) and symbols_of(rate) & state.keys() <= {name, *steps}:
            forms.append((parts[0] / tidy(parts[1])).xreplace(starred))
        steps[name] = shortest(forms)
    return steps


def describe_family(context: Context, family: Family, number: int) -> records.Family:
    """Its stability is a step of its own."""
    closed = {name: context.shortened(value) for name, value in family.state.items()}
    return records.Family(
        kind=family.kind,
        state=context.writer.formulas(closed),
        steps=context.writer.formulas(_in_steps(context, closed, family.state)),
        exists=records.Regime.ABOVE if family.exists_iff_above else None,
        polynomial=None if family.unknown is None else _polynomial(context, family, family.unknown),
        stability=None,
        number=number,
    )


def _polynomial(context: Context, family: Family, unknown: sp.Symbol) -> records.Polynomial:
    flip = -1 if context.domain.sign(family.polynomial[-1]) == -1 else 1
    polynomial = [flip * coefficient for coefficient in family.polynomial]

    def counts(scaling: dict[sp.Symbol, sp.Expr]) -> list[int]:
        return _descartes([context.domain.sign(coefficient.xreplace(scaling)) for coefficient in polynomial])

    return records.Polynomial(
        unknown=unknown.name,
        meaning=context.formula(context.named(family.meaning)),
        coefficients=[context.formula(context.shortened(coefficient)) for coefficient in polynomial],
        positive_roots=records.RootCounts(
            any=counts({}),
            below=counts(context.scaling(context.only_component, "below")),
            above=counts(context.scaling(context.only_component, "above")),
        ),
    )


def _descartes(signs: list[int | None]) -> list[int]:
    """The numbers of positive roots that Descartes' rule allows, where None is either sign."""
    paths = {(0, 0)}
    for sign in (sign for sign in signs if sign != 0):
        options = (sign,) if sign else (1, -1)
        paths = {(now, changes + 1 if last * now < 0 else changes) for last, changes in paths for now in options}
    return sorted({count for _, changes in paths for count in range(changes, -1, -2)})
