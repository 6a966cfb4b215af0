"""A result that a clock cut short is never final, since another attempt or another machine might get further.

Its job is tried again by each run that finds no edit, so that editing stays quick. What was made from the result is
kept if the same bytes come out.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from epipipe.pipeline import digests, layout, ledger
from epipipe.pipeline.job import Job
from epipipe.pipeline.plan import Plan

ADVICE = f'To give it longer, raise "budgets" in {layout.CONFIG}.'


def cut_short(plan: Plan) -> list[Job]:
    marks = set(layout.CUT_SHORT.glob("*"))
    return [job for job in plan.jobs if job.cut_short_mark in marks and all(map(os.path.exists, job.outputs))]


def try_again(plan: Plan, tell: Callable[[str], None]) -> None:
    for job in cut_short(plan):
        # An earlier attempt in this loop may have got further, and so have deleted what followed from it.
        if all(map(os.path.exists, [*job.inputs, *job.outputs])):
            tell(f"Trying {job.name} again, since a step of it ran out of time.")
            _attempt(job, plan)
            if job.cut_short_mark.exists():
                tell(f"It ran out of time once more. {ADVICE}")


def run_alone(job: Job) -> bool:
    """Outside the DAG. Returns whether the job succeeded."""
    command = [sys.executable, "-P", "-m", "epipipe.stages", str(job.key)]
    return subprocess.run(command, check=False, capture_output=True).returncode == 0


def _attempt(job: Job, plan: Plan) -> None:
    before = {path: (digests.of_file(path), path.stat()) for path in map(Path, job.outputs)}
    # Until the outcome is known, the ledger vouches for nothing that follows, so a kill leaves no stale result.
    ledger.forget([later.name for later in plan.after(job)])
    has_succeeded = run_alone(job)
    if has_succeeded and all(path.is_file() and digests.of_file(path) == was for path, (was, _) in before.items()):
        for path, (_, status) in before.items():
            os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
        ledger.vouch_for(plan.after(job))
        return
    if not has_succeeded:
        ledger.forget([job.name])
    ledger.reconcile(plan)
