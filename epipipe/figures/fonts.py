"""Embed in a PDF the few glyphs that it uses, without reading the whole font again for each figure.

matplotlib's own way gives the same outlines and hinting, and takes a quarter of a figure's time.
"""

import copy
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

import matplotlib as mpl
from fontTools.fontBuilder import FontBuilder
from fontTools.ttLib import TTFont
from matplotlib.backends import _backend_pdf_ps

# The function that is replaced is private, so any other version keeps its own.
_TESTED_VERSION = (3, 11)
_COPIED_TABLES = ("head", "hhea", "maxp", "cvt ", "fpgm", "prep")


@cache
def whole_font(path: str) -> TTFont:
    font = TTFont(path)
    for table in ("glyf", "hmtx", *_COPIED_TABLES):
        font.get(table)
    font.getGlyphOrder()
    # Forked jobs would otherwise share one position in the open file.
    font.close()
    return font


def with_glyphs(whole: TTFont, indices: Iterable[int]) -> tuple[TTFont, dict[int, int]]:
    """A font of these glyphs and those that they are composed of, and the new index of each."""
    wanted, outlines = sorted({0, *indices}), whole["glyf"]
    names = [whole.getGlyphName(index) for index in wanted]
    for name in names:
        names += [part for part in dict.fromkeys(outlines[name].getComponentNames(outlines)) if part not in names]
    builder = FontBuilder(font=TTFont(recalcBBoxes=False, recalcTimestamp=False), isTTF=True)
    builder.isTTF = True
    for table in _COPIED_TABLES:
        if whole.isLoaded(table):
            builder.font[table] = copy.copy(whole[table])
    builder.setupGlyphOrder(names)
    builder.setupGlyf({name: outlines[name] for name in names}, calcGlyphBounds=False)
    builder.setupHorizontalMetrics({name: whole["hmtx"][name] for name in names})
    builder.setupCharacterMap({})
    builder.setupPost()
    return builder.font, {old: new for new, old in enumerate(wanted)}


@contextmanager
def quick_embedding() -> Iterator[None]:
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    if mpl.__version_info__[:2] != _TESTED_VERSION:
        yield
        return

    def subset(fontfile: Any, glyphs: set[Any]) -> Any:
        return nullcontext(_backend_pdf_ps.SubsetResults(*with_glyphs(whole_font(str(fontfile)), glyphs)))

    original, _backend_pdf_ps.get_glyphs_subset = _backend_pdf_ps.get_glyphs_subset, subset
    try:
        yield
    finally:
        _backend_pdf_ps.get_glyphs_subset = original
