"""The Snakefile's view of a project: the functions that rules use, and what to do before and after a run."""

import json
import logging
import os
import string
import sys
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from epipipe.model.errors import EpipipeError
from epipipe.pipeline import atomic, layout, ledger, lifetime, plan, retries, warm
from epipipe.pipeline.job import REJECTION, Request, job_name
from epipipe.pipeline.plan import Draft, Plan

Wildcards = Any
FOR_USER = "is_for_user"
"""Marks a record of Snakemake's log that `epipipe run` shows."""

_NO_SUCH_JOB = "(the project has no such study, scenario, sweep or stage)"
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
    flags = [item for item in arguments if item[:1] == "-" and set(item[1:]) <= set("nplSDFfkq")]
    return any(item.startswith(_INSPECTING) for item in arguments) or any(set(item) & set("nlSD") for item in flags)


def tell_user(message: str) -> None:
    logging.getLogger("snakemake.logging").warning(message, extra={FOR_USER: True})


class Project:
    """A job on a cluster parses the Snakefile again. It takes the running plan, whatever was edited since."""

    def __init__(self, workflow: Any, draft_jobs: Callable[[Mapping[str, Any]], Draft]) -> None:
        # Jobs must run where Snakemake does, since their keys hold the versions that are installed there.
        self.python = sys.executable
        self._workflow = workflow
        self._draft_jobs = draft_jobs
        self._requests: Mapping[str, Request] = {}
        self._outputs: dict[str, list[str]] = {}
        self._groups: dict[tuple[str, tuple[str, ...]], dict[tuple[str, ...], list[str]]] = {}
        self._plan: Plan | None = None

    def key(self, rule: str) -> Callable[[Wildcards], list[str]]:
        """The file that holds what the job is given. Its name changes with anything that the job depends on."""

        def find(wildcards: Wildcards) -> list[str]:
            if self._plan is None:
                # The key's name follows from the rule's other inputs, which are being read just now.
                return []
            if job := self._plan.by_name.get(job_name(rule, dict(wildcards.items()))):
                return [str(job.key)]
            return self._outputs.get(job_name(REJECTION, {"study": wildcards.get("study", "")}), [_NO_SUCH_JOB])

        return find

    def given(self, rule: str, field: str, default: object = ()) -> Callable[[Wildcards], Any]:
        """One field of the record that the job is given."""

        def find(wildcards: Wildcards) -> Any:
            request = self._requests.get(job_name(rule, dict(wildcards.items())))
            if request is None or request.given[field] is None:
                return default
            return request.given[field]

        return find

    def every(self, pattern: str) -> Callable[[Wildcards], list[str]]:
        """The planned files of this pattern within the job's own study, scenario or sweep. There may be none."""
        fields = [field for _, field, _, _ in string.Formatter().parse(pattern) if field]

        def find(wildcards: Wildcards) -> list[str]:
            own = dict(wildcards.items())
            shared = tuple(field for field in fields if field in own)
            if (pattern, shared) not in self._groups:
                self._groups[pattern, shared] = self._grouped(pattern, set(fields), shared)
            return list(self._groups[pattern, shared].get(tuple(own[field] for field in shared), []))

        return find

    def results(self, *stages: str) -> Callable[[Wildcards], list[str]]:
        """A target: the outputs of these stages, or of all, without chunks. A faulty study fails any target."""

        def is_wanted(request: Request) -> bool:
            if "chunk" in request.wildcards:
                return False
            return not stages or request.stage in stages or request.rule == REJECTION

        def find(_: Wildcards) -> list[str]:
            return [path for name, job in self._requests.items() if is_wanted(job) for path in self._outputs[name]]

        return find

    def prepare(self) -> None:
        """Once every rule is declared: validate the studies, write the keys, and delete what no longer holds."""
        if not self._workflow.is_main_process:
            warm.forget()
            self._plan = Plan.running()
            self._requests = self._plan.by_name
            self._outputs = {job.name: job.outputs for job in self._plan.jobs}
            return
        executes = not self._workflow.output_settings.dryrun and not only_inspects(sys.argv[1:])
        try:
            lifetime.require_posix()
            lifetime.end_with_owners()
            lifetime.own_children()
            self._lock = lifetime.lock_project() if executes else None
            draft = self._draft_jobs(self._workflow.config)
        except EpipipeError as error:
            print(error, file=sys.stderr, flush=True)
            os._exit(1)
        for notice in draft.notices:
            tell_user(f"Notice: {notice}")
        self._plan = self._joined(draft)
        _write_keys(self._plan, remove_others=executes)
        if executes:
            was_edited = ledger.reconcile(self._plan)
            self._plan.save_as_running()
            if not was_edited:
                retries.try_again(self._plan, tell_user)

    def tell_what_was_cut_short(self) -> None:
        assert self._plan
        for job in retries.cut_short(self._plan):
            tell_user(
                f"Notice: a step of {job.name} ran out of time, so its result is not final. The next run that finds"
                f" no edit tries it again. {retries.ADVICE}"
            )

    def summarise_what_finished(self) -> None:
        """After a failure the summary and the index would be missing. If they were asked for, they list what failed."""
        assert self._plan
        asked = {job.rule.name for job in self._workflow.dag.jobs}
        over_all = [job for job in self._plan.jobs if not job.wildcards and job.rule in asked]
        missing = [job for job in over_all if not all(map(os.path.exists, job.outputs))]
        ledger.forget([job.name for job in missing])
        for job in missing:
            retries.run_alone(job)

    def _joined(self, draft: Draft) -> Plan:
        self._requests = {request.name: request for request in draft.requests}
        for name, request in self._requests.items():
            self._outputs[name] = _paths(self._workflow.get_rule(request.rule).expand_output(request.wildcards)[0])

        def inputs_of(request: Request) -> list[str]:
            return _paths(self._workflow.get_rule(request.rule).expand_input(request.wildcards)[0])

        return plan.join(draft, self._outputs, inputs_of)

    def _grouped(self, pattern: str, fields: set[str], shared: tuple[str, ...]) -> dict[tuple[str, ...], list[str]]:
        groups = defaultdict(list)
        for name, request in self._requests.items():
            if request.wildcards.keys() == fields:
                path = pattern.format(**request.wildcards)
                if path in self._outputs[name]:
                    groups[tuple(request.wildcards[field] for field in shared)].append(path)
        return groups


def _paths(files: Iterable[object]) -> list[str]:
    return [str(file) for file in files]


def _write_keys(plan: Plan, remove_others: bool) -> None:
    present = set(layout.STATE.glob("keys/*"))
    for job in plan.jobs:
        # A rejection's key is always new, so that it is later than any result that the study still has.
        if job.key not in present or job.rule == REJECTION:
            atomic.write(job.key, json.dumps(vars(job)), shared=True)
    if remove_others:
        for key in present - {job.key for job in plan.jobs}:
            key.unlink(missing_ok=True)
