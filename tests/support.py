"""What the tests share: studies loaded without the pipeline, and projects run through it."""

import csv
import json
import math
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from functools import cache, cached_property
from pathlib import Path

import pytest
from zoo import Specimen

from epipipe.algebra.analysis import analyse
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.inputs.study import read_study
from epipipe.model.errors import InputError
from epipipe.pipeline.formats import plain
from epipipe.sweeps.sweep import sweep_one
from epipipe.theorems.analysis import analyse_with_theorems
from epipipe.trajectories.simulation import simulate

ROOT = Path(__file__).resolve().parent.parent
STUDIES = ROOT / "config" / "models"
EPIPIPE = [sys.executable, "-P", "-m", "epipipe"]
CLOSED_SIR = Specimen(
    "S: -beta*S*I; I: beta*S*I - gamma*I; R: gamma*I", "I", "beta=0.0005 gamma=0.2 S(0)=990 I(0)=10 R(0)=0"
)


class Loaded:
    """A study with its results. `analysis` and the names that end in `record` are records, and the rest their JSON."""

    def __init__(self, folder):
        self.files = read_study(Path(folder))
        self.model = self.files.model
        self.scenario = next(iter(self.files.scenarios.values()))

    @cached_property
    def analysis(self):
        return analyse(self.model, 60, proofs=False)

    @cached_property
    def analysis_json(self):
        return self.analysis.to_json()

    @cached_property
    def proofs_record(self):
        return analyse_with_theorems(self.model, 60)

    @cached_property
    def proofs(self):
        return self.proofs_record.to_json()

    @cached_property
    def result_record(self):
        return as_stored(evaluate_scenario(self.model, self.analysis, self.scenario, 60))

    @cached_property
    def result(self):
        return self.result_record.to_json()

    def at(self, **changes):
        return plain(evaluate_scenario(self.model, self.analysis, self.scenario.changed(changes), 60).to_json())

    def simulate(self, until=None, points=101):
        return with_json(simulate(self.model, self.analysis, self.scenario, until, points))

    def sweep(self, name, low, high, points=11, seconds=60):
        return sweep_one(
            self.model, self.analysis, self.scenario, {name: (low, high)}, points, seconds
        ).summary.to_json()


def as_stored(record):
    """With the digits that its file would keep."""
    return record.from_json(plain(record.to_json()))


def with_json(run):
    """A simulation or a sweep, with its summary as JSON."""
    return replace(run, summary=run.summary.to_json())


@cache
def load(specimen, study="", claims=""):
    with tempfile.TemporaryDirectory() as folder:
        return Loaded(specimen.write(folder, study, claims))


@cache
def bundled(name):
    return Loaded(STUDIES / name)


def faults_of(folder):
    with pytest.raises(InputError) as raised:
        read_study(folder)
    return str(raised.value)


def by_python(formula, values, abbreviations=None):
    """One of the tests' own formulas, or one that the product printed, evaluated without the product."""
    known = {name: getattr(math, name) for name in ("sqrt", "exp", "log")} | {"max": max, "min": min}
    known["piecewise"] = lambda value, condition, otherwise: value if condition else otherwise
    known |= {name: float(value) for name, value in values.items()}

    def value(text):
        code = re.sub(r"(?<![\w.])[A-Za-z]\w*", lambda found: f"known[{found[0]!r}]", text)
        return eval(code.replace("^", "**"), {"known": known})

    for name, text in (abbreviations or {}).items():
        known[name] = value(text)
    return value(formula)


def codes(result):
    return {finding["code"] for finding in result["findings"]}


def epipipe(*arguments, cwd=None, env=None):
    command = [*EPIPIPE, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=os.environ | (env or {}), capture_output=True, text=True, timeout=1200)
    done.said = done.stdout + done.stderr
    assert "Traceback" not in done.said, done.said
    return done


def run(project, *targets, env=None):
    """Run the pipeline, which must succeed, and return the jobs that ran."""
    done = epipipe("run", "-d", project, *targets, env=env)
    assert done.returncode == 0, done.said
    return set(re.findall(r"(?m)^\[ *\d+/\d+\] (.*)$", done.said))


def read_json(path):
    def refuse(constant):
        raise AssertionError(f"{path} holds {constant}")

    return json.loads(path.read_text(encoding="utf-8"), parse_constant=refuse)


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as handle:
        return list(csv.DictReader(handle))


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def numbers_in(project):
    """Every JSON and CSV result, by path."""
    results = project / "results"
    return {
        path.relative_to(results): path.read_bytes() for path in results.rglob("*") if path.suffix in (".json", ".csv")
    }
