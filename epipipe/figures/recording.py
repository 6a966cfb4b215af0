"""Draw a figure once as pixels, and repeat its strokes in the vector formats.

Most of the time of drawing goes on placing ticks and text, which need not be done again for each format.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Transform, TransformedPath

_POINTS_PER_INCH = 72


class _Formulas:
    """Stands in for a renderer's parser. It sets each formula once, at the picture's resolution, and scales that."""

    def __init__(self, dpi: float) -> None:
        self.dpi = dpi

    def parse(self, text: str, dpi: float, font: FontProperties, **options: Any) -> Any:
        parsed, scale = _typeset(text, self.dpi, font.copy()), dpi / self.dpi
        if scale == 1:
            return parsed
        return parsed._replace(
            width=parsed.width * scale,
            height=parsed.height * scale,
            depth=parsed.depth * scale,
            glyphs=[(*glyph, x * scale, y * scale) for *glyph, x, y in parsed.glyphs],
            rects=[tuple(length * scale for length in rule) for rule in parsed.rects],
        )


@cache
def _typeset(text: str, dpi: float, font: FontProperties) -> Any:
    return MathTextParser("path").parse(text, dpi, font)


class Strokes(RendererBase):
    """A renderer that keeps what it is told to draw, in points. Its base class cuts collections into paths."""

    def __init__(self, dpi: float) -> None:
        super().__init__()
        self.dpi, self.scale = dpi, _POINTS_PER_INCH / dpi
        self.to_points = Affine2D().scale(self.scale)
        self.kept: list[tuple[GraphicsContextBase, Callable[[RendererBase, GraphicsContextBase], None]]] = []

    def keep(self, pen: GraphicsContextBase, stroke: Callable[[RendererBase, GraphicsContextBase], None]) -> None:
        scaled = GraphicsContextBase()
        scaled.copy_properties(pen)
        if (box := pen.get_clip_rectangle()) is not None:
            scaled.set_clip_rectangle(box.transformed(self.to_points))
        outline, placement = pen.get_clip_path()
        if outline is not None and placement is not None:
            scaled.set_clip_path(TransformedPath(outline, self.scaled(placement)))  # type: ignore[arg-type]
        self.kept.append((scaled, stroke))

    def scaled(self, transform: Transform) -> Affine2D:
        return Affine2D(transform.get_matrix().copy()).scale(self.scale)

    def draw_path(self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None) -> None:
        placed = self.scaled(transform)
        self.keep(gc, lambda renderer, pen: renderer.draw_path(pen, path, placed, rgbFace))

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: Any = None,
    ) -> None:
        sized, placed = self.scaled(marker_trans), self.scaled(trans)
        self.keep(gc, lambda renderer, pen: renderer.draw_markers(pen, marker_path, sized, path, placed, rgbFace))

    def write(
        self, gc: GraphicsContextBase, x: float, y: float, text: str, font: FontProperties, angle: float, is_math: Any
    ) -> None:
        """`y` runs upwards."""

        def stroke(renderer: RendererBase, pen: GraphicsContextBase) -> None:
            height = renderer.get_canvas_width_height()[1] - y * self.scale if renderer.flipy() else y * self.scale
            renderer.draw_text(pen, x * self.scale, height, text, font, angle, ismath=is_math)

        self.keep(gc, stroke)


class RecordingRenderer(RendererAgg):
    """Draws pixels, and passes each stroke on to `strokes`. Images are not passed on, only noted."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(*figure.canvas.get_width_height(physical=True), figure.dpi)  # type: ignore[no-untyped-call]
        self.mathtext_parser: Any = _Formulas(figure.dpi)
        self.strokes = Strokes(figure.dpi)
        self.has_image = False
        # RendererAgg binds these to each instance, so a subclass cannot override them.
        for method in ("draw_path", "draw_markers", "draw_path_collection", "draw_quad_mesh"):
            setattr(self, method, partial(_both, getattr(self, method), getattr(self.strokes, method)))
        for method in ("draw_image", "draw_gouraud_triangles"):
            setattr(self, method, partial(_both, getattr(self, method), self._note_image))

    def _note_image(self, *arguments: Any, **options: Any) -> None:
        self.has_image = True

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        super().draw_text(gc, x, y, s, prop, angle, ismath, mtext)  # type: ignore[no-untyped-call]
        self.strokes.write(gc, x, self.height - y, s, prop, angle, ismath)


def _both(first: Callable[..., None], second: Callable[..., None], *arguments: Any, **options: Any) -> None:
    first(*arguments, **options)
    second(*arguments, **options)


class _Replay(Artist):
    def __init__(self, strokes: Strokes) -> None:
        super().__init__()
        self.strokes = strokes

    def draw(self, renderer: RendererBase) -> None:
        # Where a vector renderer keeps its parser is private. If that moves, formulas are merely set again.
        if outlines := getattr(renderer, "_text2path", None):
            outlines.mathtext_parser = _Formulas(self.strokes.dpi)
        for kept, stroke in self.strokes.kept:
            pen = renderer.new_gc()
            GraphicsContextBase.copy_properties(pen, kept)
            stroke(renderer, pen)
            pen.restore()


def replayed(figure: Figure, renderer: RecordingRenderer) -> Figure:
    """A figure that looks like the one drawn, and is quick to save in a vector format."""
    if renderer.has_image:
        return figure
    copy = Figure(tuple(figure.get_size_inches()), frameon=False)
    copy.add_artist(_Replay(renderer.strokes))
    return copy
