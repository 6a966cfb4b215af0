"""A document as one HTML page that needs no network: MathML, its own style, and one small script."""

import re
from functools import cache
from urllib.parse import quote

import jinja2
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from epipipe.language.catalogue import current, marked, words
from epipipe.report.document import (
    Document,
    Heading,
    Link,
    Math,
    Span,
    Styled,
    Text,
    finished,
    plain_text,
    spans,
    with_script_letters,
)
from epipipe.report.wording import proof_of, statement_of

_TAGS = {
    "strong": "<strong>{text}</strong>",
    "emphasis": "<em>{text}</em>",
    "code": "<code>{text}</code>",
    "illustrative": '<sup class="illustrative" title="{illustrative}">{text}</sup>',
}
_BADGE = '<span class="badge {style}">{text}</span>'
_LABELS = {
    "contents": marked("Contents"),
    "copy": marked("Copy this formula as LaTeX"),
    "copied": marked("Copied"),
    "data": marked("data"),
    "figure": marked("Figure"),
}


@cache
def mathml(latex: str, is_display: bool = False) -> Markup:
    """The LaTeX is always our own, made from parsed names, and never a user's text."""
    prepared = with_script_letters(latex)
    # As one identifier, a word keeps its kerning and its underscores.
    prepared = re.sub(
        r"\\math(it|rm)\{([^{}]*)\}", lambda found: rf"\text{{{found[1]}:{found[2].replace(chr(92), '')}}}", prepared
    )
    # The converter knows only the decimal point, and would space a comma as one in a list.
    markup = convert(prepared.replace("{,}", "."))
    if "{,}" in prepared:
        markup = re.sub(r"(<mn>\d+)\.", r"\1,", markup)
    style = ' displaystyle="true"' if is_display else ""
    markup = markup.replace(' xmlns="http://www.w3.org/1998/Math/MathML" display="inline"', style)
    markup = re.sub(r"<mtext>(it|rm):([^<]*)</mtext>", r'<mi class="\1">\2</mi>', markup)
    markup = (
        markup.replace("<mi>&</mi>", "").replace("<mo><</mo>", "<mo>&lt;</mo>").replace("<mo>></mo>", "<mo>&gt;</mo>")
    )
    return Markup(markup)


def _span(span: Span) -> Markup:
    if isinstance(span, Math):
        return mathml(span.latex) + Markup("<wbr>") if len(span.latex) > 24 else mathml(span.latex)
    if isinstance(span, Link):
        return Markup('<a href="{}">{}</a>').format(quote(span.target), span.text)
    if isinstance(span, Styled):
        tag = Markup(_TAGS.get(span.style, _BADGE))
        return tag.format(text=span.text, style=span.style, illustrative=words("illustrative"))
    return escape(span)


def inline(content: Text) -> Markup:
    return Markup("").join(map(_span, spans(content)))


def render(document: Document) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("epipipe.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "inline": inline,
        "mathml": mathml,
        "kind": lambda block: type(block).__name__,
        "plain_text": plain_text,
        "statement": statement_of,
        "proof": proof_of,
    }
    document = finished(document)
    return environment.get_template("page.html.j2").render(
        document=document,
        sections=[block for block in document.blocks if isinstance(block, Heading) and block.level == 1],
        language=current().code,
        labels={key: words(label) for key, label in _LABELS.items()},
    )
