"""The code and the libraries that a stage depends on, found from its imports. Snakemake sees neither by itself."""

import ast
import importlib.metadata
import re
import sys
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from epipipe.pipeline import digests
from epipipe.pipeline.installation import PACKAGE

# The calls that take an optional library's name as text.
_LOOKUPS = re.compile(r"""\b(?:import_module|find_spec)\(\s*["']([\w.]+)["']""")


def of_stage(stage: str) -> str:
    """A digest of the stage's module, all that it imports from the package, their data files, and their libraries."""
    modules = modules_behind(f"{PACKAGE.name}.stages.{stage}")
    files = sorted({*modules, *_data_files({path.parent for path in modules})})
    code = [[str(path.relative_to(PACKAGE)), digests.of_package_files()[path]] for path in files]
    return digests.digest([code, sys.version_info[:2], libraries_behind(modules)])


def modules_behind(name: str) -> set[Path]:
    found: set[Path] = set()
    waiting = [name]
    while waiting:
        for path in _files_run_by(waiting.pop()):
            if path not in found:
                found.add(path)
                waiting += _imports(path)
    return found


def libraries_behind(modules: Iterable[Path]) -> dict[str, str]:
    """The version of each installed library that the modules import, and of all that those require."""
    imported = {name.partition(".")[0] for path in modules for name in _imports(path)}
    waiting = [library for name in imported - {PACKAGE.name} for library in _providers().get(name, [])]
    versions: dict[str, str] = {}
    while waiting:
        library = re.sub(r"[-_.]+", "-", waiting.pop()).lower()
        if library not in versions:
            versions[library], required = _metadata(library)
            waiting += required
    return dict(sorted(versions.items()))


@cache
def _files_run_by(name: str) -> list[Path]:
    """Importing a module also runs the `__init__.py` of each package above it."""
    top, *parts = name.split(".")
    if top != PACKAGE.name:
        return []
    candidates = [PACKAGE.joinpath(*parts[:depth], "__init__.py") for depth in range(len(parts) + 1)]
    candidates.append(PACKAGE.joinpath(*parts).with_suffix(".py"))
    return [path for path in candidates if path in digests.of_package_files()]


def _data_files(folders: set[Path]) -> Iterator[Path]:
    """A template or a catalogue belongs to the nearest package above it."""
    files = digests.of_package_files()
    for path in files:
        if path.suffix != ".py":
            home = next(parent for parent in path.parents if parent / "__init__.py" in files)
            if home in folders:
                yield path


@cache
def _imports(path: Path) -> list[str]:
    text = path.read_text(encoding="utf-8")
    # The package itself looks up the API, which no job uses.
    names = [] if path == PACKAGE / "__init__.py" else _LOOKUPS.findall(text)
    package = path.parent.relative_to(PACKAGE.parent).parts
    for node in _statements(ast.parse(text)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            module = ".".join(filter(None, [*above, node.module]))
            names += [module, *(f"{module}.{alias.name}" for alias in node.names)]
    return names


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    """At any depth, but for those that only a type checker reads."""
    is_for_types = isinstance(node, ast.If) and isinstance(node.test, ast.Name) and node.test.id == "TYPE_CHECKING"
    for field in ("body", "orelse", "handlers", "finalbody", "cases"):
        if not (is_for_types and field == "body"):
            for statement in getattr(node, field, []):
                yield statement
                yield from _statements(statement)


@cache
def _providers() -> dict[str, list[str]]:
    """Module to libraries. `importlib.metadata.packages_distributions` takes ten times as long."""
    providers: dict[str, list[str]] = {}
    for library in importlib.metadata.distributions():
        listing = library.read_text("RECORD") or ""
        modules = set(re.findall(r"(?m)^(\w+)(?:/|\.[^/,]+,)", listing))
        modules.update((library.read_text("top_level.txt") or "").split())
        name = library.name
        for module in modules - {"__pycache__"}:
            providers.setdefault(module, []).append(name)
    return providers


@cache
def _metadata(library: str) -> tuple[str, list[str]]:
    """Its version, and what it requires without any extra."""
    try:
        metadata = importlib.metadata.metadata(library)
    except importlib.metadata.PackageNotFoundError:
        return "absent", []
    required = [line for line in metadata.get_all("Requires-Dist") or [] if "extra" not in line.partition(";")[2]]
    return metadata["Version"], [re.split(r"[^\w.-]", line)[0] for line in required]
