"""The CPU time that the theorems add to a model's analysis, and what they prove.

python benchmarks/theorems.py
"""

import os
import sys
import tempfile
from pathlib import Path

import scipy.integrate  # noqa: F401

from epipipe.algebra.analysis import analyse
from epipipe.algebra.budget import sharing_a_process
from epipipe.inputs.study import read_study
from epipipe.results.theorems import TheoremId
from epipipe.theorems.analysis import analyse_with_theorems

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
from theorem_models import MODELS  # noqa: E402
from zoo import stages  # noqa: E402

SECONDS = 20


def cpu_time_of(work, model):
    """In a process of its own, so that neither run finds the other's caches. Imports are not counted."""
    reading, writing = os.pipe()
    before = sum(os.times()[2:4])
    child = os.fork()
    if child == 0:
        theorems = getattr(work(model, SECONDS), "theorems", [])
        os.write(writing, " ".join(theorem.status for theorem in theorems).encode())
        os._exit(0)
    os.close(writing)
    with os.fdopen(reading) as pipe:
        statuses = pipe.read().split()
    os.waitpid(child, 0)
    return sum(os.times()[2:4]) - before, statuses


def without_theorems(model, seconds):
    return sharing_a_process(seconds, lambda: analyse(model, seconds))


def models():
    for folder in sorted((ROOT / "config" / "models").iterdir()):
        yield folder.name, read_study(folder).model
    for name, specimen in (MODELS | {"six_stages": stages(6)}).items():
        with tempfile.TemporaryDirectory() as folder:
            yield name, read_study(specimen.write(folder)).model


def main():
    added, outcomes = {}, []
    for name, model in models():
        without, _ = cpu_time_of(without_theorems, model)
        whole, statuses = cpu_time_of(analyse_with_theorems, model)
        added[name] = whole - without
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
