"""The disease-free state at which R0 is taken."""

from dataclasses import dataclass, field
from functools import cached_property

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
from epipipe.model.graphs import connected, reached
from epipipe.model.names import unused_name
from epipipe.model.phrases import phrase
from epipipe.model.printing import is_negative_term
from epipipe.model.symbols import TIME, symbol
from epipipe.model.terms import at_zero, vanishes

State = dict[sp.Symbol, sp.Expr]


@dataclass
class DiseaseFree:
    """`state` holds the uninfected compartments that have a closed form, and `implicit` the others.

    `others` are further disease-free states. `initial` names sums of initial values that `state` uses.
    Such a name may be a parameter that stands for the total. `yields` are left out of those sums, since they are
    taken for a pathogen. With `is_periodic`, `state` has the seasons averaged out.
    With `is_draining`, it is the start of a population whose susceptibles only leave.
    `imports` is what must be taken from each equation to get the model without imported infection.
    """

    state: State = field(default_factory=dict)
    implicit: list[sp.Symbol] = field(default_factory=list)
    reason: str = ""
    others: list[State] = field(default_factory=list)
    initial: dict[sp.Symbol, list[sp.Symbol]] = field(default_factory=dict)
    imports: State = field(default_factory=dict)
    is_closed: bool = False
    yields: dict[sp.Symbol, State] = field(default_factory=dict)
    is_periodic: bool = False
    is_draining: bool = False


def frozen(expression: sp.Expr) -> sp.Expr:
    """The expression at t = 0."""
    return expression.xreplace({TIME: sp.S.Zero})


def find_disease_free(structure: Structure, seconds: float) -> DiseaseFree:
    model = structure.model
    found = DiseaseFree(state={name: model.resolve(value) for name, value in model.disease_free.items()})
    external = _external(structure, [term for terms in structure.external.values() for term in terms])
    in_time = {
        name: _without_infection(structure, name, external.get(name, sp.S.Zero)).xreplace(found.state)
        for name in structure.core
        if name not in model.infected and name not in found.state
    }
    found.is_periodic = model.period is not None and any(TIME in symbols_of(rate) for rate in in_time.values())
    rates = {
        name: _seasons_out(rate, structure) if found.is_periodic else frozen(rate) for name, rate in in_time.items()
    }
    links = [(name, other) for name, rate in rates.items() for other in symbols_of(rate) & rates.keys()]
    linear: State = {}
    for names in connected(list(rates), links):
        part = {name: rates[name] for name in names}
        if all(_is_linear(rate, part) for rate in part.values()):
            linear |= part
        elif draining := _draining(structure, part):
            # Only that they drain matters, and not how fast.
            linear |= {name: -name if name in draining else sp.S.Zero for name in part}
        else:
            _add_nonlinear(found, _at_own_size(found, part, structure), structure, seconds)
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


def _without_infection(structure: Structure, name: sp.Symbol, imported: sp.Expr) -> sp.Expr:
    terms = [term for term in structure.canonical[name] if not vanishes(term, structure.infected)]
    return at_zero(sp.Add(*terms, *(-term for term in sp.Add.make_args(imported))), structure.model.infected)


def _seasons_out(node: sp.Expr, structure: Structure) -> sp.Expr:
    """A sine has the mean 0. Another factor in time counts as 1/2: its value at t = 0 could empty a compartment."""
    if TIME not in symbols_of(node):
        return node
    if node.is_Add or node.is_Mul:
        return node.func(*(_seasons_out(part, structure) for part in node.args))
    if symbols_of(node) & structure.states:
        return frozen(node)
    return sp.S.Zero if isinstance(node, sp.sin | sp.cos) else sp.S.Half


def _draining(structure: Structure, rates: State) -> list[sp.Symbol]:
    """Susceptibles that nothing feeds, in a population that nobody enters: they can only leave, as by vaccination."""
    gains = {name: [term for term in structure.canonical[name] if not is_negative_term(term)] for name in rates}
    gains = {name: [term for term in terms if not vanishes(term, structure.infected)] for name, terms in gains.items()}
    born = [flow for flow in structure.flows if flow.source is None and flow.rate in gains.get(flow.target, ())]
    return [] if born else [name for name in rates if name in structure.susceptible and not gains[name]]


