"""Read study.yaml, and check the names in it against the model and the table."""

from collections.abc import Collection, Mapping
from pathlib import Path

import sympy as sp

from epipipe.inputs.control_file import ControlChecker
from epipipe.inputs.control_settings import ControlSettings
from epipipe.inputs.model_file import ARROW
from epipipe.inputs.numbers import parse_number
from epipipe.inputs.parameters import ParameterTable, row_name
from epipipe.inputs.people import fault_of
from epipipe.inputs.scenarios import scenario_of
from epipipe.inputs.schema import validate
from epipipe.inputs.settings import Fit, Observed, StudySettings, Sweep, Uncertainty
from epipipe.inputs.stochastic_settings import StochasticSettings
from epipipe.inputs.text import Remarks
from epipipe.inputs.yaml_file import Document, Place, read_yaml
from epipipe.model import limits
from epipipe.model.errors import ExpressionError
from epipipe.model.flows import flows_of
from epipipe.model.letters import spell
from epipipe.model.model import Model
from epipipe.model.names import declared_name, listed, loose_match, quoted, suggestion
from epipipe.model.parser import parse, parse_in
from epipipe.model.printing import to_text
from epipipe.model.scope import Scope

FITTED = "_fitted"
OUTPUT_KINDS = ("peak", "peak_time", "final")


def read_settings(
    path: Path,
    model: Model | None,
    scope: Scope,
    table: ParameterTable | None,
    folders: Mapping[str, str],
    remarks: Remarks,
) -> StudySettings:
    """The settings with plain names throughout. `folders` maps each scenario's label to its folder."""
    document = read_yaml(path, remarks)
    for key in ("uncertainty", "stochastic"):
        if isinstance(document.data, dict) and document.data.get(key) == "":
            document.data[key] = {}
    settings = validate(StudySettings, document, remarks) or StudySettings()
    if model is None or table is None:
        return StudySettings()
    return _Checker(document, model, scope, table, folders, remarks).settings(settings)


def observed_rows(fit: Fit, model: Model, table: ParameterTable) -> list[str]:
    """The rows of the table that the observations use."""
    texts = [text for entry in fit.observe.values() for text in (entry.expression, entry.incidence, entry.reporting)]
    names = {item.name for text in texts if text for item in model.resolve(model.formula(text)).free_symbols}
    return sorted(names & table.rows.keys())


def _spelt(text: str) -> str:
    """A row such as I(0), or else an output such as peak.I."""
    try:
        return row_name(text)
    except ExpressionError:
        return spell(text).replace(" ", "")


