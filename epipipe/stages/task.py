"""A running job: the files that it reads and writes."""

import csv
import json
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from epipipe.pipeline import atomic
from epipipe.pipeline.formats import Json, csv_text, json_text, plain
from epipipe.pipeline.job import Job


@dataclass(frozen=True)
class Task:
    """A `pattern` is a path with wildcards, such as those of `layout`. `others` fill in or replace the job's own."""

    job: Job
    threads: int = 1

    @property
    def name(self) -> str:
        return self.job.name

    @property
    def wildcards(self) -> dict[str, str]:
        return self.job.wildcards

    def path(self, pattern: str, **others: object) -> Path:
        """Only files that the rule names, since any other would escape the job's digest and could go stale."""
        path = Path(pattern.format(**self.wildcards | others))
        if self._declared.isdisjoint([path, *path.parents]):
            raise LookupError(f"the rule {self.job.rule} in workflow/rules names {path} as no input or output")
        return path

    def has(self, pattern: str, **others: object) -> bool:
        """Whether the rule names this file for this job."""
        return Path(pattern.format(**self.wildcards | others)) in self._declared

    def read(self, pattern: str, **others: object) -> Json:
        content: Json = json.loads(self.path(pattern, **others).read_bytes())
        return content

    def read_if_there(self, pattern: str, **others: object) -> Json | None:
        """None if the study has no such job, or if it failed."""
        if self.has(pattern, **others) and self.path(pattern, **others).is_file():
            return self.read(pattern, **others)
        return None

    def read_table(self, pattern: str, **others: object) -> dict[str, list[float]]:
        with self.path(pattern, **others).open(encoding="utf-8", newline="") as handle:
            header, *rows = csv.reader(handle)
        return {name: [float(row[index] or "nan") for row in rows] for index, name in enumerate(header)}

    def write(self, pattern: str, content: Json) -> None:
        atomic.write(self.path(pattern), json_text(plain(content)))

    def write_table(self, pattern: str, columns: Mapping[str, Any]) -> None:
        atomic.write(self.path(pattern), csv_text(columns))

    def progress(self) -> Callable[[float], None]:
        """Tells the share done, every few seconds."""
        last = time.monotonic()

        def tell(share: float) -> None:
            nonlocal last
            if time.monotonic() - last > 3:
                last = time.monotonic()
                print(f"        {self.name}: {share:.0%}", flush=True)

        return tell

    @cached_property
    def _declared(self) -> set[Path]:
        return {Path(path) for path in (*self.job.inputs, *self.job.outputs)}
