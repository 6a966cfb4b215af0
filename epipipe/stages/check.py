"""Compare the results with results/expected, or accept them: python -m epipipe.stages.check [--accept]."""

import csv
import json
import math
import sys
from collections.abc import Iterator
from typing import Any

from epipipe.pipeline import atomic, layout
from epipipe.pipeline.formats import csv_text
from epipipe.pipeline.job import Job
from epipipe.pipeline.plan import Plan

# For each file: the keys that are compared, and the relative tolerance. docs/pipeline.md states these.
_COMPARED = {
    "evaluate_scenario": (layout.RESULT, "r0 r0_components sensitivity equilibria equilibria_complete findings", 1e-8),
    "simulate_scenario": (layout.SIMULATION, "until peak final", 1e-5),
    "sweep_parameters": (layout.SWEEP, "thresholds points", 1e-7),
    "summarize_samples": (layout.UNCERTAINTY, "outputs failed", 1e-3),
    "fit_data": (layout.FIT, "estimates intervals r0 log_likelihood converged", 1e-2),
    "compare_strategies": (layout.CONTROL, "objective objective_without_control converged", 1e-4),
    "derive_chain": (layout.CHAIN, "extinction_from_one extinction_probability", 1e-6),
    "audit_claims": (layout.VERDICTS, "claims", 0.0),
}
_LEFT_OUT = {
    "eigenvalues",
    "characteristic_polynomial",
    "routh",
    "message",
    "time",
    "histogram",
    "quantiles",
    "prcc",
    "sobol",
}
_ABSOLUTE = 1e-9


def _is_left_out(key: object, within: str) -> bool:
    if key == "sensitivity":
        return "equilibria" in within
    if key == "state":
        return "points" in within and "equilibria" not in within
    return key in _LEFT_OUT


def _flat(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict) and "verdict" in value:
        yield f"{name.rpartition('.')[0]}.{value['id']}", value["verdict"]
    elif isinstance(value, dict | list):
        entries = value.items() if isinstance(value, dict) else enumerate(value)
        for key, item in entries:
            if not _is_left_out(key, name):
                yield from _flat(item, f"{name}.{key}")
    else:
        yield name, value


def _compared(plan: Plan) -> list[Job]:
    """In the order of the rows of results/expected: by scenario, and the claims last."""
    jobs = [job for job in plan.jobs if job.rule in _COMPARED]
    scenarios = [job.wildcards for job in plan.jobs if job.rule == "ingest_scenario"]
    order = {(wildcards["study"], wildcards["scenario"]): index for index, wildcards in enumerate(scenarios)}

    def place(job: Job) -> tuple[int, int]:
        scenario = job.wildcards["study"], job.wildcards.get("scenario", "")
        return order.get(scenario, len(order)), list(_COMPARED).index(job.rule)

    return sorted(jobs, key=place)


def _figures(plan: Plan) -> dict[str, dict[str, tuple[Any, float]]]:
    """By study: each compared figure, with its tolerance."""
    found: dict[str, dict[str, tuple[Any, float]]] = {}
    for job in _compared(plan):
        pattern, keys, tolerance = _COMPARED[job.rule]
        path, study = pattern.format(**job.wildcards), job.wildcards["study"]
        with open(path, "rb") as handle:
            content = json.load(handle)
        for key in keys.split():
            flat = _flat(content[key], f"{path.removeprefix(f'results/{study}/')}: {key}")
            found.setdefault(study, {}).update({name: (value, tolerance) for name, value in flat})
    return found


def _differences(study: str, figures: dict[str, tuple[Any, float]]) -> Iterator[str]:
    path = layout.EXPECTED / f"{study}.csv"
    if not path.is_file():
        yield f"{study}: {path} does not exist"
        return
    with path.open(encoding="utf-8", newline="") as handle:
        expected = {row["figure"]: row["value"] for row in csv.DictReader(handle)}
    for name in dict.fromkeys([*expected, *figures]):
        was, (now, tolerance) = expected.get(name, "absent"), figures.get(name, ("absent", 0))
        try:
            is_same = math.isclose(float(was), now, rel_tol=tolerance, abs_tol=_ABSOLUTE)
        except (TypeError, ValueError):
            is_same = was == ("" if now is None else str(now))
        if not is_same:
            allowed = f" (relative tolerance {tolerance:g})" if isinstance(now, float) else ""
            yield f"{study}/{name} was {was or None}, and is {now}{allowed}"


def main(accept: bool) -> int:
    plan = Plan.running()
    found = _figures(plan)
    gone = [path for path in sorted(layout.EXPECTED.glob("*.csv")) if path.stem not in {*found, *plan.held}]
    if accept:
        for study, figures in found.items():
            atomic.write(
                layout.EXPECTED / f"{study}.csv",
                csv_text({"figure": [*figures], "value": [v for v, _ in figures.values()]}),
            )
        for path in gone:
            path.unlink()
        return 0
    moved = [line for study, figures in found.items() for line in _differences(study, figures)]
    moved += [f"{path.stem}: the study is gone, but {path} is still there" for path in gone]
    if moved:
        print(
            *moved, 'These results have moved. If that is intended, run the target "accept".', sep="\n", file=sys.stderr
        )
    else:
        print(f"        {sum(map(len, found.values()))} figures agree with {layout.EXPECTED}.")
    return 1 if moved else 0


if __name__ == "__main__":
    sys.exit(main("--accept" in sys.argv))
