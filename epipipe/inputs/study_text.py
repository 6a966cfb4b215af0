"""The files of a study folder, written for a person to read and edit."""

import json
from collections.abc import Mapping
from fractions import Fraction

from epipipe.model.model import Model
from epipipe.model.printing import DecimalPrinter
from epipipe.model.scenario import Scenario


def decimal_text(value: Fraction) -> str:
    """A decimal where one is exact, and otherwise a short fraction or 17 digits."""
    if Fraction(repr(float(value))) == value or max(abs(value.numerator), value.denominator) > 1e12:
        return repr(float(value)).removesuffix(".0")
    return str(value)


def model_text(model: Model, about: Mapping[str, str], comment_on_infected: str) -> str:
    show = DecimalPrinter([name.name for name in model.compartments])
    lines = [f"{key}: {json.dumps(text, ensure_ascii=False)}" for key, text in about.items() if text]
    if model.definitions:
        lines += ["definitions:", *(f"  {name}: {show(value)}" for name, value in model.definitions.items())]
    if model.flows:
        arrows = (f"{source or ''} -> {target or ''}".strip() for source, target, _ in model.flows)
        lines += [
            "flows:",
            *(f"  - {arrow}: {show(flow.rate)}" for arrow, flow in zip(arrows, model.flows, strict=True)),
        ]
    else:
        lines += ["equations:", *(f"  {name}: {show.sum(terms)}" for name, terms in model.terms.items())]
    return "\n".join([*lines, f"# {comment_on_infected}", f"infected: [{', '.join(map(str, model.infected))}]", ""])


def parameter_columns(scenario: Scenario, descriptions: Mapping[str, str]) -> dict[str, list[str]]:
    rows = scenario.rows
    scheduled = {name for changes in scenario.schedule.values() for name, value in changes.items() if value < 0}
    lows = ["-inf" if value < 0 or name in scheduled else "" for name, value in rows.items()]
    columns = {"symbol": list(rows), "description": [descriptions.get(name.removesuffix("(0)"), "") for name in rows]}
    return columns | ({"min": lows} if any(lows) else {}) | {"value": [*map(decimal_text, rows.values())]}


def settings_text(scenario: Scenario, until: float | None) -> str:
    lines = [
        f"simulate: {{until: {until:.15g}}}"
        if until
        else "# With no end time, the simulation runs until it settles.\n# simulate: {until: 100}"
    ]
    if scenario.schedule:
        lines += ["schedule:", "  baseline:"]
        lines += [
            f"    {time:.15g}: {{{', '.join(f'{k}: {v!r}' for k, v in some.items())}}}"
            for time, some in scenario.schedule.items()
        ]
    return "\n".join([*lines, ""])
