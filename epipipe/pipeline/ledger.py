"""Keeps one promise: a file in results/ was made from the inputs and the code as they now are.

The ledger records the digest that each job's outputs were made with. Before a run, outputs whose
digest has changed are deleted, so no modification time is trusted, and neither a failure nor a run of
one target can leave an old number beside new ones.
"""

import contextlib
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from epipipe.pipeline import atomic, layout
from epipipe.pipeline.job import REJECTION, Job
from epipipe.pipeline.plan import Plan

Entries = dict[str, dict[str, Any]]


def _read() -> Entries:
    try:
        entries: Entries = json.loads(layout.LEDGER.read_bytes())["jobs"]
    except (OSError, ValueError, KeyError, TypeError):
        return {}
    return entries


def _write(entries: Entries) -> None:
    atomic.write(layout.LEDGER, json.dumps({"format": 1, "jobs": entries}, sort_keys=True))


def _entry(job: Job) -> dict[str, Any]:
    return {"study": job.wildcards.get("study"), "digest": job.digest, "outputs": job.outputs}


def reconcile(plan: Plan) -> bool:
    """Delete what no longer holds, then record what the plan will make. Returns whether a study's jobs changed."""
    before = _read()
    after = {name: entry for name, entry in before.items() if entry["study"] in plan.held}
    after |= {job.name: _entry(job) for job in plan.jobs if job.rule != REJECTION}
    for name in before.keys() | after.keys():
        outputs = {path for entries in (before, after) for path in entries.get(name, {}).get("outputs", [])}
        is_current = before.get(name) == after.get(name)
        for path in map(Path, outputs):
            if not is_current or not _is_whole(path):
                _delete(path)
    if after != before:
        _write(after)
    current = {entry["digest"] for entry in after.values()}
    for mark in layout.CUT_SHORT.glob("*"):
        if mark.name not in current:
            _delete(mark)
    return any(before.get(name) != entry for name, entry in after.items() if entry["study"])


def vouch_for(jobs: Collection[Job]) -> None:
    """Undo `forget`."""
    _write(_read() | {job.name: _entry(job) for job in jobs})


def forget(names: Collection[str]) -> None:
    """Have these jobs' outputs made again by the next run."""
    _write({name: entry for name, entry in _read().items() if name not in names})


def _is_whole(path: Path) -> bool:
    """Snakemake looks at a folder of figures, but not into it."""
    if path.name != "figures" or not path.is_dir():
        return True
    try:
        index = json.loads((path / "index.json").read_bytes())
        return {file for figure in index["figures"] for file in figure["files"]} <= {
            item.name for item in path.iterdir()
        }
    except (OSError, ValueError, KeyError):
        return False


def _delete(path: Path) -> None:
    if path.parts[:1] != layout.RESULTS.parts or ".." in path.parts or len(path.parts) < 2:
        return
    atomic.remove(path)
    atomic.remove(atomic.partial(path))
    with contextlib.suppress(OSError):
        for parent in path.parents[:-2]:
            parent.rmdir()
