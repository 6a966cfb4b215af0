"""Check the key `control` of study.yaml against the model and the table, and state its goal."""

import importlib
import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import sympy as sp

from epipipe.inputs.control_settings import ControlSettings
from epipipe.inputs.parameters import ParameterTable
from epipipe.inputs.scenarios import scenario_of
from epipipe.inputs.yaml_file import Place
from epipipe.model import limits
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ExpressionError
from epipipe.model.model import Model
from epipipe.model.names import declared_name, listed, quoted, suggestion
from epipipe.model.parser import parse_in
from epipipe.model.phrases import phrase
from epipipe.model.printing import TextPrinter
from epipipe.model.scope import Scope
from epipipe.results.control import Goal, Limit, Sense, Side
from epipipe.results.formula import Expression

_LARGEST_DEFAULT_SET = 4


def missing_solver() -> str:
    """What to install, or nothing if CasADi is there."""
    try:
        importlib.import_module("casadi")
    except ImportError:
        return phrase('Solving for the optimal control needs CasADi: install it with pip install "epipipe[control]".')
    return ""


def control_rows(settings: ControlSettings, model: Model, table: ParameterTable) -> list[str]:
    """The rows of the table that the formulas of the problem use."""
    formulas = map(model.formula, [*settings.objective_formulas, *settings.tallies])
    names = {item.name for formula in formulas for item in symbols_of(model.resolve(formula))}
    return sorted(names & table.rows.keys())


def followers_of(settings: ControlSettings, model: Model, table: ParameterTable, label: str) -> dict[str, sp.Expr]:
    """The rows that are written in terms of a control, in the scenario with this label."""
    scenario = scenario_of(label, label, model, table, {}, control_rows(settings, model, table))
    return dict(sorted(scenario.followers(settings.controls).items()))


def goal_of(settings: ControlSettings, model: Model, table: ParameterTable, label: str) -> Goal:
    """The followers are the same in each scenario that is controlled, so any one's label will do."""
    sides = {Side.AT_MOST: settings.at_most, Side.AT_LEAST: settings.at_least}
    return Goal(
        controls=settings.controls,
        sense=Sense.MINIMISE if settings.minimise else Sense.MAXIMISE,
        running=Expression(settings.running, model.names),
        terminal=Expression(settings.terminal, model.names),
        limits=[
            Limit(subject=Expression(subject, model.names), side=side, bound=bound)
            for side, bounds in sides.items()
            for subject, bound in bounds.items()
        ],
        followers={row: Expression.of(value) for row, value in followers_of(settings, model, table, label).items()},
    )


