"""Make a scenario from a column of the parameter table."""

from collections.abc import Collection, Mapping

from epipipe.inputs.parameters import ParameterTable
from epipipe.inputs.row_formulas import in_order, sources_of
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario

Schedule = Mapping[float, Mapping[str, float]]


def scenario_of(
    name: str, label: str, model: Model, table: ParameterTable, schedule: Schedule, also: Collection[str] = ()
) -> Scenario:
    """It holds the model's rows and those that they follow. `also` has further rows that study.yaml uses."""
    rows, formulas = table.rows, table.formulas(label)
    starts = [f"{item.name}(0)" for item in model.compartments if f"{item.name}(0)" in rows]
    own = [*(parameter.name for parameter in model.parameters), *starts]
    needed = sources_of([*own, *also], formulas)
    names = [*own, *sorted(needed - set(own))]
    values = {row: rows[row].values[label] for row in names if not row.endswith("(0)")}
    initial = {row.removesuffix("(0)"): rows[row].values[label] for row in starts}
    derived = {row: formulas[row] for row in in_order(formulas) if row in needed}
    return Scenario(name, values, initial, derived=derived).with_schedule(dict(sorted(schedule.items())))
