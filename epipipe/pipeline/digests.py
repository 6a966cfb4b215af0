"""Digests of inputs, and of the installation as a whole."""

import hashlib
import json
import os
import sys
from functools import cache
from pathlib import Path

from epipipe.model import limits
from epipipe.pipeline.installation import PACKAGE

_NOT_CODE = ("__pycache__", "bundled", "examples")


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:32]


def of_file(path: Path) -> str:
    try:
        if not path.is_file():
            return "absent"
        if path.stat().st_size > limits.DATA_BYTES:
            return "too large to be read"
        with path.open("rb") as handle:
            return hashlib.file_digest(handle, "sha256").hexdigest()[:32]
    except OSError:
        return "unreadable"


def of_folder(folder: Path) -> str:
    """By content alone, so that no modification time can mislead."""
    files = sorted(Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return digest([[str(path), of_file(path)] for path in files])


@cache
def version_of(library: str) -> str:
    import importlib.metadata

    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        return "absent"


@cache
def of_package_files() -> dict[Path, str]:
    """Every module, template and catalogue."""
    found = []
    for parent, folders, names in os.walk(PACKAGE):
        folders[:] = [name for name in folders if name not in _NOT_CODE]
        found += [Path(parent, name) for name in names if not name.startswith(".")]
    return {path: of_file(path) for path in sorted(found)}


@cache
def of_libraries() -> str:
    """Changes when any library is installed, removed or upgraded, since its folder of metadata bears its version."""
    installed = []
    for folder in sys.path:
        if os.path.isdir(folder):
            installed += sorted(name for name in os.listdir(folder) if name.endswith((".dist-info", ".egg-info")))
    return digest([sys.version, installed])


@cache
def of_installation() -> str:
    files = [[str(path.relative_to(PACKAGE)), content] for path, content in of_package_files().items()]
    return digest([files, of_libraries()])
