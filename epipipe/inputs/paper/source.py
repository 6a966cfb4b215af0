"""A paper as lines of text, whichever format it came in."""

import importlib.util
import io
import re
import subprocess
import zipfile
from dataclasses import dataclass
from pathlib import Path

from epipipe.inputs.pasted.extracted import with_glyphs_restored
from epipipe.inputs.text import Remarks, decode, read_bytes
from epipipe.model import limits
from epipipe.model.errors import EpipipeError, InputError

SUFFIXES = (".tex", ".md", ".markdown", ".txt", ".docx")
_GROUP = r"\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}"
_MACRO = re.compile(
    r"\\(?:(?:re)?newcommand\*?|providecommand|def) *\{?\\([A-Za-z]+)\}? *"
    rf"(?:\[(\d)\](?:\[([^\]]{{0,50}})\])?|((?:#\d)*)) *{_GROUP}"
)
# The derivatives of the packages physics, derivative and commath.
_PACKAGE_MACROS = dict.fromkeys(("dv", "odv", "od", "derivative"), (2, r"\frac{d#1}{d#2}"))
_HIDDEN = re.compile(r"(?s)\\begin\{comment\}.*?(\\end\{comment\}|\Z)|\\iffalse\b.*?(\\(fi|else)\b|\Z)")
_ITALIC = re.compile(r"(?<![\w)}^{*\\])(\*{1,3})(?=[^\s*])([^*\n]{1,200}?)(?<=[^\s^{\\])\1(?![\w(])")
_MOST_MACROS = 200
_PANDOC_SECONDS = 120


@dataclass(frozen=True)
class Paper:
    """`is_converted` says that the lines are those of a conversion, which the user has not seen."""

    path: Path
    text: str
    is_converted: bool = False
    notices: tuple[str, ...] = ()

    @property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    @property
    def title(self) -> str:
        found = re.search(rf"\\title(?:\[[^\]]*\])?{_GROUP}", self.text)
        if not found and self.path.suffix.lower() == ".tex":
            return ""
        text = found[1] if found else self.text.strip().partition("\n\n")[0]
        title = " ".join(re.sub(r"\\[A-Za-z]+|[*#${}\\]", "", text[:1000]).split())
        return "" if len(title) > 200 or "=" in title else title


def read_paper(path: Path) -> Paper:
    if path.suffix.lower() == ".docx":
        return Paper(path, _from_word(path), is_converted=True)
    remarks = Remarks()
    # Extracted text has control characters where a glyph was lost. The equation that holds one is then refused.
    text = decode(_without_stray_bytes(read_bytes(path, limits.PAPER_BYTES)), path, remarks, control="\ufffd")
    text = with_glyphs_restored(text)
    if path.suffix.lower() == ".tex":
        text = _HIDDEN.sub(lambda found: "\n" * found[0].count("\n"), re.sub(r"(?<!\\)%.*", "", text))
        text = without_macros(text)
        if parts := re.findall(r"\\(?:input|include)\{([^{}]{1,80})\}", text):
            remarks.notices.append(f"{path}: the files that it includes were not read: {', '.join(parts[:10])}.")
    return Paper(path, text, notices=tuple(remarks.notices))


def _without_stray_bytes(data: bytes) -> bytes:
    """One damaged byte must not turn every Greek letter of a UTF-8 text into those of a code page."""
    text = data.decode("utf-8", "replace")
    lost = text.count("\ufffd")
    whole = len(text) - len(text.encode("ascii", "ignore")) - lost
    return text.encode() if 0 < lost <= whole / 2 and b"\0" not in data[:400] and lost < 10 else data


