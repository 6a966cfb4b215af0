"""The Snakefile's view of a project: each rule's inputs, and what to do before and after a run."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from epipipe.model.errors import EpipipeError
from epipipe.pipeline import atomic, layout, ledger, lifetime
from epipipe.pipeline.plan import Plan, draw_up

RUNNING_PLAN = layout.STATE / "running"
_INSPECTING = (
    "--dry",
    "--lint",
    "--dag",
    "--rulegraph",
    "--filegraph",
    "--d3dag",
    "--list",
    "--summary",
    "--detailed-summary",
)


def only_inspects(arguments: Sequence[str]) -> bool:
    """Whether these Snakemake options ask a question, and run no job."""
    is_flags = (item for item in arguments if item[:1] == "-" and set(item[1:]) <= set("nplSDFfkq"))
    return any(item.startswith(_INSPECTING) for item in arguments) or any(set(item) & set("nlSD") for item in is_flags)


class Project:
    """A job on a cluster parses the Snakefile again. It takes the running plan, whatever was edited since."""

    def __init__(self, overrides: Mapping[str, Any], is_main: bool, is_dry: bool) -> None:
        # Jobs must run where Snakemake does, since their keys hold the versions that are installed there.
        self.python = sys.executable
        if not is_main:
            self.plan = Plan.from_json(json.loads(RUNNING_PLAN.read_bytes()))
            return
        lifetime.end_with_owners()
        lifetime.own_children()
        executes = not is_dry and not only_inspects(sys.argv[1:])
        try:
            self._lock = lifetime.lock_project() if executes else None
            self.plan = draw_up(overrides)
        except EpipipeError as error:
            print(error, file=sys.stderr, flush=True)
            os._exit(1)
        for notice in self.plan.notices:
            print(f"Notice: {notice}", file=sys.stderr)
        self._write_keys(executes)
        if executes:
            ledger.reconcile(self.plan)
            atomic.write(RUNNING_PLAN, json.dumps(self.plan.to_json()))

    def _write_keys(self, executes: bool) -> None:
        present = set(layout.STATE.glob("keys/*"))
        for job in self.plan.jobs:
            # A rejection's key is always new, so that it is later than any result that the study still has.
            if job.key not in present or job.rule == "reject_study":
                content = {"rule": job.rule, "wildcards": job.wildcards, "payload": job.payload}
                atomic.write(job.key, json.dumps(content), shared=True)
        for key in present - {job.key for job in self.plan.jobs} if executes else ():
            key.unlink(missing_ok=True)

    def key(self, rule: str) -> Callable[[Any], list[str] | str]:
        def find(wildcards: Any) -> list[str] | str:
            if job := self.plan.job(rule, dict(wildcards.items())):
                return str(job.key)
            rejection = self.plan.job("reject_study", {"study": wildcards.get("study", "")})
            return rejection.outputs if rejection else "(the project has no such study, scenario, sweep or stage)"

        return find

    def needs(self, rule: str) -> Callable[[Any], list[str]]:
        return lambda wildcards: job.inputs if (job := self.plan.job(rule, dict(wildcards.items()))) else []

    def sampling_threads(self, wildcards: Any) -> int:
        """For `summarize_samples`, which integrates the members itself unless chunk jobs have done so."""
        job = self.plan.job("summarize_samples", dict(wildcards.items()))
        return 4 if job and not job.payload["is_small"] and not job.payload["chunks"] else 1

    def files(self, *targets: str) -> list[str]:
        return self.plan.files(*targets)

    def summarise_what_finished(self) -> None:
        """After a failure the summary and the index would be missing. They list what failed instead."""
        missing = [job for job in self.plan.jobs if not job.wildcards and not os.path.exists(job.outputs[0])]
        ledger.forget([job.name for job in missing])
        for job in missing:
            subprocess.run([self.python, "-P", "-m", "epipipe.stages", job.key], check=False, capture_output=True)
