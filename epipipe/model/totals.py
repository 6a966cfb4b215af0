"""Find the parameters that stand for the size of a population, such as N in beta*S*I/N, and tie them to it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import evaluate
from epipipe.model.model import Model
from epipipe.model.monomials import Monomial
from epipipe.model.populations import Census
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import TIME, symbol
from epipipe.model.terms import at_zero, vanishes

Group = tuple[sp.Symbol, ...]
_NAME_OF_A_TOTAL = re.compile(r"[Nn](?![a-z]{2}|u).*|.*(?i:pop|tot).*")


def tie_totals(model: Model, scenarios: Mapping[str, Scenario]) -> tuple[Model, dict[str, Scenario]]:
    """The model with its `totals`, and the scenarios with each total derived from the initial values that sum to it.

    An equal value is not enough: the equations must use the parameter as the size of that very population.
    """
    if not model.infected or model.disease_free:
        return model, dict(scenarios)
    census = Census(model)
    totals: dict[sp.Symbol, Group] = {}
    for name in model.parameters:
        if _is_worth_a_look(model, name, list(scenarios.values())):
            group = _population_of(census, name, list(scenarios.values()))
            if group and group not in totals.values():
                totals[name] = group
    if not totals:
        return model, dict(scenarios)
    return replace(model, totals=totals), {key: _tied(scenario, totals) for key, scenario in scenarios.items()}


def with_people_counted(model: Model, scenarios: Iterable[Scenario]) -> Model:
    """The model with its `counted`.

    The equations cannot tell the ill in p*sigma*E from the virions in n*delta*I. The table can: people are at most the
    whole outflow, and they make up a declared total, or a rounder one than the hosts do alone, as 10 do beside 990.
    """
    started = [scenario for scenario in scenarios if scenario.initial]
    if not model.infected or model.disease_free or not started:
        return model
    census, counted = Census(model), []
    tied = {name for group in model.totals.values() for name in group}
    for group in census.populations:
        hosts = [name for name in group if name not in census.yields]
        doubtful = [name for name in group if name in census.yields and _is_at_most_one(census.yields[name], started)]
        if doubtful and (model.total is not None or any(_rounds_off(s, hosts, doubtful) for s in started)):
            counted += doubtful if tied.isdisjoint(group) else []
    return replace(model, counted=tuple(counted)) if counted else model


def _is_at_most_one(multiple: sp.Expr, scenarios: Sequence[Scenario]) -> bool:
    values = ({symbol(name): float(value) for name, value in s.values.items()} | {TIME: 0.0} for s in scenarios)
    return all(evaluate(multiple, known) <= 1 for known in values)


def _rounds_off(scenario: Scenario, hosts: Sequence[sp.Symbol], others: Sequence[sp.Symbol]) -> bool:
    size, added = (sum(scenario.initial[name.name] for name in names) for names in (hosts, others))
    return 0 < added <= size and _last_place(size + added) > _last_place(size)


def _last_place(value: Fraction | int) -> int:
    """The power of ten of the last digit that is not 0."""
    return int(Decimal(f"{float(value):.12g}").normalize().as_tuple().exponent)


def _is_worth_a_look(model: Model, name: sp.Symbol, scenarios: Sequence[Scenario]) -> bool:
    """Shares sum to 1, and so does many a rate or duration. There, and with no sum to go by, the name must tell."""
    if name not in model.used or any(name.name in changes for s in scenarios for changes in s.schedule.values()):
        return False
    if name == model.total or _NAME_OF_A_TOTAL.fullmatch(name.name):
        return True
    return any(scenario.initial and scenario.values[name.name] > 1 for scenario in scenarios)


def _population_of(census: Census, name: sp.Symbol, scenarios: Sequence[Scenario]) -> Group:
    """Empty unless there is exactly one."""
    model = census.model
    populations = [tuple(group) for group in census.populations if set(group) & set(model.infected)]
    populations = [group for group in populations if set(group) & set(model.uninfected)]
    fitting = [_summing_part(census, name, group, scenarios) for group in populations]
    fitting = [group for group in fitting if group and _is_size_of(census, name, group)]
    if fitting or len(populations) < 2:
        return fitting[0] if len(fitting) == 1 else ()
    everybody = tuple(item for item in model.compartments if any(item in group for group in populations))
    whole = _summing_part(census, name, everybody, scenarios) if any(s.initial for s in scenarios) else ()
    return whole if whole and _is_size_of(census, name, whole) else ()


def _summing_part(census: Census, name: sp.Symbol, group: Group, scenarios: Sequence[Scenario]) -> Group:
    """The group if it sums to the parameter in some scenario, if need be without what may be virions, or the dead."""
    hosts = tuple(item for item in group if item not in census.yields)
    living = tuple(item for item in hosts if item in census.model.core)
    for members in (group, hosts, living):
        if any(not scenario.initial or _sums_to(scenario, members, name) for scenario in scenarios):
            return members
    return ()


def _sums_to(scenario: Scenario, group: Group, name: sp.Symbol) -> bool:
    value = scenario.values[name.name]
    return abs(sum(scenario.initial[item.name] for item in group) - value) <= Fraction(1, 10**12) * value


def _is_size_of(census: Census, name: sp.Symbol, group: Group) -> bool:
    """Births keep the group at that size, or the group has no inflow and the parameter divides its contacts."""
    model = census.model
    change = [term for item in group for term in census.terms[item] if not vanishes(term.part, set(model.infected))]
    inflow = sp.Add(*(term.expression for term in change if term.part == 1))
    if inflow != 0:
        size = dict.fromkeys(group, sp.S.Zero) | {next(item for item in group if item not in model.infected): name}
        balance = at_zero(sp.Add(*(term.expression for term in change)), model.infected).xreplace(size)
        return name in symbols_of(inflow) and sp.expand(balance) == 0
    if name == model.total:
        return True
    divided = [term for item in model.infected for term in census.terms[item] if _is_divided_by(term, name)]
    if not divided or any(term.part.is_Symbol and not term.is_gain for term in divided):
        return False
    is_logistic = sp.Add(*(term.expression for term in change if _is_divided_by(term, name))) != 0
    return not is_logistic and all(symbols_of(term.part) & set(group) for term in divided)


def _is_divided_by(term: Monomial, name: sp.Symbol) -> bool:
    return any(power.base == name and power.exp.could_extract_minus_sign() for power in term.expression.atoms(sp.Pow))


def _tied(scenario: Scenario, totals: Mapping[sp.Symbol, Group]) -> Scenario:
    """A table that already relates the total and the initial values, as in S(0) = N - I(0), is left as it is."""
    derived = dict(scenario.derived)
    for name, group in totals.items():
        is_followed = any(row.endswith("(0)") for row in scenario.followers([name.name]))
        if scenario.initial and _sums_to(scenario, group, name) and name.name not in derived and not is_followed:
            derived = _in_order(derived | {name.name: sp.Add(*(symbol(f"{item}(0)") for item in group))})
    return replace(scenario, derived=derived)


def _in_order(derived: dict[str, sp.Expr]) -> dict[str, sp.Expr]:
    """Each formula after those of the rows that it uses."""
    ordered: dict[str, sp.Expr] = {}

    def place(row: str) -> None:
        if row not in ordered:
            for used in derived:
                if symbol(used) in symbols_of(derived[row]):
                    place(used)
            ordered[row] = derived[row]

    for row in derived:
        place(row)
    return ordered
