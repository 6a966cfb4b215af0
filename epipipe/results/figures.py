"""figures/index.json: the figures in a folder."""

from epipipe.results.record import Record, ResultFile


class FigureEntry(Record):
    name: str
    kind: str
    files: list[str]
    sweep: str | None = None
    numbered: list[int] = []
    """The flows that a diagram labels by their number, counted from 1."""
    is_labelled: bool = True
    shown: int = 0
    """How many scenarios stand side by side."""


class Figures(ResultFile):
    """The figures in a folder, each with its files."""

    figures: list[FigureEntry]