class _Checker:
    def __init__(
        self,
        document: Document,
        model: Model,
        scope: Scope,
        table: ParameterTable,
        folders: Mapping[str, str],
        remarks: Remarks,
    ) -> None:
        self.document, self.model, self.table, self.remarks = document, model, table, remarks
        self.scope = scope.with_names([*model.names, *table.parameters])
        self.labels = {name: label for label, name in folders.items()}
        self.folders = {name: name for name in folders.values()} | dict(folders)
        own = [parameter.name for parameter in model.parameters]
        followed = table.with_sources([*own, *table.initial_rows]) - {*own, *table.initial_rows}
        self.parameters = [*own, *sorted(followed)]

    def fault(self, place: Place, message: object) -> None:
        self.remarks.faults.append(f"{self.document.at(*place)}: {message}")

    def name(self, text: str, choices: Collection[str], what: str, *place: str | int) -> str:
        name = loose_match(text, self.folders) if "scenario" in what and text not in choices else text
        if name not in choices:
            name = declared_name(text, [*choices, *self.table.renamed]) or _spelt(text)
            name = self.table.renamed.get(name, name)
        if name not in choices:
            mend = suggestion(name, choices) or f" Use one of {listed(list(choices)[:12], 'or')}."
            self.fault(place, f"{quoted(text)} is not {what}.{mend}")
        return name

    def parameter(self, text: str, *place: str | int) -> str:
        return self.name(text, self.parameters, "a parameter of the model", *place, text)

    def scenarios(self, labels: list[str] | None, *place: str) -> list[str] | None:
        if labels is None:
            return None
        names = [self.name(label, self.folders, "a scenario", *place, "scenarios") for label in labels]
        return [self.folders.get(name, name) for name in names]

    def within_bounds(self, name: str, values: Collection[float | None], *place: str) -> None:
        if name in self.table.rows:
            low, high = self.table.rows[name].bounds.floats()
            for value in values:
                if value is not None and not low <= value <= high:
                    self.fault(
                        place,
                        f"{name} = {value:g} is outside its bounds, {low:g} to {high:g}. "
                        'Change it, or change "min" or "max" in the parameter table.',
                    )

    def settings(self, given: StudySettings) -> StudySettings:
        known = [*self.folders, *self.table.rows]
        marked = [self.name(text, known, "a scenario or a row", "illustrative") for text in given.illustrative]
        changes: dict[str, object] = {
            "illustrative": sorted({self.folders.get(name, name) for name in marked}),
            "schedule": self.schedules(given.schedule),
            "fit": given.fit and self.fit(given.fit),
        }
        if isinstance(fit := changes["fit"], Fit):
            self.folders |= {name + FITTED: name + FITTED for name in fit.scenarios or self.folders.values()}
        changes["sweeps"] = given.sweeps and {name: self.sweep(name, sweep) for name, sweep in given.sweeps.items()}
        changes["uncertainty"] = given.uncertainty and self.uncertainty(given.uncertainty)
        changes["stochastic"] = given.stochastic and self.stochastic(given.stochastic)
        settings = given.model_copy(update=changes)
        return settings.model_copy(update={"control": given.control and self.control(given.control, settings)})

    def control(self, given: ControlSettings, settings: StudySettings) -> ControlSettings:
        scenarios = self.scenarios(given.scenarios, "control")
        scheduled = {
            label: {row for changes in settings.schedule.get(name, {}).values() for row in changes}
            for name, label in self.labels.items()
            if not scenarios or name in scenarios or name + FITTED in scenarios
        }
        checker = ControlChecker(self.model, self.table, self.scope, scheduled, self.fault)
        return checker.checked(given).model_copy(update={"scenarios": scenarios})

    def stochastic(self, given: StochasticSettings) -> StochasticSettings:
        scenarios = self.scenarios(given.scenarios, "stochastic")
        for name, label in self.labels.items():
            if not scenarios or name in scenarios or name + FITTED in scenarios:
                initial = scenario_of(name, label, self.model, self.table, {}).initial
                if fault := fault_of(self.model, initial, given.population, given.runs):
                    self.fault(("stochastic",), f"in {quoted(label)}, {fault}" if len(self.labels) > 1 else fault)
        return given.model_copy(update={"scenarios": scenarios})

    def sweep(self, name: str, sweep: Sweep) -> Sweep:
        if not self.model.infected:
            self.fault(("sweeps", name), 'a sweep needs R0. List the "infected" compartments in model.yaml.')
        vary = {self.parameter(text, "sweeps", name, "vary"): ends for text, ends in sweep.vary.items()}
        for parameter, ends in vary.items():
            self.within_bounds(parameter, ends, "sweeps", name, "vary", parameter)
        return sweep.model_copy(update={"vary": vary, "scenarios": self.scenarios(sweep.scenarios, "sweeps", name)})

    def schedules(self, given: Mapping[str, Mapping[str, Mapping[str, float]]]) -> dict[str, object]:
        schedules: dict[str, object] = {}
        for label, entries in given.items():
            name = self.name(label, self.folders, "a scenario", "schedule", label)
            schedule: dict[str, dict[str, float]] = {}
            if len(entries) > limits.SCHEDULE_CHANGES:
                self.fault(("schedule", label), f"a schedule has at most {limits.SCHEDULE_CHANGES:,} times.")
                continue
            for text, changes in entries.items():
                place = ("schedule", label, text)
                try:
                    time = float(parse_number(text, "" if "," in text and len(text.rpartition(",")[2]) != 3 else "."))
                except ExpressionError as error:
                    self.fault(place, error)
                    continue
                if time <= 0 or repr(time) in schedule:
                    self.fault(place, "times must be above 0 and distinct. Values at 0 go in the parameter table.")
                schedule[repr(time)] = {self.parameter(key, *place): value for key, value in changes.items()}
                for parameter, value in schedule[repr(time)].items():
                    self.within_bounds(parameter, [value], *place)
            schedules[self.folders.get(name, name)] = schedule
        return schedules

    def uncertainty(self, given: Uncertainty) -> Uncertainty:
        rows = [*self.parameters, *(name for name in self.table.rows if name.endswith("(0)"))]
        ranges = {}
        for text, spread in given.ranges.items():
            place = ("uncertainty", "ranges", text)
            name = self.name(text, rows, "a parameter or an initial value of the model", *place)
            self.within_bounds(name, [spread.low, spread.high, spread.mode, spread.mean], *place)
            ranges[name] = spread
        subjects = [item.name for item in (*self.model.compartments, *self.model.definitions)]
        threshold = ["R0"] if self.model.infected else []
        choices = threshold + [f"{k}.{name}" for name in subjects for k in OUTPUT_KINDS]
        shown = self.model.infected or self.model.compartments
        main = next((item for item in shown if item.name.lower().startswith("i")), shown[-1])
        default = threshold + [f"{kind}.{main}" for kind in OUTPUT_KINDS]
        outputs = [self.name(text, choices, "an output", "uncertainty", "outputs") for text in given.outputs or default]
        return given.model_copy(
            update={
                "ranges": dict(sorted(ranges.items())),
                "outputs": list(dict.fromkeys(outputs)),
                "spread": given.spread or (None if ranges else 0.2),
                "scenarios": self.scenarios(given.scenarios, "uncertainty"),
            }
        )

    def fit(self, given: Fit) -> Fit:
        if Path(given.data).is_absolute() or ".." in Path(given.data).parts:
            self.fault(("fit", "data"), "the data must be inside the study's folder. Copy the file there.")
        observe = {column: self.observed(entry, "fit", "observe", column) for column, entry in given.observe.items()}
        observed = observed_rows(given.model_copy(update={"observe": observe}), self.model, self.table)
        used = self.table.with_sources([*(item.name for item in self.model.used), *observed, *self.table.initial_rows])
        what = "a row of the parameter table"
        estimate = [self.name(text, self.table.rows, what, "fit", "estimate") for text in given.estimate]
        for name in estimate:
            if name in self.table.parameters and name not in used:
                self.fault(("fit", "estimate"), f"no equation or observation uses {name}. Remove it from the list.")
            elif name in self.table.rows and len(set(self.table.rows[name].bounds.floats())) == 1:
                self.fault(("fit", "estimate"), f'{name} has "min" equal to "max". Widen its bounds.')
        if not any(name.endswith("(0)") for name in self.table.rows):
            self.fault(("fit",), "a fit needs initial values. Add rows such as S(0) to the parameter table.")
        scenarios = self.scenarios(given.scenarios, "fit")
        return given.model_copy(
            update={"observe": observe, "estimate": list(dict.fromkeys(estimate)), "scenarios": scenarios}
        )

    def observed(self, entry: Observed, *place: str) -> Observed:
        try:
            compartments = [item.name for item in self.model.compartments]
            ends = [declared_name(end, compartments) or end for end in ARROW.split(entry.incidence or "")]
            formula = (
                self.flow(ends) if len(ends) == 2 else parse_in(entry.expression or entry.incidence or "", self.scope)
            )
            reporting = to_text(parse(entry.reporting, self.table.parameters))
        except ExpressionError as error:
            self.fault(place, error)
            return Observed(expression="0")
        key = "incidence" if entry.incidence else "expression"
        return Observed.model_validate({key: to_text(formula), "reporting": reporting, "cumulative": entry.cumulative})

    def flow(self, ends: list[str]) -> sp.Expr:
        flows = {(str(flow.source or ""), str(flow.target or "")): flow.rate for flow in flows_of(self.model)}
        if (ends[0], ends[1]) not in flows:
            known = listed((" -> ".join(pair).strip() for pair in list(flows)[:12]), "or")
            raise ExpressionError(f"the model has no flow {quoted(' -> '.join(ends))}. Use {known}, or give a rate.")
        return flows[ends[0], ends[1]]
