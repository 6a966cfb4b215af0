"""Write a figure as PNG, PDF and SVG."""

from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib as mpl
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from epipipe.figures.fonts import quick_embedding
from epipipe.figures.labels import AT_ONE, Labels
from epipipe.figures.recording import RecordingRenderer, replayed
from epipipe.figures.style import Drawing, entry, legend, panels, styled
from epipipe.results.figures import FigureEntry

_UNDATED: dict[str, dict[str, Any]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


class _Canvas(FigureCanvasAgg):
    """One renderer measures the figure for its layout and then draws it, so each text is measured once."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(figure)
        self.recorder = RecordingRenderer(figure)

    def get_renderer(self) -> RecordingRenderer:
        return self.recorder


def save(drawing: Drawing, folder: Path, formats: Sequence[str]) -> FigureEntry:
    """With no date in them, so that the same results give the same files. The caller writes the CSV file."""
    figure, name = drawing.figure, drawing.entry.name
    figure.set_dpi(mpl.rcParams["savefig.dpi"])
    renderer = _Canvas(figure).recorder
    figure.draw(renderer)
    figure.set_layout_engine(None)
    for suffix in formats:
        path = folder / f"{name}.{suffix}"
        if suffix == "png":
            buffer = renderer.buffer_rgba()  # type: ignore[no-untyped-call]
            pixels = Image.frombuffer("RGBA", (int(renderer.width), int(renderer.height)), buffer)
            pixels.convert("RGB").save(path, dpi=(figure.dpi, figure.dpi), compress_level=3)
        else:
            with quick_embedding():
                replayed(figure, renderer).savefig(path, metadata=_UNDATED.get(suffix))
    return drawing.entry.changed(files=[f"{name}.{suffix}" for suffix in (*formats, "csv")])


def warm_up() -> None:
    """Load the fonts, the parser of formulas and the backends, by saving a figure that nobody sees."""
    with TemporaryDirectory() as folder, styled():
        figure, axes = panels()
        axes[0].plot([0, 1], [0, 1], label=rf"{AT_ONE}, $\dfrac{{\beta S}}{{N}}$")
        legend(figure, axes)
        Labels({}, "", ["beta"]).mark(figure, False)
        save(Drawing(entry("trial"), figure, {}), Path(folder), ["png", "pdf"])
