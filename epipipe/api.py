"""The interface for notebooks. It calls the same functions as the pipeline, and writes nothing."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd
import sympy as sp

from epipipe.algebra.analysis import analyse
from epipipe.algebra.forms import expanded
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.inputs.control_file import goal_of, missing_solver
from epipipe.inputs.control_settings import ControlSettings
from epipipe.inputs.people import fault_of
from epipipe.inputs.project_file import read_project
from epipipe.inputs.settings import Simulate, Sweep
from epipipe.inputs.stochastic_settings import StochasticSettings
from epipipe.inputs.study import StudyFiles, read_study
from epipipe.inputs.study_file import observed_rows
from epipipe.model.errors import ComputationError, EpipipeError, InputError
from epipipe.model.letters import spell
from epipipe.model.model import Model
from epipipe.model.names import listed, quoted, suggestion
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.pipeline.formats import plain
from epipipe.results.analysis import Analysis
from epipipe.results.control import Control, Optimality
from epipipe.results.fit import Fit
from epipipe.results.record import Finding, ResultFile
from epipipe.results.result import Result
from epipipe.results.simulation import Simulation
from epipipe.results.stochastic import Chain
from epipipe.results.uncertainty import Uncertainty

if TYPE_CHECKING:
    from epipipe.control.problem import Problem
    from epipipe.control.solution import Solution
    from epipipe.stochastic.runs import Runs

_Settings = TypeVar("_Settings")
_File = TypeVar("_File", bound=ResultFile)
_OF_A_CLAIM = ["id", "verdict", "scenario", "quantity", "stated", "computed", "explanation", "likely_cause", "method"]


def load_study(folder: str | os.PathLike[str], *, parameters: str | os.PathLike[str] | None = None) -> "Study":
    """Read and validate a study's folder. `parameters` is a table to use in place of its own.

    Raises `InputError`, which lists every fault.
    """
    return Study(folder, parameters=parameters)


class Study:
    """A validated study. Formulas are SymPy objects in plain `sympy.Symbol`s, and tables are DataFrames.

    A `scenario` is a column's name, and may be left out if there is only one.
    """

    def __init__(self, folder: str | os.PathLike[str], *, parameters: str | os.PathLike[str] | None = None) -> None:
        self._files = read_study(Path(folder), None if parameters is None else Path(parameters))
        self._model = self._files.model
        home = Path(folder).resolve().parent
        config = home.parent / "config.yaml" if home.name == "models" else Path(folder) / "no config"
        self._results = _Results(self._files, read_project(config, {})[0].budgets.symbolic)

    def __repr__(self) -> str:
        return f"<Study {self.title!r}: {len(self.compartments)} compartments, {len(self.scenarios)} scenarios>"

    @property
    def title(self) -> str:
        return self._files.prose.title

    @property
    def compartments(self) -> list[str]:
        return [compartment.name for compartment in self._model.compartments]

    @property
    def scenarios(self) -> list[str]:
        return [self._files.labels[name] for name in self._files.scenarios]

    @property
    def notices(self) -> list[str]:
        """What was ignored or assumed while the files were read."""
        return list(self._files.notices)

    def parameters(self) -> pd.DataFrame:
        """A row for each parameter and initial value, and a column for each scenario."""
        return pd.DataFrame({label: self._scenario(label).rows for label in self.scenarios}).astype(float)

    def equations(self) -> dict[str, sp.Expr]:
        """Each compartment's right-hand side, with the definitions written out."""
        return {name.name: _plain_symbols(rate) for name, rate in self._model.equations.items()}

    def r0_formula(self) -> sp.Expr | None:
        """R0 with its abbreviations written out, or None if no closed form was found."""
        analysis = self._results.without_proofs
        r0 = analysis.r0.expression
        known = {symbol(name): part.value for name, part in analysis.abbreviations.items()}
        return None if r0 is None else _plain_symbols(expanded(r0.value, known))

    def analysis(self) -> dict[str, Any]:
        """The content of analysis.json, with every derivation and proof."""
        return self._results.analysis().to_json()

    def result(self, scenario: str | None = None) -> dict[str, Any]:
        """The content of the scenario's result.json. Raises `ComputationError` if it has none."""
        return self._result(scenario).to_json()

    def r0(self, scenario: str | None = None) -> float | None:
        return self._result(scenario).r0

    def equilibria(self, scenario: str | None = None) -> pd.DataFrame:
        """A row for each non-negative equilibrium."""
        keys = ["kind", "stability", "max_real_eigenvalue"]
        rows = [
            [item.kind.value, item.stability.value, item.max_real_eigenvalue, *map(item.state.get, self.compartments)]
            for item in self._result(scenario).equilibria
        ]
        return pd.DataFrame(rows, columns=[*keys, *self.compartments])

    def simulate(
        self, scenario: str | None = None, *, until: float | None = None, points: int | None = None
    ) -> pd.DataFrame:
        """The table of trajectory.csv. What is not given comes from study.yaml."""
        from epipipe.trajectories.simulation import simulate

        given = {key: value for key, value in {"until": until, "points": points}.items() if value is not None}
        settings = Simulate.model_validate(self._files.settings.simulate.model_dump() | given)
        return pd.DataFrame(
            simulate(
                self._model, self._results.without_proofs, self._scenario(scenario), settings.until, settings.points
            ).trajectory
        )

    def sweep(
        self, parameter: str, low: float, high: float, scenario: str | None = None, *, points: int = 101
    ) -> pd.DataFrame:
        """R0 against a parameter. The values at which it is 1 are in `.attrs["thresholds"]`."""
        from epipipe.sweeps.sweep import r0_against

        name, names = spell(parameter), [item.name for item in self._model.parameters]
        if name not in names or not self._model.infected:
            raise InputError(f"R0 cannot be swept over {quoted(parameter)}.{suggestion(name, names)}")
        ranges = Sweep(vary={name: (low, high)}, points=points).vary
        table, thresholds = r0_against(
            self._model, self._results.without_proofs, self._scenario(scenario), ranges, points
        )
        frame = pd.DataFrame(table)
        frame.attrs["thresholds"] = thresholds[""]
        return frame

    def claims(self) -> pd.DataFrame:
        """A row for each claim of claims.yaml, with its verdict. It computes whatever the claims are about."""
        from epipipe.audit.docket import Docket

        verdicts = Docket.of(self._files, self._results.seconds).verdicts(self._results)
        return pd.DataFrame([claim.to_json() for claim in verdicts.claims], columns=_OF_A_CLAIM)

    def uncertainty(self, scenario: str | None = None) -> dict[str, Any]:
        """The content of uncertainty.json, for the `uncertainty` of study.yaml."""
        return self._results.uncertainty(self._name(scenario)).to_json()

    def fit(self, scenario: str | None = None) -> dict[str, Any]:
        """The content of fit.json. The other methods take its estimates as the scenario `<name>_fitted`."""
        return self._results.fit(self._name(scenario)).to_json()

    def optimality(self) -> dict[str, Any]:
        """The content of optimality.json: the Hamiltonian, the adjoint equations and each control's formula."""
        return plain(self._results.optimality().to_json())

    def control(self, scenario: str | None = None) -> dict[str, Any]:
        """The content of control.json. Raises `EpipipeError` where CasADi is not installed."""
        return plain(self._results.control(self._name(scenario)).to_json())

    def control_trajectory(self, scenario: str | None = None) -> pd.DataFrame:
        """The table of control.csv. Raises `ComputationError` where no optimal control was found."""
        from epipipe.control.solution import tables

        name = self._name(scenario)
        solution = self._results.solution(name)
        if not solution.control.converged:
            raise ComputationError(" ".join(warning.message for warning in solution.control.warnings))
        return pd.DataFrame(tables(self._results.problem(name), solution, self._results.control_settings.points)[0])

    def stochastic(self, scenario: str | None = None, **settings: Any) -> dict[str, Any]:
        """The content of stochastic.json. Keywords such as `runs=1000` replace those of study.yaml."""
        from epipipe.stochastic.summary import summarise

        runs = self._results.runs(self._name(scenario), settings)
        return plain(summarise(runs, runs.simulate(runs.part(0, 1))).to_json())

    def stochastic_paths(self, scenario: str | None = None, **settings: Any) -> pd.DataFrame:
        """The columns of stochastic_bands.csv and stochastic_paths.csv. Keywords are as for `stochastic`."""
        from epipipe.stochastic.summary import paths_of

        paths = paths_of(self._results.runs(self._name(scenario), settings))
        return pd.DataFrame(paths.bands | paths.samples)

    @property
    def _analysis(self) -> Analysis:
        return self._results.without_proofs

    def _result(self, label: str | None) -> Result:
        return self._results.result(self._name(label))

    def _name(self, label: str | None) -> str:
        files = self._files
        known = {name: name for name in files.labels} | {typed: name for name, typed in files.labels.items()}
        if label is None and len(files.scenarios) == 1:
            return next(iter(files.scenarios))
        if label not in known:
            raise InputError(f"Name one of the scenarios: {listed(map(quoted, self.scenarios), 'or')}.")
        return known[str(label)]

    def _scenario(self, label: str | None) -> Scenario:
        return self._results.scenario(self._name(label))


