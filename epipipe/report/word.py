"""A document as a Word file, with equations that can be edited. pandoc writes it from its own tree of elements."""

import importlib.util
import io
import itertools
import json
import os
import re
import subprocess
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from markupsafe import escape

from epipipe.language.catalogue import current
from epipipe.model.errors import EpipipeError
from epipipe.report.document import (
    Block,
    Bullets,
    Document,
    Equation,
    Figure,
    Heading,
    Math,
    Paragraph,
    Span,
    Styled,
    Table,
    Text,
    Theorem,
    finished,
    plain_text,
    spans,
    unfolded,
)
from epipipe.report.word_maths import for_word, is_wide, lines_of
from epipipe.report.wording import proof_of, statement_of, words

Element = dict[str, Any]
_TEMPLATES = Path(__file__).with_name("templates")
_REFERENCE_PARTS = {
    "word/styles.xml": "word_styles.xml",
    "word/document.xml": "word_document.xml",
    "word/footer1.xml": "word_footer.xml",
    "word/_rels/document.xml.rels": "word_relationships.xml",
}
_PLAIN: list[Any] = ["", [], []]
_STYLES = {"strong": "Strong", "emphasis": "Emph", "illustrative": "Superscript"}
_POWER_OF_TEN = re.compile(r"(-?[\d.{,}]+) \\times 10\^\{(-?\d+)\}")
_NOT_IN_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")
# The earliest time that a zip file can hold, so that the same report has the same bytes.
_EPOCH = "315532800"
_MOST_KEPT_ROWS = 8
_PAGE_INCHES = (6.3, 8.2)


def is_installed() -> bool:
    return importlib.util.find_spec("pypandoc") is not None


def _element(kind: str, content: object) -> Element:
    return {"t": kind, "c": content}


def _styled(style: str, blocks: Iterable[Element]) -> Element:
    return _element("Div", [["", [], [["custom-style", style]]], list(blocks)])


def _raw(markup: str) -> Element:
    return _element("RawInline", ["openxml", markup])


def _span(span: Span) -> Element:
    if isinstance(span, Math) and (number := _POWER_OF_TEN.fullmatch(span.latex)):
        # As text it can wrap in a narrow cell, where a formula would lose its exponent.
        digits, exponent = (re.sub("[{}]", "", part).replace("-", "−") for part in number.groups())
        raised = _element("Superscript", [_element("Str", exponent)])
        return _element("Span", [_PLAIN, [_element("Str", f"{digits}×10"), raised]])
    if isinstance(span, Math):
        return _element("Math", [{"t": "InlineMath"}, for_word(span.latex)])
    text = _NOT_IN_XML.sub(" ", plain_text(span))
    if not isinstance(span, Styled):
        return _element("Str", text)
    if span.style == "code":
        return _element("Code", [_PLAIN, text])
    return _element(_STYLES.get(span.style, "SmallCaps"), [_element("Str", text)])


def _inline(content: Text) -> list[Element]:
    return [_span(span) for span in spans(content) if span != ""]


def _paragraph(content: Text) -> Element:
    return _element("Para", _inline(content))


def _displayed(line: str) -> Element:
    formula = _element("Math", [{"t": "DisplayMath"}, for_word(line)])
    return _styled("Wide Equation" if is_wide(line) else "Equation", [_element("Para", [formula])])


def _table(table: Table) -> Element:
    def row(cells: Sequence[Text], is_kept: bool) -> list[Any]:
        contents = [_styled("Kept Cell" if is_kept else "Compact", [_paragraph(cell or "\u00a0")]) for cell in cells]
        return [_PLAIN, [[_PLAIN, {"t": "AlignDefault"}, 1, 1, [content]] for content in contents]]

    # A row that is kept stays on the page of the next, so a short table is never split.
    kept = len(table.rows) - 1 if len(table.rows) <= _MOST_KEPT_ROWS else 2
    columns = [[{"t": "AlignLeft"}, _element("ColWidth", share)] for share in table.shares()]
    head = [row(table.header, True)] if any(table.header) else []
    body = [_PLAIN, 0, [], [row(cells, index < kept) for index, cells in enumerate(table.rows)]]
    return _element("Table", [_PLAIN, [None, []], columns, [_PLAIN, head], [body], [_PLAIN, []]])


