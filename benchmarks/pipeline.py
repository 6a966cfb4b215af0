"""The five studies from cold, with nothing to do, and after one edit. With --scaling, more scenarios and studies."""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import common  # It puts tests/ on the path.

# isort: split
from support import STUDIES, edit, run
from zoo import ZOO

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "2"]


def five_studies(scratch: Path) -> None:
    project, empty = scratch / "five", scratch / "empty"
    shutil.copytree(STUDIES, project / "config/models")
    cold, jobs = common.timed(lambda: run(project, "--cores", "2"))
    print(f"Cold run: {cold:.0f} s for {len(jobs)} jobs. Seconds of work and peak memory for each rule:")
    measured = defaultdict(list)
    for log in (project / "logs").rglob("*_*.log"):
        rule, seconds, megabytes = re.findall(r"(?m)^(\w+).*done in (\S+) s and (\d+) MB", log.read_text())[0]
        measured[rule].append((float(seconds), int(megabytes)))
    for rule, runs in sorted(measured.items()):
        print(f"  {rule:20}{len(runs):3} jobs {sum(s for s, _ in runs):6.1f} s {max(m for _, m in runs):5} MB")
    common.target("largest job in MB", max(m for runs in measured.values() for _, m in runs), high=1000)

    empty.mkdir()
    (empty / "Snakefile").write_text("rule all:\n    input: []\n")
    floor = common.timed(lambda: subprocess.run(SNAKEMAKE, cwd=empty, check=True, capture_output=True), 5)[0]
    idle, jobs = common.timed(lambda: run(project, "--cores", "2"), 5)
    print(f"\nNothing to do: {idle:.2f} s and {len(jobs)} jobs. An empty Snakefile: {floor:.2f} s")
    common.target("nothing to do over an empty Snakefile", idle / floor, high=2)
    for study, old, new in (("sehar_ari", "0.1,0.3", "0.1,0.31"), ("seiprs_pneumonia", "0.55,0.98", "0.55,0.97")):
        edit(project / "config/models" / study / "parameters.csv", old, new)
        again, jobs = common.timed(lambda: run(project, "--cores", "2"))
        common.target(
            f"one value of {study} ({again:.1f} s, {len(jobs)} jobs) over the cold run", again / cold, high=0.25
        )


def scaling(scratch: Path) -> None:
    """Up to summary.csv, which takes every stage that computes. Figures cost the same for each scenario."""
    for kind, sizes in (("scenarios", (10, 100)), ("studies", (5, 50))):
        times = []
        for size in sizes:
            project = scratch / f"{kind}{size}"
            for index in range(size if kind == "studies" else 1):
                study = ZOO["sir"].write(project / f"config/models/s{index}", "simulate: {until: 100}\nsweeps: {}\n")
            if kind == "scenarios":
                header, betas = (",".join(form.format(i) for i in range(1, size)) for form in ("c{}", "{}e-5"))
                (study / "parameters.csv").write_text(
                    f"symbol,value,{header}\nL,10\nbeta,0.001,{betas}\nmu,0.02\ngamma,0.1\n"
                )
            times.append(
                [common.timed(lambda p=project: run(p, "results/summary.csv", "--cores", "2"))[0] for _ in range(2)]
            )
            print(f"{size} {kind}: {times[-1][0]:.1f} s from cold, {times[-1][1]:.1f} s with nothing to do")
        common.target(f"ten times the {kind}", times[1][0] / times[0][0], high=10)


if __name__ == "__main__":
    common.print_machine()
    with tempfile.TemporaryDirectory() as folder:
        (scaling if "--scaling" in sys.argv else five_studies)(Path(folder))
