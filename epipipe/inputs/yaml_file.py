"""Read YAML as text, lists and mappings that remember their lines.

No scalar is given a type here, so `no`, `8e-8` and `1.6800` arrive as typed.
"""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from epipipe.inputs.text import Remarks, decode, read_bytes
from epipipe.model import limits
from epipipe.model.errors import InputError
from epipipe.model.names import quoted

Place = tuple[str | int, ...]
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_CURLY = re.compile(r"""(^|[\[{,]|[:-] )( *)[“„‘”]([^“”"\n]*?)[”“’](?= *(?:$|[,:\]}#]))""", re.MULTILINE)
_ENTRY = re.compile(r"""( *(?:- +)?[^\s:#{\["'][^:#{]*?):( *)(\S.*?)( +#.*)?""")
_REPAIRS = 400


@dataclass(frozen=True)
class Document:
    path: Path
    data: Any
    lines: dict[Place, int]

    def at(self, *place: str | int) -> str:
        """The file and line of a key, or of the nearest key above it that the file has."""
        while place and place not in self.lines:
            place = place[:-1]
        return f"{self.path}, line {self.lines[place]}" if place else str(self.path)


def read_yaml(path: Path, remarks: Remarks, pasted: tuple[str, Collection[str]] | None = None) -> Document:
    """`pasted` has a key under which text may be pasted as it is, and the keys at which that text ends."""
    text = decode(read_bytes(path, limits.YAML_BYTES), path, remarks)
    text = _CURLY.sub(lambda found: found[1] + found[2] + json.dumps(found[3], ensure_ascii=False), text)
    # Markdown's fences come along with text that is copied from a page.
    lines = ["" if re.fullmatch(r"\s*```\w*\s*", line) else line.expandtabs(4) for line in text.split("\n")]
    block_lines = _mark_block(lines, *pasted) if pasted else {}
    repaired: set[int] = set()
    first_error = None
    while True:
        builder = _Builder(path, yaml.parse("\n".join(lines), Loader=_LOADER))
        try:
            data = builder.document()
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            line = min(mark.line if mark else 0, len(lines) - 1)
            if first_error is None or line > first_error[0] + 1:
                first_error = line, error
            if len(repaired) * len(text) > _REPAIRS * 50_000 or not _repair(lines, line, repaired):
                raise InputError(
                    _mixed_indents(path, text, first_error[0]) or _explained(path, first_error[1])
                ) from error
        else:
            remarks.faults += builder.faults
            return Document(path, data or {}, builder.lines | block_lines)


def _mark_block(lines: list[str], key: str, keys: Collection[str]) -> dict[Place, int]:
    """Make pasted text a literal block, whatever its indentation and though it lacks the `|`. Returns its line."""
    opening = re.compile(rf"{key}: *([|>][-+]?)? *(#.*)?")
    start = next((index for index, line in enumerate(lines) if opening.fullmatch(line)), None)
    if start is None:
        return {}
    next_key = re.compile(rf"({'|'.join(keys)}) *:(?!=)|[a-z_]+:( |$)|---")
    end = next((index for index in range(start + 1, len(lines)) if next_key.match(lines[index])), len(lines))
    filled = [index for index in range(start + 1, end) if lines[index].strip()]
    first = next((lines[index].strip() for index in filled if not lines[index].lstrip().startswith("#")), "")
    is_mapping = re.match(r"""[^=#%]*:( |$)|[\w'/]+:[^=]|- |["'\[]|\{[^█■]""", first) and not first.startswith(
        ("def ", ">")
    )
    if not first or (is_mapping and not re.match(rf"{key}: *[|>]", lines[start])):
        return {}
    if not re.match(rf"{key}: *[|>]", lines[start]) and not re.search(r"=|<-|^[\\$%>]|^(def|function|with)\b", first):
        return {}
    lines[start] = f"{key}: |1"
    lines[start + 1 : end] = [f" {line}" for line in lines[start + 1 : end]]
    return {(key, 0): filled[0] + 1}


