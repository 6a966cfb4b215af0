"""What is slow to work out before a run is kept under a fingerprint of all that it depends on."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from epipipe.pipeline import atomic, digests, layout

Json = dict[str, Any]


@dataclass(frozen=True)
class Kept:
    """`inputs` gives what the content depends on, beside the installation."""

    name: str
    inputs: Callable[[], object] = tuple

    @property
    def path(self) -> Path:
        return layout.STATE / "plans" / self.name

    def read(self) -> Json | None:
        try:
            kept = json.loads(self.path.read_bytes())
            return kept["content"] if kept["fingerprint"] == self._fingerprint() else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def read_or(self, compute: Callable[[], Json]) -> Json:
        content = self.read()
        if content is not None:
            return content
        fingerprint = self._fingerprint()
        text = json.dumps({"fingerprint": fingerprint, "content": compute()})
        # A file that was saved while it was being read must not be remembered under its earlier digest.
        if fingerprint == self._fingerprint():
            atomic.write(self.path, text, shared=True)
        return json.loads(text)["content"]

    def _fingerprint(self) -> str:
        return digests.digest([self.inputs(), digests.of_installation()])
