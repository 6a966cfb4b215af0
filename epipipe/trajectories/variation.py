"""A scenario with some rows varied, for one member or for arrays of them, and the derived rows following."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from epipipe.model.admissible import bounds_of_row
from epipipe.model.evaluation import Array
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol
from epipipe.numerics.integration import Schedule
from epipipe.numerics.system import Rows


@dataclass(frozen=True)
class Variation:
    rows: Rows
    schedule: Schedule

    @classmethod
    def of(cls, scenario: Scenario, varied: Mapping[str, Any]) -> "Variation":
        return cls(scenario.rows_with(varied), scenario.schedule_with(varied))

    def __getitem__(self, members: Any) -> "Variation":
        """One member, or those at an array of positions."""

        def chosen(values: Rows) -> dict[str, Any]:
            return {name: value[members] if np.ndim(value) else value for name, value in values.items()}

        return Variation(chosen(self.rows), {time: chosen(changes) for time, changes in self.schedule.items()})


class FollowerBounds:
    """A varied row can take a derived one out of its bounds, as a large I(0) does to S(0) = N0 - I(0)."""

    def __init__(self, model: Model, scenario: Scenario, varied: list[str]) -> None:
        acting = [row for row in scenario.followers(varied) if row.endswith("(0)") or symbol(row) in model.bounds]
        ends = {row: bounds_of_row(model, scenario, row).floats() for row in acting}
        self.ends = {row: (low, high) for row, (low, high) in ends.items() if low <= scenario.rows[row] <= high}

    def hold(self, rows: Rows) -> Array:
        inside = np.array(True)
        for row, (low, high) in self.ends.items():
            inside = inside & (np.real(rows[row]) >= low) & (np.real(rows[row]) <= high)
        return inside
