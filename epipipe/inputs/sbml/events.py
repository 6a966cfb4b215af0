"""Turn events that set parameters at fixed times into a schedule."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.errors import ExpressionError
from epipipe.model.evaluation import Substitution
from epipipe.model.names import listed
from epipipe.model.symbols import TIME, by_name

Values = dict[sp.Symbol, Fraction]


@dataclass(frozen=True)
class Event:
    name: str
    trigger: sp.Basic
    fires_at_start: bool
    delay: sp.Expr
    is_plain_delay: bool
    assignments: dict[sp.Symbol, sp.Expr]


def schedule_of(
    events: Sequence[Event],
    values: Values,
    definitions: Mapping[sp.Symbol, sp.Expr],
    element: Callable[[str], AbstractContextManager[None]],
) -> dict[float, Values]:
    """Time to new values. `element` turns an ExpressionError into a refusal of the event that it names."""
    fixed = {name: value for name, value in values.items() if all(name not in event.assignments for event in events)}

    def written_out(expression: sp.Basic, allowed: Values, part: str) -> sp.Expr:
        for _ in definitions:
            expression = expression.xreplace(definitions)
        if others := by_name(symbols_of(expression) - {TIME, *allowed}):
            raise ExpressionError(f"its {part} depends on {listed(others)}, and only events at fixed times are read")
        return expression

    firings = []
    for event in events:
        with element(f"the event {event.name}"):
            if others := by_name(event.assignments.keys() - values.keys()):
                raise ExpressionError(f"it sets {listed(others)}, and a schedule can set only parameters")
            formulas = {name: written_out(value, values, "assignment") for name, value in event.assignments.items()}
            for time in _rising_times(
                Substitution(fixed)(written_out(event.trigger, fixed, "trigger")), event.fires_at_start
            ):
                delay = Substitution(fixed | {TIME: time})(written_out(event.delay, fixed, "delay"))
                if delay != 0 and not event.is_plain_delay:
                    raise ExpressionError("its delayed assignment depends on what happens while it waits")
                firings.append((time, time + Fraction(delay.p, delay.q), event.name, formulas))
    schedule: dict[Fraction, Values] = {}
    for triggered, time, name, formulas in sorted(firings, key=lambda firing: firing[:2]):
        with element(f"the event {name}"):
            current = dict(values)
            for earlier in sorted(moment for moment in schedule if moment < triggered):
                current |= schedule[earlier]
            together = schedule.setdefault(time, {})
            if any({target, *symbols_of(formula)} & together.keys() for target, formula in formulas.items()):
                raise ExpressionError("its result depends on the order of events at the same time")
            results = {
                target: Substitution(current | {TIME: triggered})(formula) for target, formula in formulas.items()
            }
            together |= {target: Fraction(result.p, result.q) for target, result in results.items()}
    return {float(time): changes for time, changes in sorted(schedule.items())}


def _rising_times(trigger: sp.Basic, fires_at_start: bool) -> list[Fraction]:
    """When a condition on time alone turns from false to true."""
    times = {Fraction(0)}
    for relation in trigger.atoms(sp.core.relational.Relational):
        gap = relation.lhs - relation.rhs
        if not (slope := derivative(gap, TIME)).is_Rational or not (root := sp.expand(TIME - gap / slope)).is_Rational:
            raise ExpressionError("its trigger is not a comparison of time with a number")
        times.add(max(Fraction(root.p, root.q), Fraction(0)))
    ordered = sorted(times)
    found, was_true = [], not fires_at_start
    for time, following in zip(ordered, [*ordered[1:], ordered[-1] + 1], strict=True):
        for moment in (time, (time + following) / 2):
            is_true = Substitution({TIME: moment})(trigger) == sp.true
            found += [time] * (is_true and not was_true)
            was_true = is_true
    return found
