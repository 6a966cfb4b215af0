"""The CPU time that the theorems add to a model's analysis, and what they prove.

python benchmarks/theorems.py
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import scipy.integrate  # noqa: F401

from epipipe.algebra.analysis import analyse_in
from epipipe.algebra.budget import sharing_a_process
from epipipe.algebra.context import derive_context
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.inputs.study import read_study
from epipipe.results.theorems import TheoremId
from epipipe.theorems.analysis import with_theorems

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from theorem_models import MODELS  # noqa: E402
from zoo import stages  # noqa: E402

SECONDS = 20


def measured(model):
    """The CPU seconds of the analysis and of its theorems, and their outcomes. Imports are not counted."""
    start = time.process_time()
    context = derive_context(model, SECONDS)
    analysis = analyse_in(model, context, SECONDS)
    middle = time.process_time()
    whole = with_theorems(model, context, analysis, partial(evaluate_scenario, model, analysis, seconds=SECONDS))
    return middle - start, time.process_time() - middle, [theorem.status for theorem in whole.theorems]


def models():
    for folder in sorted((ROOT / "config" / "models").iterdir()):
        yield folder.name, read_study(folder).model
    for name, specimen in (MODELS | {"six_stages": stages(6)}).items():
        with tempfile.TemporaryDirectory() as folder:
            yield name, read_study(specimen.write(folder)).model


def main():
    added, outcomes = {}, []
    for name, model in models():
        # As in a job, the steps share one process, and no model finds another's caches.
        without, added[name], statuses = sharing_a_process(SECONDS, partial(measured, model))
        outcomes.append(statuses)
        print(
            f"{name:26} {len(model.compartments)} {without:5.2f} s + {added[name]:4.2f} s  {' '.join(statuses)}",
            flush=True,
        )
    slowest = max(added, key=added.get)
    print(f"\nAdded: median {sorted(added.values())[len(added) // 2]:.2f} s, most {added[slowest]:.2f} s ({slowest})")
    for key, statuses in zip(TheoremId, zip(*outcomes, strict=True), strict=True):
        print(f"{key:20}", ", ".join(f"{statuses.count(status)} {status}" for status in sorted(set(statuses))))


if __name__ == "__main__":
    main()
