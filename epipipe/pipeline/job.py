"""One job of the pipeline, and the key that says exactly what it depends on."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epipipe.pipeline import layout

REJECTION = "reject_study"
_NAME_ORDER = ("study", "scenario", "sweep")


@dataclass(frozen=True)
class Request:
    """A job as its stage asks for it. `given` is the stored form of its own slice of the input, normalised.

    `stage` is a module of epipipe.stages, with a function named after the rule.
    """

    rule: str
    stage: str
    wildcards: dict[str, str]
    given: dict[str, Any]

    @property
    def name(self) -> str:
        return job_name(self.rule, self.wildcards)


@dataclass(frozen=True)
class Job(Request):
    """A request with the files that its rule names. `inputs` are outputs of earlier jobs.

    `digest` covers what it is given, the stage's code and libraries, and the digests of those earlier jobs.
    """

    inputs: list[str]
    outputs: list[str]
    digest: str

    @property
    def key(self) -> Path:
        """Named by its digest, so that writing one can never invalidate anything."""
        return layout.STATE / "keys" / f"{self.digest}.key"

    @property
    def cut_short_mark(self) -> Path:
        """Exists while the outputs are those of an attempt in which a step ran out of time."""
        return layout.CUT_SHORT / self.digest


def job_name(rule: str, wildcards: Mapping[str, str]) -> str:
    names = [name for name in _NAME_ORDER if name in wildcards] + sorted(wildcards.keys() - set(_NAME_ORDER))
    return f"{rule} {'/'.join(wildcards[name] for name in names)}".strip()
