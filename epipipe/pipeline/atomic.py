"""Write a file or a folder so that a reader sees all of it or none."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def partial(path: Path) -> Path:
    """Where the output is put together. The name is fixed, so the next attempt clears what a kill left."""
    return path.with_name(f".{path.name}.partial")


def write(path: Path, content: str | bytes, shared: bool = False) -> None:
    """With `shared`, another process may be writing the same file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = partial(path.with_name(f"{path.name}.{os.getpid()}") if shared else path)
    try:
        draft.write_bytes(content.encode("utf-8", "replace") if isinstance(content, str) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def folder(path: Path) -> Iterator[Path]:
    draft = partial(path)
    remove(draft)
    draft.mkdir(parents=True)
    try:
        yield draft
        remove(path)
        draft.replace(path)
    finally:
        remove(draft)