class _Writer:
    """`folder` is the report's, from which the figures' paths lead."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.figures = itertools.count(1)
        self.sections = [0, 0]

    def blocks(self, blocks: Iterable[Block]) -> list[Element]:
        return [element for block in blocks for element in self.block(block)]

    def block(self, block: Block) -> Iterator[Element]:
        match block:
            case Heading():
                yield _element("Header", [block.level, _PLAIN, _inline([self.number(block.level), block.text])])
            case Paragraph(is_aside=True):
                yield _styled("Aside", [_paragraph(block.text)])
            case Paragraph():
                yield _paragraph(block.text)
            case Bullets():
                yield _element("BulletList", [[_element("Plain", _inline(item))] for item in block.items])
            case Equation():
                yield from map(_displayed, lines_of(block))
            case Table():
                yield _table(block)
                yield _styled("After Table", [_paragraph("\u00a0")])
            case Figure():
                yield from self.figure(block)
            case Theorem():
                yield _styled("Theorem", self.blocks(statement_of(block)))
                if block.proof:
                    yield from self.blocks(proof_of(block))
                    yield _styled("End of Proof", [_paragraph("□")])

    def number(self, level: int) -> str:
        if level > len(self.sections):
            return ""
        self.sections = [self.sections[0] + 1, 0] if level == 1 else [self.sections[0], self.sections[1] + 1]
        return ".".join(map(str, self.sections[:level])) + "\u2002"

    def figure(self, figure: Figure) -> Iterator[Element]:
        """The caption's number is a field, which Word can renumber and cite."""
        from PIL import Image

        path = f"{figure.path}.png"
        with Image.open(self.folder / path) as image:
            width, height = (pixels / image.info["dpi"][0] for pixels in image.size)
        scale = min(1, _PAGE_INCHES[0] / width, _PAGE_INCHES[1] / height)
        size = ["", [], [["width", f"{width * scale:.2f}in"]]]
        picture = _element("Image", [size, _inline(plain_text(figure.caption)), [path, ""]])
        yield _styled("Captioned Figure", [_element("Para", [picture])])
        label = escape(words("Figure"))
        counter = _raw(
            f'<w:fldSimple w:instr=" SEQ {label} \\* ARABIC "><w:r><w:t>{next(self.figures)}</w:t></w:r></w:fldSimple>'
        )
        caption = [*_inline(f"{words('Figure')} "), counter, *_inline([". ", *spans(figure.caption)])]
        yield _styled("caption", [_element("Para", caption)])


def _pandoc() -> str:
    """The one that came with the extra. pypandoc would run every other that it can find, to pick the newest."""
    import pypandoc

    bundled = sorted(Path(pypandoc.__file__).with_name("files").glob("pandoc*"))
    return str(bundled[0]) if bundled else pypandoc.get_pandoc_path()


def _reference() -> bytes:
    """Our styles, page size and page numbers. pandoc takes the other parts from its own reference file."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for part, template in _REFERENCE_PARTS.items():
            archive.writestr(zipfile.ZipInfo(part), (_TEMPLATES / template).read_bytes())
    return buffer.getvalue()


def render(document: Document, folder: Path) -> bytes:
    document = finished(document)
    about = {"title": document.title, "subtitle": document.subtitle, "lang": current().code}
    tree = {
        "pandoc-api-version": [1, 23, 1],
        "meta": {key: _element("MetaInlines", _inline(value)) for key, value in about.items() if value},
        "blocks": _Writer(folder).blocks(unfolded(document.blocks)),
    }
    with TemporaryDirectory() as scratch:
        reference = Path(scratch, "reference.docx")
        reference.write_bytes(_reference())
        done = subprocess.run(
            [_pandoc(), "--from=json", "--to=docx", f"--reference-doc={reference}", "--output=-"],
            input=json.dumps(tree).encode(),
            capture_output=True,
            cwd=folder,
            env=os.environ | {"SOURCE_DATE_EPOCH": _EPOCH},
        )
    if done.returncode:
        raise EpipipeError(
            f"{folder}: pandoc could not write report.docx ({done.stderr.decode(errors='replace').strip()})."
            ' Install the extra "word" again.'
        )
    return done.stdout
