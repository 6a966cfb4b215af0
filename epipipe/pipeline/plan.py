"""Every job of a project. The stages say which jobs there are, and the rules say what feeds what."""

import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter

from epipipe.pipeline import atomic, digests, layout
from epipipe.pipeline.job import Job, Request

_RUNNING = layout.STATE / "running"


@dataclass(frozen=True)
class Draft:
    """The jobs before the rules have joined them. `code` has the digest of each stage's code and libraries.

    `held` are studies that do not run, being faulty or not selected. Their earlier results are kept.
    """

    requests: list[Request]
    code: Mapping[str, str]
    held: list[str]
    notices: list[str]


@dataclass(frozen=True)
class Plan:
    """Each job comes after those that it reads from."""

    jobs: list[Job]
    held: list[str]

    @cached_property
    def by_name(self) -> dict[str, Job]:
        return {job.name: job for job in self.jobs}

    def after(self, job: Job) -> list[Job]:
        """The jobs that read its outputs, directly or through others."""
        reached, files = [], set(job.outputs)
        for other in self.jobs:
            if not files.isdisjoint(other.inputs):
                reached.append(other)
                files.update(other.outputs)
        return reached

    def save_as_running(self) -> None:
        atomic.write(_RUNNING, json.dumps({"jobs": [vars(job) for job in self.jobs], "held": self.held}))

    @classmethod
    def running(cls) -> "Plan":
        data = json.loads(_RUNNING.read_bytes())
        return cls([Job(**job) for job in data["jobs"]], data["held"])


def join(draft: Draft, outputs: Mapping[str, list[str]], inputs_of: Callable[[Request], Iterable[str]]) -> Plan:
    """`outputs` are by job name."""
    requests = {request.name: request for request in draft.requests}
    maker = {path: name for name, paths in outputs.items() for path in paths}
    inputs = {name: list(dict.fromkeys(inputs_of(request))) for name, request in requests.items()}
    for name, paths in inputs.items():
        if unmade := [path for path in paths if path not in maker]:
            raise LookupError(f"The rule of {name} reads {unmade[0]}, but no stage plans a job that makes it.")
    earlier = {name: sorted({maker[path] for path in paths}) for name, paths in inputs.items()}
    jobs: dict[str, Job] = {}
    for name in TopologicalSorter(earlier).static_order():
        request = requests[name]
        own = [vars(request), draft.code[request.stage], inputs[name], outputs[name]]
        digest = digests.digest([own, [jobs[other].digest for other in earlier[name]]])
        jobs[name] = Job(**vars(request), inputs=inputs[name], outputs=outputs[name], digest=digest)
    return Plan(list(jobs.values()), draft.held)