def _at_own_size(found: DiseaseFree, rates: State, structure: Structure) -> State:
    """The rates, with a pull towards the initial size for each population that they conserve."""
    rates = dict(rates)
    for population in structure.populations:
        group = [name for name in population if name in rates]
        susceptible = [name for name in group if name in structure.susceptible]
        if susceptible and is_zero(sp.Add(*(rates[name] for name in group))):
            rates[susceptible[0]] += _size_of(found, structure, population) - sp.Add(*group)
            found.is_closed = True
    return rates


def _size_of(found: DiseaseFree, structure: Structure, population: list[sp.Symbol]) -> sp.Symbol:
    """The name of the population's initial size."""
    susceptible = [name for name in population if name in structure.susceptible]
    for name, group in structure.model.totals.items():
        if susceptible[0] in group and set(group) <= set(population):
            found.initial[name] = list(group)
            return name
    is_only = sum(bool(set(other) & set(structure.susceptible)) for other in structure.populations) == 1
    yields = {name: share for name, share in structure.census.yields.items() if name in population}
    members = [name for name in population if name not in yields]
    size = _initial(found, structure, "N0" if is_only else f"N0_{susceptible[0]}", members)
    if yields:
        found.yields[size] = yields
    return size


def _initial(found: DiseaseFree, structure: Structure, wanted: str, compartments: list[sp.Symbol]) -> sp.Symbol:
    taken = {"R0", *structure.model.names, *(name.name for name in found.initial)}
    name = symbol(unused_name(wanted, taken))
    found.initial[name] = compartments
    return name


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
            raise NoAnswerError(phrase("the disease-free states form a continuum"))
        states = [state for branch in steady.branches for state in closed_forms(steady, branch, domain)]
        return sorted(states, key=lambda state: list(state.values()).count(0))

    states = within_budget(seconds, candidates)
    if isinstance(states, GaveUp):
        reason = states.reason
    elif not states or (len(states) > 1 and len({list(s.values()).count(0) for s in states[:2]}) == 1):
        reason = phrase("which of the disease-free states is stable depends on the parameter values")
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
            self.found.state |= self.fading_factors()
            return self.found

        def rank(population: list[sp.Symbol]) -> tuple[bool, bool]:
            """Susceptibles may follow from a constant, and a total such as N from the susceptibles."""
            return self.model.equations[population[0]] != 0, set(susceptible).isdisjoint(population)

        stocks = self.stocks()
        self.found.state |= stocks
        for whole in sorted(self.structure.populations, key=rank):
            population = [name for name in whole if name not in stocks]
            if group := [name for name in population if name in self.rates]:
                self.found.state |= self.population_state(group, population, general)
        self.found.state |= self.changing_totals()
        self.found.state |= self.fading_factors()
        return self.found

    def stocks(self) -> State:
        """What only the infected use up, such as free beds, is no part of the population. They may give it back."""
        if self.model.new_infections:
            # Reinfection that the user left out of them would look like the use of a stock.
            return {}
        structure, found = self.structure, {}
        links = structure.census.links
        for name, rate in self.rates.items():
            users = [link.target for link in links if link.source == name and link.target in structure.infected]
            is_used_elsewhere = any(name in symbols_of(other) for other in self.rates.values())
            is_relapse = any(term.part == name for term in structure.census.terms[name])
            if users and rate == 0 and not is_relapse and name not in structure.susceptible and not is_used_elsewhere:
                returning = [link.source for link in links if link.target == name and link.source in users]
                found[name] = self.initial(f"{name}0", [name, *dict.fromkeys(returning)])
                self.found.is_closed = True
        return found

    @cached_property
    def divisors(self) -> set[sp.Expr]:
        powers = set().union(*(self.model.equations[name].atoms(sp.Pow) for name in self.model.infected))
        return {power.base for power in powers if power.exp.is_negative}

    def fading_factors(self) -> State:
        """What rests only at 0, where infection would have no meaning, is taken at its start: a waning contact rate."""
        structure = self.structure
        infections = sp.Add(*(term for terms in structure.new_infections.values() for term in terms))
        return {
            name: self.initial(f"{name}0", [name])
            for name, rate in self.rates.items()
            if self.found.state[name] == 0
            and name not in structure.susceptible
            and symbols_of(rate) & structure.states == {name}
            and (name in self.divisors or ([name] in structure.populations and vanishes(infections, {name})))
        }

    def changing_totals(self) -> State:
        """A total with its own equation has no steady size if its population grows or shrinks. It is their sum."""
        state, totals = self.found.state, {}
        for name in (name for name in self.rates if name in self.divisors and state[name] == 0):
            for population in self.structure.populations:
                group = [item for item in population if item in self.rates and state[item] != 0]
                difference = self.rates[name] - sp.Add(*(self.rates[x] for x in population if x in self.rates))
                empty = [item for item in population if item not in group]
                if group and is_zero(at_zero(difference, empty).xreplace({name: sp.Add(*group)})):
                    totals[name] = tidy(sp.Add(*(state[item] for item in group)))
        return totals

    def general(self, rates: State) -> State | None:
        """The general solution, in which a free compartment stands for itself. None if there is none."""
        # In v*(N - R - V) the size is given, and it is the idle R that is left open, not the susceptible V.
        sized = frozenset().union(*(symbols_of(rate) for rate in rates.values() if at_zero(rate, rates) != 0))

        def rank(name: sp.Symbol) -> tuple[bool, bool, bool, str]:
            is_idle = rates[name] == 0 and name in sized
            return self.model.equations[name] == 0, is_idle, name in self.structure.susceptible, name.name

        names = sorted(rates, key=rank)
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
        if general is not None and self.has_remainder(group):
            susceptible = []
        if susceptible and general is not None and all(general[name] == 0 for name in susceptible):
            if self.only_decays(group, general):
                return dict.fromkeys(group, sp.S.Zero)
            self.found.is_draining |= bool(_draining(self.structure, {name: self.rates[name] for name in group}))
            general = self.proportions(group)
        free = [name for name in group if general is None or general[name] == name]
        is_given = any(name in self.model.disease_free for name in population)
        self.found.is_closed |= bool(free) and general is not None
        if susceptible and not is_given and general is None and (young := self.not_yet_susceptible(group)):
            grown = [name for name in group if name not in young]
            state = self.all_susceptible(grown, [name for name in population if name not in young], None)
            return state | {name: self.initial(f"{name}0", [name]) for name in young}
        if susceptible and not is_given and (general is None or set(free) & set(susceptible)):
            return self.all_susceptible(group, population, general)
        fed = {flow.target for flow in self.structure.flows}
        values = {
            name: sp.S.Zero if name in fed or name in susceptible else self.initial(f"{name}0", [name]) for name in free
        }
        rest = dict.fromkeys(self.rates, sp.S.Zero) | self.found.state | values
        return {name: tidy((general or values)[name].xreplace(rest)) for name in group}

    def not_yet_susceptible(self, group: list[sp.Symbol]) -> list[sp.Symbol]:
        """Stages into which offspring are born before they can be infected, such as larvae."""
        structure = self.structure
        moves = [(link.source, link.target) for link in structure.census.links]
        born = reached([flow.target for flow in structure.flows if flow.source is None and flow.target], moves)
        earlier = reached(structure.susceptible, [(target, source) for source, target in moves])
        return [name for name in group if name in (born & earlier) - reached(structure.susceptible, moves)]

    def has_remainder(self, group: list[sp.Symbol]) -> bool:
        """Whether the naive are written as what is left, as in beta*(N - V - I)*I, so that V may well be empty."""
        for incidence in self.structure.incidences:
            lessening = [term for term in incidence.terms if not term.is_gain] if incidence.crowding else []
            if any(symbols_of(term.part).intersection(group) for term in lessening):
                return True
        return False

    def only_decays(self, group: list[sp.Symbol], general: State) -> bool:
        """Whether the group has no births and dies out, beside a lasting population in which infection can go on."""
        structure, model = self.structure, self.model
        gains = (flow for flow in structure.flows if flow.target in group and flow.source not in group)
        if any(general[name] != 0 for name in group) or not all(vanishes(f.rate, structure.infected) for f in gains):
            return False
        known = general | self.found.state
        lasting = {name for name, value in known.items() if value != 0 and not symbols_of(value) & structure.states}
        lasting = {name for name in lasting if not symbols_of(known[name]) & self.found.initial.keys()}
        point = dict.fromkeys([*group, *model.infected], sp.S.Zero)
        edges: list[tuple[sp.Symbol, sp.Symbol]] = []
        infections: list[tuple[sp.Symbol, sp.Symbol]] = []
        for target in model.infected:
            for terms, kind in ((structure.new_infections, infections), (structure.transitions, edges)):
                slopes = {name: derivative(sp.Add(*terms[target]), name).xreplace(point) for name in model.infected}
                if any(slope.has(sp.nan, sp.zoo) for slope in slopes.values()):
                    return False
                kind += [(name, target) for name, slope in slopes.items() if slope != 0]
        goes_on = any(source in reached([target], edges + infections) for source, target in infections)
        return goes_on and not {*lasting, *self.found.implicit}.isdisjoint(structure.susceptible)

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
        never_fed = [name for name in never_fed if not self.is_protected(name)]
        if general is None or any(general[name] == 0 for name in never_fed):
            naive, self.found.is_draining = self.at_start(naive, never_fed), True
            general = {name: name if name in naive else sp.S.Zero for name in group}
        free = [name for name in susceptible if general[name] == name]
        free = [name for name in free if name in naive] or free
        size = _size_of(self.found, structure, population)
        modes = {name: {other: derivative(general[other], name) for other in group} for name in free}
        shares = dict.fromkeys(free, sp.S.One)
        if len(free) > 1:
            shares = {name: self.initial(f"{name}0", [k for k, v in modes[name].items() if v != 0]) for name in free}
        scales = {name: size * shares[name] / sp.Add(*shares.values()) / sp.Add(*modes[name].values()) for name in free}
        return {other: tidy(sp.Add(*(scales[name] * modes[name][other] for name in free))) for other in group}

    def at_start(self, naive: list[sp.Symbol], never_fed: list[sp.Symbol]) -> list[sp.Symbol]:
        """The classes that hold a draining population at first. Where the equations cannot tell, initial values do."""
        fed = {flow.target for flow in self.structure.flows if flow.source in never_fed}
        unclear = [name for name in naive if name in fed and not self.is_protected(name)]
        if never_fed and (not unclear or self.model.total is not None):
            return never_fed
        return [name for name in naive if name in never_fed or name in unclear] or naive

    def is_protected(self, name: sp.Symbol) -> bool:
        """Whether it is infected at a multiple of another class's rate, as a leaky vaccine makes it."""
        rates = self.rates_of_infection
        return any(rates[other] < rates[name] for other in rates)

    @cached_property
    def rates_of_infection(self) -> dict[sp.Symbol, frozenset[sp.Expr]]:
        """The factors of the coefficients with which each susceptible class is infected."""
        structure, found = self.structure, {}
        for name in structure.susceptible:
            terms = [term for term in structure.census.terms[name] if name in symbols_of(term.part)]
            terms = [term for term in terms if vanishes(term.part, structure.infected)]
            factors = (factor for term in terms for factor in (abs(term.number), *sp.Mul.make_args(term.coefficient)))
            found[name] = frozenset(factors) - {sp.S.One}
        return found

    def initial(self, wanted: str, compartments: list[sp.Symbol]) -> sp.Symbol:
        return _initial(self.found, self.structure, wanted, compartments)
