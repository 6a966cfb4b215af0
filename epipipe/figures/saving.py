"""Write a figure as PNG, PDF and SVG."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fontTools import subset

from epipipe.figures.style import Drawing
from epipipe.results.figures import FigureEntry

_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def _skip_layout_tables() -> None:
    """A PDF places each glyph itself. Cutting down a font's kerning tables for it takes a fifth of a figure's time."""
    logging.getLogger("fontTools").setLevel(logging.ERROR)
    dropped = getattr(subset.Options, "_drop_tables_default", [])
    dropped += [table for table in ("GDEF", "GPOS", "GSUB", "MATH", "kern") if table not in dropped]


def save(drawing: Drawing, folder: Path, formats: Sequence[str]) -> FigureEntry:
    """With no date in them, so that the same results give the same files. The caller writes the CSV file."""
    _skip_layout_tables()
    name = drawing.entry.name
    for suffix in sorted(formats, key=lambda suffix: suffix != "png"):
        drawing.figure.savefig(folder / f"{name}.{suffix}", metadata=_UNDATED.get(suffix))
        drawing.figure.set_layout_engine(None)
    return drawing.entry.changed(files=[f"{name}.{suffix}" for suffix in (*formats, "csv")])
