"""One job of the pipeline, and the key that says exactly what it depends on."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epipipe.pipeline import digests, layout
from epipipe.pipeline.rules import RULES


@dataclass(frozen=True)
class Job:
    """`payload` is the job's own slice of the input, normalised. `inputs` are outputs of earlier jobs.

    `digest` covers the payload, the stage's code and libraries, and the digests of those earlier jobs.
    """

    rule: str
    wildcards: dict[str, str]
    payload: dict[str, Any]
    inputs: list[str]
    digest: str

    @classmethod
    def create(
        cls, rule: str, wildcards: dict[str, str], payload: dict[str, Any], needs: Iterable["Job"] = ()
    ) -> "Job":
        earlier = list(needs)
        digest = digests.digest(
            [rule, wildcards, payload, digests.of_stage(RULES[rule].stage), [job.digest for job in earlier]]
        )
        return cls(rule, wildcards, payload, [path for job in earlier for path in job.outputs], digest)

    @property
    def name(self) -> str:
        return job_name(self.rule, self.wildcards)

    @property
    def outputs(self) -> list[str]:
        return [pattern.format(**self.wildcards) for pattern in RULES[self.rule].outputs]

    @property
    def key(self) -> Path:
        """Named by its digest, so that writing one can never invalidate anything."""
        return layout.STATE / "keys" / f"{self.digest}.key"


def job_name(rule: str, wildcards: Mapping[str, str]) -> str:
    where = "/".join(wildcards[name] for name in ("study", "scenario", "sweep", "chunk") if name in wildcards)
    return f"{rule} {where}".strip()
