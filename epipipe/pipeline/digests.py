"""Digests of inputs, code and library versions. Snakemake sees none of the last two by itself."""

import ast
import hashlib
import importlib.metadata
import json
import os
import sys
from functools import cache
from pathlib import Path

from epipipe.model import limits

PACKAGE = Path(__file__).resolve().parent.parent
_DISTRIBUTIONS = {
    name: name for name in ["sympy", "mpmath", "numpy", "scipy", "pandas", "pandera", "pydantic", "matplotlib"]
}
_DISTRIBUTIONS |= {name: name for name in ["contourpy", "heyoka", "pygraphviz", "jinja2", "latex2mathml"]}
_DISTRIBUTIONS |= {"flint": "python-flint", "yaml": "PyYAML", "python_calamine": "python-calamine"}
_DISTRIBUTIONS |= {"charset_normalizer": "charset-normalizer"}


def digest(content: object) -> str:
    data = content if isinstance(content, bytes) else json.dumps(content).encode()
    return hashlib.sha256(data).hexdigest()[:32]


def of_file(path: Path) -> str:
    try:
        if not path.is_file():
            return "absent"
        with path.open("rb") as handle:
            return digest(handle.read(limits.TABLE_BYTES + 1))
    except OSError:
        return "unreadable"


def of_folder(folder: Path) -> str:
    """By content alone, so that no modification time can mislead."""
    files = sorted(Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return digest([[str(path), of_file(path)] for path in files])


@cache
def versions() -> dict[str, str]:
    found = {"python": ".".join(map(str, sys.version_info[:2]))}
    for module, distribution in _DISTRIBUTIONS.items():
        try:
            found[module] = importlib.metadata.version(distribution)
        except importlib.metadata.PackageNotFoundError:
            found[module] = "absent"
    return found


@cache
def of_installation() -> str:
    files = sorted([*PACKAGE.rglob("*.py"), *PACKAGE.glob("*/templates/*")])
    return digest([[[str(path.relative_to(PACKAGE)), of_file(path)] for path in files], versions()])


@cache
def _imports(path: Path) -> frozenset[str]:
    names: set[str] = set()
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            names.update([str(node.module), *(f"{node.module}.{alias.name}" for alias in node.names)])
    return frozenset(names)


@cache
def of_stage(stage: str) -> str:
    """The stage's module, all that it imports from the package, their templates, and their libraries."""
    files, libraries = [PACKAGE / "stages" / f"{stage}.py"], {"python"}
    for path in files:
        for name in _imports(path):
            top, *parts = name.split(".")
            module = PACKAGE.joinpath(*parts).with_suffix(".py")
            libraries.add(top)
            if top == PACKAGE.name and parts and module not in files and module.is_file():
                files.append(module)
    templates = {item for path in files if "jinja2" in _imports(path) for item in path.parent.glob("templates/*")}
    packages = {path.with_name("__init__.py") for path in files}
    code = [[str(path.relative_to(PACKAGE)), of_file(path)] for path in sorted({*files, *templates, *packages})]
    return digest([code, {name: version for name, version in versions().items() if name in libraries}])
