"""Turn events that set parameters at fixed times into a schedule."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import sympy as sp

from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.errors import ExpressionError
from epipipe.model.evaluation import Substitution
from epipipe.model.names import listed
from epipipe.model.symbols import TIME, by_name

Values = dict[sp.Symbol, Fraction]
Formulas = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Event:
    name: str
    trigger: sp.Basic
    fires_at_start: bool
    is_persistent: bool
    uses_values_from_trigger_time: bool
    delay: sp.Expr
    priority: sp.Expr | None
    assignments: Formulas


class Moment(NamedTuple):
    """`time > 5` turns true just after `time >= 5` does, and sees what happened at 5."""

    time: Fraction
    is_just_after: bool


@dataclass(frozen=True)
class Firing:
    event: Event
    triggered: Moment
    executed: Moment
    priority: Fraction | None
    formulas: Formulas


def schedule_of(
    events: Sequence[Event],
    values: Values,
    definitions: Formulas,
    element: Callable[[str], AbstractContextManager[None]],
) -> dict[float, Values]:
    """Time to new values. `element` turns an ExpressionError into a refusal of the event that it names."""
    fixed = {name: value for name, value in values.items() if all(name not in event.assignments for event in events)}
    firings: list[Firing] = []
    for event in events:
        with element(f"the event {event.name}"):
            firings += _firings(event, values, fixed, definitions)
    firings.sort(key=lambda firing: (firing.executed, -(firing.priority or 0)))
    done: list[tuple[Firing, Values]] = []
    for firing in firings:
        with element(f"the event {firing.event.name}"):
            for other, _ in done:
                if _depend_on_order(firing, other):
                    raise ExpressionError(
                        f"its result depends on whether the event {other.event.name}, at the same time, comes first,"
                        " and no priority says"
                    )
            done.append((firing, _assigned(firing, values, done)))
    schedule: dict[float, Values] = {}
    for firing, changes in done:
        schedule.setdefault(float(firing.executed.time), {}).update(changes)
    return schedule


def _firings(event: Event, values: Values, fixed: Values, definitions: Formulas) -> Iterator[Firing]:
    def written_out(expression: sp.Basic, allowed: Values, part: str) -> sp.Expr:
        for _ in definitions:
            expression = expression.xreplace(definitions)
        if others := by_name(symbols_of(expression) - {TIME, *allowed}):
            raise ExpressionError(f"its {part} depends on {listed(others)}, and only events at fixed times are read")
        return expression

    if others := by_name(event.assignments.keys() - values.keys()):
        raise ExpressionError(f"it sets {listed(others)}, and a schedule can set only parameters")
    formulas = {name: written_out(value, values, "assignment") for name, value in event.assignments.items()}
    trigger = Substitution(fixed)(written_out(event.trigger, fixed, "trigger"))
    for triggered in _rising_moments(trigger, event.fires_at_start):
        delay = _value(written_out(event.delay, fixed, "delay"), fixed, triggered)
        if delay < 0:
            raise ExpressionError("its delay is negative")
        executed = Moment(triggered.time + delay, triggered.is_just_after)
        if not event.is_persistent and not all(
            is_true for moment, is_true in _truth_values(trigger) if triggered <= moment <= executed
        ):
            continue
        priority = None
        if event.priority is not None:
            priority = _value(written_out(event.priority, fixed, "priority"), fixed, executed)
        yield Firing(event, triggered, executed, priority, formulas)


def _value(formula: sp.Expr, values: Values, moment: Moment) -> Fraction:
    value = Substitution(values | {TIME: moment.time})(formula)
    if not value.is_Rational:
        raise ExpressionError("it has no finite real value")
    return Fraction(value.p, value.q)


def _assigned(firing: Firing, values: Values, done: Sequence[tuple[Firing, Values]]) -> Values:
    is_early = firing.event.uses_values_from_trigger_time
    current = dict(values)
    for other, changes in done:
        if not is_early or other.executed < firing.triggered:
            current |= changes
    moment = firing.triggered if is_early else firing.executed
    return {target: _value(formula, current, moment) for target, formula in firing.formulas.items()}


def _depend_on_order(first: Firing, second: Firing) -> bool:
    """SBML leaves the order of simultaneous events open, unless they have distinct priorities."""
    is_ordered = first.priority is not None and second.priority is not None and first.priority != second.priority
    if first.executed != second.executed or is_ordered:
        return False
    for one, other in ((first, second), (second, first)):
        for target, formula in one.formulas.items():
            if target in other.formulas and (other.formulas[target] != formula or symbols_of(formula)):
                return True
            if not one.event.uses_values_from_trigger_time and symbols_of(formula) & other.formulas.keys():
                return True
    return False


def _truth_values(trigger: sp.Basic) -> list[tuple[Moment, bool]]:
    """A condition on time alone, at each moment at which it can change."""
    times = {Fraction(0)}
    for relation in trigger.atoms(sp.core.relational.Relational):
        gap = relation.lhs - relation.rhs
        # A step such as `time > 2`, used as a number, changes only where its own comparison does.
        steps = [part for part in gap.atoms(sp.Piecewise) if not any(value.has(TIME) for value, _ in part.args)]
        if not gap.xreplace({step: sp.Dummy() for step in steps}).has(TIME):
            continue
        if not (slope := derivative(gap, TIME)).is_Rational or not (root := sp.expand(TIME - gap / slope)).is_Rational:
            raise ExpressionError("its trigger is not a comparison of time with a number")
        times.add(max(Fraction(root.p, root.q), Fraction(0)))
    found = []
    for time, following in itertools.pairwise([*sorted(times), max(times) + 1]):
        for is_just_after, tested in ((False, time), (True, (time + following) / 2)):
            found.append((Moment(time, is_just_after), Substitution({TIME: tested})(trigger) == sp.true))
    return found


def _rising_moments(trigger: sp.Basic, fires_at_start: bool) -> Iterator[Moment]:
    """When the condition turns from false to true."""
    was_true = not fires_at_start
    for moment, is_true in _truth_values(trigger):
        if is_true and not was_true:
            yield moment
        was_true = is_true
