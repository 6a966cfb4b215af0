"""The names of the adjoints and multipliers, which results and claims share."""

from collections.abc import Collection

from epipipe.model.model import Model
from epipipe.model.names import unused_name


def adjoint_names(model: Model, rows: Collection[str] = ()) -> dict[str, str]:
    """`lambda_S` for the compartment S. `rows` are further names that are taken."""
    names: dict[str, str] = {}
    for compartment in model.compartments:
        names[compartment.name] = unused_name(f"lambda_{compartment}", {*model.names, *rows, *names.values()})
    return names


def multiplier_names(count: int, model: Model, rows: Collection[str] = ()) -> list[str]:
    return [unused_name(f"eta_{number}", {*model.names, *rows}) for number in range(1, count + 1)]
