"""A document as one HTML page that needs no network: MathML, its own style, and one small script."""

import re
from functools import cache
from urllib.parse import quote

import jinja2
from latex2mathml.converter import convert
from markupsafe import Markup, escape

from epipipe.report.document import Document, Heading, Link, Math, Styled, Text, spans


@cache
def mathml(latex: str, is_display: bool = False) -> Markup:
    """The LaTeX is always our own, made from parsed names, and never a user's text."""
    prepared = re.sub(r"\\mathcal\{([RF])\}", lambda found: {"R": "ℛ", "F": "ℱ"}[found[1]], latex)
    # As one identifier, a word keeps its kerning and its underscores.
    prepared = re.sub(
        r"\\math(it|rm)\{([^{}]*)\}", lambda found: rf"\text{{{found[1]}:{found[2].replace(chr(92), '')}}}", prepared
    )
    markup = convert(prepared).replace(
        ' xmlns="http://www.w3.org/1998/Math/MathML" display="inline"', ' displaystyle="true"' * is_display
    )
    markup = re.sub(r"<mtext>(it|rm):([^<]*)</mtext>", r'<mi class="\1">\2</mi>', markup)
    markup = (
        markup.replace("<mi>&</mi>", "").replace("<mo><</mo>", "<mo>&lt;</mo>").replace("<mo>></mo>", "<mo>&gt;</mo>")
    )
    return Markup(markup)


def inline(content: Text) -> Markup:
    parts = []
    for span in spans(content):
        if isinstance(span, Math):
            parts.append(mathml(span.latex) + Markup("<wbr>") * (len(span.latex) > 24))
        elif isinstance(span, Link):
            parts.append(Markup('<a href="{}">{}</a>').format(quote(span.target), span.text))
        elif isinstance(span, Styled):
            tags = {
                "strong": "<strong>{0}</strong>",
                "code": "<code>{0}</code>",
                "illustrative": '<sup class="{1}" title="{1}">{0}</sup>',
            }
            parts.append(
                Markup(tags.get(span.style, '<span class="badge {1}">{0}</span>')).format(span.text, span.style)
            )
        else:
            parts.append(escape(span))
    return Markup("").join(parts)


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
        "words": lambda content: "".join(
            span if isinstance(span, str) else getattr(span, "text", "") for span in spans(content)
        ),
    }
    sections = [block for block in document.blocks if isinstance(block, Heading) and block.level == 1]
    return environment.get_template("page.html.j2").render(document=document, sections=sections)
