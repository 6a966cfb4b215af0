"""Read a claim about the optimal control problem."""

from epipipe.inputs.control_settings import ControlSettings
from epipipe.model.adjoints import adjoint_names, multiplier_names
from epipipe.model.claims import Quantity, printed_number
from epipipe.model.errors import ExpressionError
from epipipe.model.model import Model
from epipipe.model.names import listed, quoted, suggestion
from epipipe.model.parser import parse_in
from epipipe.model.printing import to_text
from epipipe.model.scope import Scope
from epipipe.model.symbols import symbol


def check_quantity(quantity: Quantity, model: Model, control: ControlSettings | None, scenario: str) -> None:
    if control is None:
        raise ExpressionError(f'{quantity} needs an optimal control problem. Add a valid "control" to study.yaml.')
    if quantity.kind == "adjoint":
        names = [item.name for item in model.compartments]
    else:
        names = [*control.controls, "objective", "hamiltonian"]
    if quantity.subject not in names:
        mend = suggestion(quantity.subject, names) or f" Use {listed(names[:12], 'or')}."
        raise ExpressionError(f'{quoted(quantity.subject)} cannot follow "{quantity.kind}".{mend}')
    if scenario and scenario not in (control.scenarios or [scenario]):
        raise ExpressionError(f'{quoted(scenario)} is not controlled. Add it to "scenarios" under "control".')


def read_stated(text: str, quantity: Quantity, model: Model, control: ControlSettings, scope: Scope) -> tuple[str, str]:
    """The claim's form and plain text. Papers number the adjoints: lambda_1 is that of the first equation."""
    if quantity.is_optimal_cost:
        number = printed_number(text)
        if number is None:
            raise ExpressionError(f"{quoted(text)} cannot describe {quantity}. Give the number as it is printed.")
        return "number", str(number)
    rows = {item.name for text in control.objective_formulas for item in model.formula(text).free_symbols}
    adjoints = list(adjoint_names(model, rows).values())
    numbered = {f"lambda_{number}": name for number, name in enumerate(adjoints, 1)}
    numbered = {alias: name for alias, name in numbered.items() if not scope.spelt(alias)}
    multipliers = multiplier_names(len(control.at_most) + len(control.at_least), model, rows)
    formula = parse_in(text, scope.with_names([*adjoints, *numbered, *multipliers]))
    return "formula", to_text(formula.xreplace({symbol(alias): symbol(name) for alias, name in numbered.items()}))
