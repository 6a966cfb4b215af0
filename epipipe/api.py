"""The interface for notebooks. It calls the same functions as the pipeline, and writes nothing."""

import copy
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import sympy as sp

from epipipe.algebra.analysis import analyse
from epipipe.algebra.forms import expanded
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.inputs.project_file import read_project
from epipipe.inputs.settings import Simulate, Sweep
from epipipe.inputs.study import read_study
from epipipe.model.errors import InputError
from epipipe.model.names import listed, quoted, spell, suggestion
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.pipeline.formats import plain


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
        self._results: dict[str, dict[str, Any]] = {}
        home = Path(folder).resolve().parent
        config = home.parent / "config.yaml" if home.name == "models" else Path(folder) / "no config"
        self._seconds = read_project(config, {})[0].budgets.symbolic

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
        text = self._analysis["r0"]["expression"]
        known = {symbol(name): self._model.formula(value) for name, value in self._analysis["abbreviations"].items()}
        return None if text is None else _plain_symbols(expanded(self._model.formula(text), known))

    def analysis(self) -> dict[str, Any]:
        """The content of analysis.json, with every derivation and proof."""
        return copy.deepcopy(self._whole_analysis)

    def result(self, scenario: str | None = None) -> dict[str, Any]:
        """The content of the scenario's result.json. Raises `ComputationError` if it has none."""
        values = self._scenario(scenario)
        if values.name not in self._results:
            result = evaluate_scenario(self._model, self._analysis, values, self._seconds)
            result["findings"] += self._files.findings_of(values.name)
            self._results[values.name] = plain(result)
        return copy.deepcopy(self._results[values.name])

    def r0(self, scenario: str | None = None) -> float | None:
        value: float | None = self.result(scenario)["r0"]
        return value

    def equilibria(self, scenario: str | None = None) -> pd.DataFrame:
        """A row for each non-negative equilibrium."""
        keys = ["kind", "stability", "max_real_eigenvalue"]
        rows = [
            [*map(item.get, keys), *map(item["state"].get, self.compartments)]
            for item in self.result(scenario)["equilibria"]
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
            simulate(self._model, self._analysis, self._scenario(scenario), settings.until, settings.points).trajectory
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
        table, thresholds = r0_against(self._model, self._analysis, self._scenario(scenario), ranges, points)
        frame = pd.DataFrame(table)
        frame.attrs["thresholds"] = thresholds[""]
        return frame

    @cached_property
    def _analysis(self) -> dict[str, Any]:
        return analyse(self._model, self._seconds, proofs=False)

    @cached_property
    def _whole_analysis(self) -> dict[str, Any]:
        content: dict[str, Any] = plain(analyse(self._model, self._seconds))
        return content

    def _scenario(self, label: str | None) -> Scenario:
        scenarios = self._files.scenarios
        known = scenarios | {self._files.labels[name]: scenario for name, scenario in scenarios.items()}
        if label is None and len(scenarios) == 1:
            return next(iter(scenarios.values()))
        if label not in known:
            raise InputError(f"Name one of the scenarios: {listed(map(quoted, self.scenarios), 'or')}.")
        return known[str(label)]


def _plain_symbols(expression: sp.Expr) -> sp.Expr:
    """With no assumptions, so that `formula.subs("beta", 1)` works."""
    return expression.xreplace({item: sp.Symbol(item.name) for item in expression.free_symbols})
