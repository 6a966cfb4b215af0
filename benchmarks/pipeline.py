"""This checkout against the release, on the release's five studies: from cold, with nothing to do, and after an edit.

With --scaling, this checkout alone on more scenarios and studies.
"""

import compileall
import os
import re
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import common  # It puts tests/ on the path.

# isort: split
from support import EPIPIPE, edit
from zoo import ZOO

RELEASE = "f5d3378"
# Each study's value as released, and as it is edited in turn.
EDITS = {
    "sehar_ari": ["0.1,0.3", "0.1,0.31", "0.1,0.32", "0.1,0.33"],
    "seiprs_pneumonia": ["0.55,0.98", "0.55,0.97", "0.55,0.96", "0.55,0.95"],
}


@dataclass(frozen=True)
class Run:
    seconds: float
    cpu_seconds: float
    jobs: int

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s ({self.cpu_seconds:.1f} s of CPU, {self.jobs} jobs)"


def run(code: Path, project: Path, *targets: str) -> Run:
    command = [*EPIPIPE, "run", "-d", str(project), *targets, "--cores", "2"]
    environment = os.environ | {"PYTHONPATH": str(code)}
    before = cpu_of_children()
    seconds, said = common.timed(lambda: subprocess.check_output(command, env=environment, text=True))
    return Run(seconds, cpu_of_children() - before, len(re.findall(r"(?m)^\[ *\d+/\d+\]", said)))


def cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def check_out_release(folder: Path) -> None:
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=common.ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)


def five_studies(scratch: Path) -> None:
    release, then, now = scratch / "release", scratch / "then", scratch / "now"
    check_out_release(release)
    for code, project in ((release, then), (common.ROOT, now)):
        # As an installation would have it.
        compileall.compile_dir(code / "epipipe", quiet=1)
        shutil.copytree(release / "config", project / "config")

    def ratio(work: str) -> float:
        old, new = run(release, then), run(common.ROOT, now)
        print(f"{work}: {new}, and at the release {old}")
        return new.seconds / old.seconds

    common.target("  time over the release's", ratio("From cold"), high=0.5)
    print_jobs(now)
    common.target("  time over the release's", ratio("Nothing to do"), high=2)
    for study, values in EDITS.items():
        ratios = []
        for old_value, new_value in pairwise(values):
            for project in (then, now):
                edit(project / "config/models" / study / "parameters.csv", old_value, new_value)
            ratios.append(ratio(f"One value of {study}"))
        common.target("  median time over the release's", statistics.median(ratios), high=0.5)


def print_jobs(project: Path) -> None:
    seconds, megabytes = defaultdict(list), defaultdict(list)
    for log in (project / "logs").rglob("*_*.log"):
        for rule, time, memory in re.findall(r"(?m)^(\w+).*done in (\S+) s and (\d+) MB", log.read_text()):
            seconds[rule].append(float(time))
            megabytes[rule].append(int(memory))
    for rule in sorted(seconds):
        print(f"  {rule:20}{len(seconds[rule]):3} jobs {sum(seconds[rule]):6.1f} s {max(megabytes[rule]):5} MB")
    common.target("  largest job in MB", max(map(max, megabytes.values())), high=1000)


def with_scenarios(project: Path, count: int) -> None:
    study = ZOO["sir"].write(project / "config/models/one", "simulate: {until: 100}\nsweeps: {}\n")
    header = ",".join(f"c{index}" for index in range(1, count))
    betas = ",".join(f"{index}e-5" for index in range(1, count))
    (study / "parameters.csv").write_text(f"symbol,value,{header}\nL,10\nbeta,0.001,{betas}\nmu,0.02\ngamma,0.1\n")


def with_studies(project: Path, count: int) -> None:
    for index in range(count):
        ZOO["sir"].write(project / f"config/models/s{index}", "simulate: {until: 100}\nsweeps: {}\n")


def scaling(scratch: Path) -> None:
    """Up to summary.csv, which takes every stage that computes. Figures cost the same for each scenario."""
    for kind, write, sizes in (("scenarios", with_scenarios, (10, 100)), ("studies", with_studies, (5, 50))):
        cold = []
        for size in sizes:
            project = scratch / f"{kind}{size}"
            write(project, size)
            cold.append(run(common.ROOT, project, "results/summary.csv"))
            idle = run(common.ROOT, project, "results/summary.csv")
            print(f"{size} {kind}: {cold[-1]} from cold, {idle.seconds:.1f} s with nothing to do")
        common.target(f"ten times the {kind}", cold[1].seconds / cold[0].seconds, high=10)


if __name__ == "__main__":
    common.print_machine()
    with tempfile.TemporaryDirectory() as folder:
        if "--scaling" in sys.argv:
            scaling(Path(folder))
        else:
            five_studies(Path(folder))
