"""Bring the catalogues in step with the source: python -m epipipe.language.update [NEW_LANGUAGE ...]."""

import ast
import re
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from babel.messages.catalog import Catalog
from babel.messages.pofile import read_po, write_po

from epipipe.language.catalogue import FOLDER, STORED

PACKAGE = FOLDER.parent
_MODULES = ("epipipe.model.phrases", "epipipe.language.catalogue", "epipipe.report.wording")
_CONTEXTS = {"phrase": STORED} | dict.fromkeys(("words", "marked", "text", "say", "aside"))


def _templates_in(path: Path) -> Iterator[tuple[str | None, str]]:
    nodes = list(ast.walk(ast.parse(path.read_bytes())))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom) and node.module in _MODULES]
    marking = _CONTEXTS.keys() & {alias.name for node in imports for alias in node.names}
    calls = [node for node in nodes if isinstance(node, ast.Call) and node.args]
    for call in sorted(calls, key=lambda node: (node.lineno, node.col_offset)):
        function, first = getattr(call.func, "id", ""), call.args[0]
        if function not in marking or not isinstance(first, ast.Constant) or not isinstance(first.value, str):
            continue
        # A template of placeholders and mathematics alone is the same in every language.
        if re.search(r"[A-Za-z]{2}", re.sub(r"\$[^$]+\$|\{[^{}]*\}", "", first.value)):
            yield _CONTEXTS[function], first.value


def templates() -> dict[tuple[str | None, str], str]:
    """Each template with its context, and the first file that holds it."""
    found: dict[tuple[str | None, str], str] = {}
    for path in sorted(PACKAGE.rglob("*.py")):
        for key in _templates_in(path):
            found.setdefault(key, path.relative_to(PACKAGE).as_posix())
    return found


def read(code: str) -> Catalog:
    path = FOLDER / f"{code}.po"
    if not path.is_file():
        return Catalog(code, project="epipipe", header_comment="# Reports and figures of epipipe.", fuzzy=False)
    with path.open("rb") as handle:
        return read_po(handle)


def _fixed_parts(template: str) -> Counter[str]:
    """The placeholders, the mathematics and the quoted keys, which a translation must keep."""
    return Counter(re.findall(r'\$[^$]+\$|"[^"]+"|\{[^{}]*\}', template))


def faults(code: str) -> list[str]:
    catalogue, wanted, found = read(code), templates(), []
    for context, template in wanted:
        message = catalogue.get(template, context)
        if message is None or not message.string or message.fuzzy:
            found.append(f"{code}.po has no translation of: {template}")
        elif _fixed_parts(str(message.string)) != _fixed_parts(template):
            found.append(f"{code}.po changes a placeholder, a formula or a quoted key of: {template}")
    unused = [message.id for message in catalogue if message.id and (message.context, message.id) not in wanted]
    return found + [f"{code}.po translates what the source no longer has: {template}" for template in unused]


def write(code: str, catalogue: Catalog) -> None:
    with (FOLDER / f"{code}.po").open("wb") as handle:
        write_po(handle, catalogue, width=120, ignore_obsolete=True, include_lineno=False)


def update(code: str) -> None:
    """A template that changed keeps its old translation, marked fuzzy until someone has reread it."""
    catalogue, source = read(code), Catalog()
    for (context, template), file in templates().items():
        source.add(template, context=context, locations=[(file, 0)])
    catalogue.update(source, update_creation_date=False)
    for message in catalogue:
        # Babel takes "95% of" for a printf format, and editors would then refuse its translation.
        message.flags -= {"python-format", "python-brace-format"}
    write(code, catalogue)


if __name__ == "__main__":
    for language in sorted({*sys.argv[1:], *(path.stem for path in FOLDER.glob("*.po"))}):
        update(language)
        print("\n".join(faults(language)) or f"{language}.po is complete.")