@dataclass(frozen=True)
class ControlChecker:
    """`schedules` has the rows that the user schedules in each scenario that is controlled, by its label."""

    model: Model
    table: ParameterTable
    scope: Scope
    schedules: Mapping[str, Collection[str]]
    report: Callable[[Place, object], None]

    def fault(self, message: object, *place: str) -> None:
        self.report(("control", *place), message)

    def checked(self, given: ControlSettings) -> ControlSettings:
        """The settings with plain names and formulas, and with the strategies written out."""
        if not self.table.initial_rows:
            self.fault("optimal control needs initial values. Add rows such as S(0) to the parameter table.")
        controls = self.controls(given)
        formulas = {key: getattr(given, key) for key in ("minimise", "maximise", "terminal", "cost", "effect")}
        changes: dict[str, object] = {key: self.formula(text, key) for key, text in formulas.items() if text}
        for key, bounds in {"at_most": given.at_most, "at_least": given.at_least}.items():
            changes[key] = self.limits(bounds, key)
        changes |= {"controls": controls, "strategies": self.strategies(given, list(controls))}
        settings = given.model_copy(update=changes)
        for subject in settings.at_most.keys() & settings.at_least.keys():
            if settings.at_least[subject] >= settings.at_most[subject]:
                self.fault(f'{subject} must be at least as much as "at_most" allows. Change one.', "at_least")
        self.dependence(settings)
        return settings

    def controls(self, given: ControlSettings) -> dict[str, tuple[float, float]]:
        controls, rows = {}, self.table.parameters
        for text, (low, high) in given.controls.items():
            name = text if text in rows else declared_name(text, rows)
            if name is None:
                mend = suggestion(text, rows) or " Add a row for it, with the value that it has without control."
                self.fault(f"{quoted(text)} is not a row of the parameter table.{mend}", "controls", text)
                continue
            least, most = self.table.rows[name].bounds.floats()
            if name in controls:
                self.fault(f"{name} is listed twice. Remove one.", "controls", text)
            elif low >= high:
                message = (
                    f"the bounds of {name} run from {low:g} to {high:g}. Put the lower one first, and make them differ."
                )
                self.fault(message, "controls", text)
            elif low < least or high > most:
                message = (
                    f"{name} may only run from {least:g} to {most:g}. "
                    'Narrow its bounds here, or change "min" or "max" in the parameter table.'
                )
                self.fault(message, "controls", text)
            controls[name] = (low, high)
        return controls

    def formula(self, text: str, *place: str) -> str:
        try:
            formula = parse_in(text, self.scope)
        except ExpressionError as error:
            self.fault(error, *place)
            return "0"
        unused = {"t", "pi"} & set(self.table.parameters) - self.model.names
        if clashing := sorted(unused & {item.name for item in symbols_of(formula)}):
            self.fault(f"the row {clashing[0]} has the name of the time or of a constant. Rename it.", *place)
        return TextPrinter([item.name for item in self.model.compartments])(formula)

    def limits(self, bounds: Mapping[str, float], key: str) -> dict[str, float]:
        checked = {}
        for text, bound in bounds.items():
            subject = self.formula(text, key, text)
            if subject in checked and subject != "0":
                self.fault(f"{subject} is listed twice. Remove one.", key, text)
            checked[subject] = bound
        return checked

    def strategies(self, given: ControlSettings, controls: list[str]) -> list[list[str]] | None:
        if not given.tallies:
            return None
        if given.strategies is None:
            sizes = sorted({*range(1, min(len(controls), _LARGEST_DEFAULT_SET) + 1), len(controls)})
            sets = [names for size in sizes for names in itertools.combinations(controls, size)]
            if len(sets) > limits.STRATEGIES:
                message = (
                    f'these controls make {len(sets)} strategies. List at most {limits.STRATEGIES} under "strategies".'
                )
                self.fault(message, "controls")
            return [list(names) for names in sets]
        sets = []
        for texts in given.strategies:
            names = [text if text in controls else declared_name(text, controls) for text in texts]
            if not texts or None in names:
                message = f"{quoted(', '.join(texts))} is not a set of controls. Use {listed(controls, 'or')}."
                self.fault(message, "strategies")
            sets.append(tuple(name for name in controls if name in names))
        return [list(names) for names in dict.fromkeys(sets)]

    def dependence(self, settings: ControlSettings) -> None:
        """Each control must move the equations, and each row that follows one must be able to."""
        found = {label: followers_of(settings, self.model, self.table, label) for label in self.schedules}
        first, followers = next(iter(found.items()), ("", {}))
        for label, own in found.items():
            if own != followers:
                self.fault(
                    f"the rows that follow a control have other formulas in {quoted(label)} than in {quoted(first)}. "
                    'Make them the same, or name one of the two under "scenarios".'
                )
            for row in sorted(own.keys() & set(self.schedules[label])):
                self.fault(
                    f"{row} follows a control, and the schedule of {quoted(label)} sets it too. Remove it there."
                )
        for row, formula in followers.items():
            if any(name.endswith("(0)") for name in (row, *map(str, symbols_of(formula)))):
                message = f"the row {row} ties an initial value to a control, which changes in time. Give it a number."
                self.fault(message, "controls")

        def rows_behind(symbols: Collection[sp.Symbol]) -> set[str]:
            return {row.name for item in symbols for row in symbols_of(followers.get(item.name, item))}

        for name in settings.controls:
            if name not in rows_behind(self.model.used):
                self.fault(
                    f"no equation uses {name}, so it controls nothing. Put it into model.yaml.", "controls", name
                )
        at_the_end = rows_behind(symbols_of(self.model.resolve(self.model.formula(settings.terminal))))
        if inside := sorted(at_the_end & settings.controls.keys()):
            self.fault(
                f"the terminal cost uses the control {inside[0]}. Write it in the compartments alone.", "terminal"
            )
