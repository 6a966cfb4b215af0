"""The disease-free state at which R0 is taken."""

from dataclasses import dataclass, field

import sympy as sp

from epipipe.algebra.budget import GaveUp, NoAnswerError, within_budget
from epipipe.algebra.domain import Domain
from epipipe.algebra.forms import are_tiny, factored, is_zero, tidy
from epipipe.algebra.linear import row_reduce
from epipipe.algebra.rational import Ring
from epipipe.algebra.solutions import closed_forms
from epipipe.algebra.steady import SteadyStates
from epipipe.algebra.structure import Structure
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.graphs import connected
from epipipe.model.names import unused_name
from epipipe.model.symbols import TIME, symbol
from epipipe.model.terms import at_zero, vanishes

State = dict[sp.Symbol, sp.Expr]


@dataclass
class DiseaseFree:
    """`state` holds the uninfected compartments that have a closed form, and `implicit` the others.

    `others` are further disease-free states. `initial` names sums of initial values that `state` uses.
    `imports` is what must be taken from each equation to get the model without imported infection.
    """

    state: State = field(default_factory=dict)
    implicit: list[sp.Symbol] = field(default_factory=list)
    reason: str = ""
    others: list[State] = field(default_factory=list)
    initial: dict[sp.Symbol, list[sp.Symbol]] = field(default_factory=dict)
    imports: State = field(default_factory=dict)
    is_closed: bool = False


def frozen(expression: sp.Expr) -> sp.Expr:
    """The expression at t = 0."""
    return expression.xreplace({TIME: sp.S.Zero})


def find_disease_free(structure: Structure, seconds: float) -> DiseaseFree:
    model = structure.model
    found = DiseaseFree(state={name: model.resolve(value) for name, value in model.disease_free.items()})
    external = _external(structure, [term for terms in structure.external.values() for term in terms])
    rates = {
        name: at_zero(frozen(model.equations[name] - external.get(name, 0)), model.infected).xreplace(found.state)
        for name in structure.core
        if name not in model.infected and name not in found.state
    }
    links = [(name, other) for name, rate in rates.items() for other in symbols_of(rate) & rates.keys()]
    linear: State = {}
    for names in connected(list(rates), links):
        part = {name: rates[name] for name in names}
        if all(_is_linear(rate, part) for rate in part.values()):
            linear |= part
        else:
            _add_nonlinear(found, part, structure, seconds)
    is_tiny = len(linear) <= 5 and are_tiny(linear.values())
    solved = within_budget(seconds, _Linear(structure, linear, found).solve, is_tiny)
    if isinstance(solved, GaveUp):
        found.implicit += linear
        found.reason = solved.reason
    else:
        found = solved
    for name in structure.accumulators:
        if name not in found.state and _is_zero_at(model.equations[name], found.state, structure):
            found.state[name] = sp.S.Zero
    found.state = {name: found.state[name] for name in model.uninfected if name in found.state}
    found.others = [found.state | other for other in found.others]
    # A term such as r*R needs no infected, but is zero at this state: that is relapse, not an import.
    kept = [t for terms in structure.external.values() for t in terms if not _is_zero_at(t, found.state, structure)]
    found.imports = _external(structure, kept)
    return found


def _is_linear(rate: sp.Expr, unknowns: State) -> bool:
    return all(not symbols_of(derivative(rate, name)) & unknowns.keys() for name in symbols_of(rate) & unknowns.keys())


def _is_zero_at(term: sp.Expr, state: State, structure: Structure) -> bool:
    empty = structure.infected | {name for name, value in state.items() if value == 0}
    return all(part == 0 or vanishes(part, empty) for part in sp.Add.make_args(term))


def _external(structure: Structure, terms: list[sp.Expr]) -> State:
    """These terms of the infected compartments, with the losses that they cause elsewhere."""
    if not terms:
        return {}
    amounts = {name: sp.Add(*(t for t in some if t in terms)) for name, some in structure.external.items()}
    for source, target, rate in structure.flows:
        if source is not None and target in structure.infected and rate in terms:
            amounts[source] = amounts.get(source, 0) - rate
    return {name: amount for name, amount in amounts.items() if amount != 0}


def _add_nonlinear(found: DiseaseFree, rates: State, structure: Structure, seconds: float) -> None:
    """Of several states, the one with the most compartments present: the others lack a host or a vector."""
    domain = Domain.of(structure.model)

    def candidates() -> list[State]:
        steady = SteadyStates(list(rates), rates, [], (), domain)
        if steady.has_continuum:
            raise NoAnswerError("the disease-free states form a continuum")
        states = [state for branch in steady.branches for state in closed_forms(steady, branch, domain)]
        return sorted(states, key=lambda state: list(state.values()).count(0))

    states = within_budget(seconds, candidates)
    if isinstance(states, GaveUp):
        reason = states.reason
    elif not states or (len(states) > 1 and len({list(s.values()).count(0) for s in states[:2]}) == 1):
        reason = "which of the disease-free states is stable depends on the parameter values"
    else:
        found.state |= states[0]
        earlier = found.others
        found.others = [*earlier, *states[1:], *(one | other for one in earlier for other in states[1:])][:16]
        return
    found.implicit += rates
    found.reason = reason