class _Results:
    """What the pipeline would write, computed when it is first wanted. Scenarios go by the names of their folders."""

    def __init__(self, files: StudyFiles, seconds: float) -> None:
        self.files, self.seconds = files, seconds
        self._evaluated: dict[str, Result] = {}
        self._fits: dict[str, Fit] = {}
        self._solutions: dict[str, Solution] = {}

    def _as_stored(self, record: _File) -> _File:
        """With the digits that its file would keep, so that what is computed from it is what the pipeline gives."""
        return record.from_json(plain(record.to_json()), self.files.model.names)

    def model(self) -> Model:
        return self.files.model

    @cached_property
    def without_proofs(self) -> Analysis:
        """The analysis as far as numbers need it."""
        return analyse(self.files.model, self.seconds, proofs=False)

    @cached_property
    def _with_theorems(self) -> Analysis:
        from epipipe.theorems.analysis import analyse_with_theorems

        return self._as_stored(analyse_with_theorems(self.files.model, self.seconds))

    def analysis(self) -> Analysis:
        return self._with_theorems

    def scenario(self, name: str) -> Scenario:
        if base := self.files.fitted.get(name):
            return replace(self.files.scenarios[base], name=name).with_estimates(self.fit(base).confirmed_estimates())
        return self.files.scenarios[name]

    def result(self, name: str) -> Result:
        if name not in self._evaluated:
            result = evaluate_scenario(self.files.model, self.without_proofs, self.scenario(name), self.seconds)
            of_input = map(Finding.from_json, self.files.findings_of(name))
            self._evaluated[name] = self._as_stored(result.with_findings(of_input))
        return self._evaluated[name]

    def simulation(self, name: str) -> Simulation:
        from epipipe.trajectories.simulation import simulate

        given = self.files.settings.simulate
        run = simulate(self.files.model, self.without_proofs, self.scenario(name), given.until, given.points)
        return self._as_stored(run.summary)

    def uncertainty(self, name: str) -> Uncertainty:
        from epipipe.uncertainty.members import Members
        from epipipe.uncertainty.summary import summarise

        files, scenario = self.files, self.scenario(name)
        settings = _required(files.settings.uncertainty, "uncertainty")
        bounds = {row: entry.bounds for row, entry in files.table.rows.items()}
        until = 1.0 if settings.outputs == ["R0"] else files.settings.simulate.until or self.simulation(name).until
        members = Members(files.model, self.without_proofs, scenario, settings, bounds, float(until))
        return self._as_stored(summarise(members, members.evaluate(members.part(0, 1), 1, lambda share: None)))

    def fit(self, name: str) -> Fit:
        from epipipe.fitting.fit import Fitting

        if name not in self._fits:
            files = self.files
            settings, data = _required(files.settings.fit, "fit"), _required(files.observations, "fit")
            extra = files.extra_rows(observed_rows(settings, files.model, files.table), name)
            bounds = {row: files.table.rows[row].bounds for row in settings.estimate}
            scenario = self.scenario(name).changed(extra)
            fitting = Fitting(files.model, self.without_proofs, scenario, settings, bounds, data.times, data.columns)
            self._fits[name] = self._as_stored(fitting.content().changed(start=data.origin))
        return self._fits[name]

    def chain(self, name: str, settings: StochasticSettings | None = None) -> Chain:
        from epipipe.stochastic.chain import chain_of

        settings = _required(settings or self.files.settings.stochastic, "stochastic")
        known = self.files.model, self.without_proofs, self.scenario(name), self.result(name)
        return self._as_stored(chain_of(*known, settings.population, self.seconds, settings.release))

    def runs(self, name: str, changes: dict[str, Any]) -> "Runs":
        from epipipe.stochastic.process import Process
        from epipipe.stochastic.runs import Runs, needs_an_end

        files = self.files
        settings = StochasticSettings.model_validate(dict(files.settings.stochastic or {}) | changes)
        initial = files.scenarios[files.fitted.get(name, name)].initial
        if fault := fault_of(files.model, initial, settings.population, settings.runs):
            raise InputError(f"In {quoted(files.labels[name])}, {fault}")
        process = Process(files.model, self.scenario(name), self.chain(name, settings))
        if settings.until is None and needs_an_end(process):
            return Runs(process, settings, self.simulation(name).until)
        return Runs(process, settings, settings.until)

    @property
    def control_settings(self) -> ControlSettings:
        return _required(self.files.settings.control, "control")

    @cached_property
    def _optimality(self) -> Optimality:
        from epipipe.control.derivation import derive

        files, settings = self.files, self.control_settings
        return derive(files.model, goal_of(settings, files.model, files.table, files.column_of(files.controlled[0])))

    def optimality(self) -> Optimality:
        return self._optimality

    def problem(self, name: str, tallies: Sequence[str] = ()) -> "Problem":
        from epipipe.control.problem import Problem

        files, settings = self.files, self.control_settings
        if name not in files.controlled:
            raise InputError(f'{quoted(name)} is not controlled. Add it to "scenarios" under "control" in study.yaml.')
        scenario = self.scenario(name).changed(files.extra_rows([*settings.objective_formulas, *tallies], name))
        formulas = [files.model.formula(text) for text in tallies]
        return Problem(files.model, self.optimality(), scenario, settings.until, tallies=formulas)

    def solution(self, name: str) -> "Solution":
        settings = self.control_settings
        _require_solver()
        from epipipe.control.solution import solve

        if name not in self._solutions:
            self._solutions[name] = solve(self.problem(name), settings.starts)
        return self._solutions[name]

    def optimum(self, name: str) -> Control:
        if missing := missing_solver():
            return Control.without_solver(self.control_settings.until, missing)
        return Control.from_json(plain(self.solution(name).control.to_json()))

    def control(self, name: str) -> Control:
        _require_solver()
        whole, settings = self.optimum(name), self.control_settings
        if not settings.strategies:
            return whole
        from epipipe.control.strategies import compare

        return compare(self.problem(name, settings.tallies), whole, settings.strategies)


def _require_solver() -> None:
    if missing := missing_solver():
        raise EpipipeError(missing)


def _required(settings: _Settings | None, key: str) -> _Settings:
    if settings is None:
        raise InputError(f'The study has no "{key}". Add it to study.yaml.')
    return settings


def _plain_symbols(expression: sp.Expr) -> sp.Expr:
    """With no assumptions, so that `formula.subs("beta", 1)` works."""
    return expression.xreplace({item: sp.Symbol(item.name) for item in expression.free_symbols})