def without_macros(text: str) -> str:
    """The author's own commands, written out. Each line keeps its number."""
    macros = dict(_PACKAGE_MACROS)
    defaults: dict[str, str] = {}
    for found in list(_MACRO.finditer(text))[:_MOST_MACROS]:
        macros[found[1]] = int(found[2] or len(found[4] or "") // 2), found[5].replace("\n", " ")[:500]
        if found[3] is not None:
            defaults[found[1]] = found[3]
    text = _MACRO.sub(lambda found: "\n" * found[0].count("\n"), text)
    call = re.compile(rf"\\({'|'.join(macros)})(?![A-Za-z])")
    argument = re.compile(rf" *{_GROUP}| *(\\[A-Za-z]+|\w)")
    for _ in range(3):
        parts, position, size = [], 0, len(text)
        while size < 2 * limits.PAPER_BYTES and (found_call := call.search(text, position)):
            count, body = macros[found_call[1]]
            end = found_call.end()
            for index in range(1, count + 1):
                if index == 1 and found_call[1] in defaults:
                    option = re.match(r"\[([^\]]*)\]", text[end : end + 100])
                    body = body.replace("#1", f" {option[1] if option else defaults[found_call[1]]}")[:5000]
                    end += option.end() if option else 0
                elif given := argument.match(text, end, end + 1000):
                    body, end = body.replace(f"#{index}", f" {given[1] or given[2] or ''}")[:5000], given.end()
            parts += [text[position : found_call.start()], body.replace("\n", " ")]
            parts.append(
                "\n" * text.count("\n", found_call.end(), end) or (" " if text[end : end + 1].isalpha() else "")
            )
            position, size = end, size + len(body)
        text = "".join([*parts, text[position:]])
    return text


def _from_word(path: Path) -> str:
    if importlib.util.find_spec("pypandoc") is None:
        raise EpipipeError('A Word file needs the extra "word". Install it with: pip install pypandoc-binary')
    import pypandoc

    data = read_bytes(path, limits.UNPACKED_WORKBOOK_BYTES)
    unreadable = InputError(f"{path}: cannot be read as a Word file. Open it in Word, and save it again as .docx.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError) as error:
        raise unreadable from error
    if size > 4 * limits.UNPACKED_WORKBOOK_BYTES:
        raise InputError(f"{path}: is too large when unpacked. Copy the chapter with the model to a file of its own.")
    # Pandoc writes a table with merged cells as HTML, and any other with pipes. Both are read.
    target = "markdown_strict+pipe_tables+tex_math_dollars"
    command = [pypandoc.get_pandoc_path(), "--sandbox", "--from=docx", f"--to={target}", "--wrap=none"]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_PANDOC_SECONDS, check=True)
    except subprocess.SubprocessError as error:
        raise unreadable from error
    if len(done.stdout) > limits.PAPER_BYTES:
        raise InputError(f"{path}: holds too much text. Copy the chapter with the model to a file of its own.")
    text = decode(done.stdout, path, Remarks(), control="\ufffd")
    # Outside mathematics, pandoc escapes a star that was typed. The others are italics, which break up names.
    return re.sub(r"(\\.|\$\$[^$]*\$\$|\$[^$\n]*\$)|\*", lambda found: found[1] or "", text)


def without_styles(text: str) -> str:
    """Text from Markdown or HTML, with indices and powers as LaTeX has them, and no bold or italic."""
    text, count = _ITALIC.subn(r"\2", text)
    if count:
        text = re.sub(r"(?<=\))\*([^\W\d]{1,4})\*(?![\w(])", r"\1", text)
    if re.search(r"</?(su[bp]|em|strong|i|b|p|span|br)\b", text):
        text = re.sub(r"<sub>([^<]*)</sub>", r"_{\1}", re.sub(r"</?(em|strong|i|b|p|span|br)\b[^<>]*>", "", text))
        text = re.sub(r"<sup>([^<]*)</sup>", r"^{\1}", text)
    for entity, character in (("&lt;", "<"), ("&gt;", ">"), ("&nbsp;", " "), ("&amp;", "&"), ("\\*", "*")):
        text = text.replace(entity, character)
    return text