class _Linear:
    """Solves the linear part. What its equations leave open is fixed by the initial population."""

    def __init__(self, structure: Structure, rates: State, found: DiseaseFree) -> None:
        self.structure, self.rates, self.found = structure, dict(rates), found
        self.model = structure.model

    def solve(self) -> DiseaseFree:
        general = self.general(self.rates)
        is_plain = general is not None and not any(symbols_of(value) & self.rates.keys() for value in general.values())
        susceptible = [name for name in self.structure.susceptible if name in self.rates]
        if general is not None and is_plain and all(general[name] != 0 for name in susceptible):
            self.found.state |= general
            return self.found

        def rank(population: list[sp.Symbol]) -> tuple[bool, bool]:
            """Susceptibles may follow from a constant, and a total such as N from the susceptibles."""
            return self.model.equations[population[0]] != 0, set(susceptible).isdisjoint(population)

        for population in sorted(self.structure.populations, key=rank):
            if group := [name for name in population if name in self.rates]:
                self.found.state |= self.population_state(group, population, general)
        return self.found

    def general(self, rates: State) -> State | None:
        """The general solution, in which a free compartment stands for itself. None if there is none."""
        names = sorted(
            rates, key=lambda name: (self.model.equations[name] == 0, name in self.structure.susceptible, name.name)
        )
        rows = [[*(derivative(rate, name) for name in names), at_zero(rate, names)] for rate in rates.values()]
        ring = Ring([*names, *(entry for row in rows for entry in row)])
        pivots, left = row_reduce([[ring(entry) for entry in row] for row in rows], len(names))
        if any(row[-1] for row in left):
            return None
        free = [column for column in range(len(names)) if column not in pivots]
        solution = {name: name for name in names}
        for column, row in pivots.items():
            solution[names[column]] = factored(ring, -sum((row[j] * ring(names[j]) for j in free), row[-1]))
        return solution

    def population_state(self, group: list[sp.Symbol], population: list[sp.Symbol], general: State | None) -> State:
        susceptible = [name for name in group if name in self.structure.susceptible]
        if susceptible and general is not None and all(general[name] == 0 for name in susceptible):
            general = self.proportions(group)
        free = [name for name in group if general is None or general[name] == name]
        is_given = any(name in self.model.disease_free for name in population)
        self.found.is_closed |= bool(free) and general is not None
        if susceptible and not is_given and (general is None or set(free) & set(susceptible)):
            return self.all_susceptible(group, population, general)
        fed = {flow.target for flow in self.structure.flows}
        values = {
            name: sp.S.Zero if name in fed or name in susceptible else self.initial(f"{name}0", [name]) for name in free
        }
        rest = dict.fromkeys(self.rates, sp.S.Zero) | self.found.state | values
        return {name: tidy((general or values)[name].xreplace(rest)) for name in group}

    def proportions(self, group: list[sp.Symbol]) -> State | None:
        """In a population that grows or shrinks at one rate, only the proportions can be steady."""
        total = sp.Add(*(self.rates[name] for name in group))
        growth = derivative(total, group[0])
        if not is_zero(total - growth * sp.Add(*group)) or is_zero(growth):
            return None
        return self.general({name: self.rates[name] - growth * name for name in group})

    def all_susceptible(self, group: list[sp.Symbol], population: list[sp.Symbol], general: State | None) -> State:
        structure = self.structure
        susceptible = [name for name in group if name in structure.susceptible]
        recovered = {flow.target for flow in structure.flows if flow.source in structure.infected}
        naive = [name for name in susceptible if name not in recovered] or susceptible
        never_fed = [name for name in naive if all(flow.target != name for flow in structure.flows)]
        if general is None or any(general[name] == 0 for name in never_fed):
            naive = never_fed or naive
            general = {name: name if name in naive else sp.S.Zero for name in group}
        free = [name for name in susceptible if general[name] == name]
        free = [name for name in free if name in naive] or free
        is_only = sum(bool(set(other) & set(structure.susceptible)) for other in structure.populations) == 1
        size = self.initial("N0" if is_only else f"N0_{susceptible[0]}", population)
        modes = {name: {other: derivative(general[other], name) for other in group} for name in free}
        shares = dict.fromkeys(free, sp.S.One)
        if len(free) > 1:
            shares = {name: self.initial(f"{name}0", [k for k, v in modes[name].items() if v != 0]) for name in free}
        scales = {name: size * shares[name] / sp.Add(*shares.values()) / sp.Add(*modes[name].values()) for name in free}
        return {other: tidy(sp.Add(*(scales[name] * modes[name][other] for name in free))) for other in group}

    def initial(self, wanted: str, compartments: list[sp.Symbol]) -> sp.Symbol:
        taken = {"R0", *self.model.names, *(name.name for name in self.found.initial)}
        name = symbol(unused_name(wanted, taken))
        self.found.initial[name] = compartments
        return name
