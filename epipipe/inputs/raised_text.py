"""A workbook raises part of a cell by its font. Read as plain text, 10⁶ would be 106, and 0.09² would be 0.092."""

import html
import itertools
import re
from collections.abc import Iterable

_RAISED = str.maketrans("0123456789+-−–", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻")
_XLSX_STRING = re.compile(r"<((?:\w+:)?)(si|is)>((?:(?!<\1\2>).)*?)</\1\2>", re.DOTALL)
_ODS_PARAGRAPH = re.compile(r"<text:p>((?:(?!<text:p>).)*?)</text:p>", re.DOTALL)
_ODS_SPAN = re.compile(r'<text:span text:style-name="([^"]*)">([^<]*)</text:span>')
_ODS_RAISED = re.compile(r'text-position="(?:super|[1-9])')


def raised_in_xlsx(content: bytes) -> bytes:
    """A sheet or the shared strings, with raised text written out."""
    if b"superscript" not in content:
        return content

    def rewritten(found: re.Match[str]) -> str:
        prefix, tag, inside = found.groups()
        if "superscript" not in inside:
            return found[0]
        runs = [(_bare(run), "superscript" in run) for run in inside.split(f"</{prefix}r>")[:-1]]
        return f"<{prefix}{tag}><{prefix}t>{_written_out(runs)}</{prefix}t></{prefix}{tag}>"

    return _XLSX_STRING.sub(rewritten, content.decode(errors="replace")).encode()


def raised_in_ods(content: bytes) -> bytes:
    if b"text-position" not in content:
        return content
    text = content.decode(errors="replace")
    styles = [style.partition("</style:style>")[0] for style in text.split("<style:style ")[1:]]
    names = [re.search(r'style:name="([^"]*)"', style) for style in styles if _ODS_RAISED.search(style)]
    raised = {name[1] for name in names if name}

    def rewritten(found: re.Match[str]) -> str:
        # Plain text, a span's style and that span's text take turns.
        parts = _ODS_SPAN.split(re.sub(r"<text:s\b[^<>]*/>", " ", found[1]))
        if raised.isdisjoint(parts[1::3]):
            return found[0]
        runs = [(_bare(parts[0]), False)]
        for style, inside, after in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
            runs += [(_bare(inside), style in raised), (_bare(after), False)]
        return f"<text:p>{_written_out(runs)}</text:p>"

    return _ODS_PARAGRAPH.sub(rewritten, text).encode()


def _bare(markup: str) -> str:
    return html.unescape(re.sub(r"\s*\n\s*(?=<)|<[^<>]*>", "", markup))


def _written_out(runs: Iterable[tuple[str, bool]]) -> str:
    """Only a power or a mark is written as raised. S⁰ and 22ⁿᵈ are left level, as they are typed elsewhere."""
    text = ""
    for is_raised, group in itertools.groupby((run for run in runs if run[0]), key=lambda run: run[1]):
        part = "".join(run[0] for run in group)
        bare = part.strip()
        follows_number = re.search(r"[0-9)%]\s*$", text[-9:]) and bare not in ("", "st", "nd", "rd", "th")
        if is_raised and (follows_number or bare.startswith(("-", "−", "–"))):
            is_power = re.fullmatch("[-−–+]?[0-9]+", bare)
            part = part.replace(bare, bare.translate(_RAISED) if is_power else f"^{{{bare}}}")
        text += part
    return html.escape(text)