def _repair(lines: list[str], index: int, repaired: set[int]) -> bool:
    """Mend a line that has one reading but is not YAML: `title: A: b`, `S: - beta*S`, `S:-beta*S`, `[I_{h}]`."""
    for at in (index - 1, index):
        found = _ENTRY.fullmatch(lines[at].rstrip()) if at >= 0 and at not in repaired else None
        if not found:
            continue
        key, gap, value = found[1], found[2], found[3]
        if at == index and re.fullmatch(r"\[(\w+(\{\w+\}|\[\w+\])?(, *|(?=\])))+\]", value):
            lines[at] = f"{key}: {json.dumps([name.strip() for name in value[1:-1].split(',')])}"
            repaired.add(at)
            return True
        is_text = re.match(
            r"[-*@`%] ?|\[.*\]\s*[^\s,\]]|\{[^:]*\}\s*[^\s,}\]]|[^\[{\"'|>&!].*:( |$)|\"[^\"]*\" *\w", value
        )
        if (not gap and not value.startswith("/")) or (at == index and is_text):
            lines[at] = f"{key}: {json.dumps(value, ensure_ascii=False) if is_text else value}"
            repaired.add(at)
            return True
    return False


def _mixed_indents(path: Path, text: str, index: int) -> str:
    """A tab has no fixed width, so one beside spaces is the likely cause of an error on that line or the one after."""
    lines = text.split("\n")
    tabbed = [at + 1 for at in (index - 1, index) if at >= 0 and re.match(r" *\t", lines[at])]
    if not tabbed or not re.search(r"(?m)^ +[^\s#]", text):
        return ""
    return f"{path}, line {tabbed[0]}: this line is indented with a tab, and others with spaces. Use spaces for all."


def _explained(path: Path, error: yaml.YAMLError) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or not error.problem_mark:
        return f"{path}: holds a character that YAML does not allow. Save the file as plain UTF-8 text."
    unclosed = error.context_mark and re.search("flow|quoted|simple key", error.context or "")
    mark = error.context_mark if unclosed and error.context_mark else error.problem_mark
    return (
        f"{path}, line {mark.line + 1}: this is not valid YAML ({error.problem}). Check the indentation, "
        'write "key: value" with a space, and put quotes round text that holds : , [ ] { } or #.'
    )


class _Builder:
    """Builds from parser events, so that the limits hold before an alias is ever expanded."""

    def __init__(self, path: Path, events: Iterator[yaml.Event]) -> None:
        self.path, self.events = path, events
        self.lines: dict[Place, int] = {}
        self.faults: list[str] = []
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.size = 0

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                node = self.node(event, ())
                if data and node:
                    raise self.refusal(event, "a second document starts here. Remove the --- above it.")
                data = data or node
        return data

    def refusal(self, event: yaml.Event, message: str) -> InputError:
        return InputError(f"{self.path}, line {_line(event)}: {message}")

    def node(self, event: Any, place: Place) -> Any:
        before = self.size
        self.size += 1
        if len(place) > limits.YAML_DEPTH:
            raise self.refusal(event, f"nested over {limits.YAML_DEPTH} deep. Check the brackets.")
        if getattr(event, "tag", None):
            raise self.refusal(event, "YAML tags are not read. Put quotes round text that starts with !.")
        value: Any
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refusal(event, f"*{event.anchor} refers to nothing above. Remove the *.")
            value, size = self.anchors[event.anchor]
            self.size += size
        elif isinstance(event, yaml.ScalarEvent):
            value = event.value.encode(errors="replace").decode().strip()
            self.size += len(value) // 100
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                self.lines[(*place, len(value))] = _line(item)
                value.append(self.node(item, (*place, len(value))))
        else:
            value = self.mapping(place)
        if self.size > limits.YAML_NODES:
            raise self.refusal(
                event, f"the file holds over {limits.YAML_NODES:,} items, with its aliases expanded. Shorten it."
            )
        if event.anchor:
            self.anchors[event.anchor] = value, self.size - before
        return value

    def mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.node(event, (*place, 0))
            if not isinstance(key, str):
                raise self.refusal(event, "a key must be plain text. Remove the brackets round it.")
            if key in mapping:
                self.faults.append(
                    f"{self.path}, line {_line(event)}: {quoted(key)} is already given on line "
                    f"{self.lines[(*place, key)]}. Remove one of the two."
                )
            self.lines[(*place, key)] = _line(event)
            mapping[key] = self.node(next(self.events), (*place, key))
        return mapping.pop("<<") | mapping if isinstance(mapping.get("<<"), dict) else mapping


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
