"""The flow diagram: laid out by Graphviz, and drawn by matplotlib so that its rates are typeset."""

import itertools
import re

import numpy as np
import pygraphviz
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.textpath import text_to_path

from epipipe.figures.labels import math_name
from epipipe.figures.style import BLUE, RED, Drawing, entry
from epipipe.language.catalogue import with_decimal_mark
from epipipe.results.analysis import Analysis, Flow

_MOST_LABELLED = 45
_RATE_SIZE, _NAME_SIZE = 9, 12
_HALO = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}
_INK = "#333333"


def _measure(text: str, size: float) -> tuple[float, float]:
    width, height, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=size), ismath="$" in text)
    return width, height


def _rate_label(flow: Flow, number: int) -> tuple[str, bool]:
    """The rate, or its number in the report's list of flows if it is too long to stand on an arrow."""
    text = "$" + re.sub(r"\\(left|right)(?=[()])", "", with_decimal_mark(flow.latex)).replace(r"\frac", r"\dfrac") + "$"
    try:
        if _measure(text, _RATE_SIZE)[0] <= 135:
            return text, False
    except ValueError:
        pass
    return f"$f_{{{number}}}$", True


def flow_diagram(analysis: Analysis) -> Drawing:
    names, flows = analysis.compartments, analysis.flows
    is_labelled = len(flows) <= _MOST_LABELLED
    labels = {number: _rate_label(flow, number) for number, flow in enumerate(flows, 1) if is_labelled}
    texts = {str(number): text for number, (text, _) in labels.items()}
    graph = _laid_out(names, flows, texts, "LR")
    if _shrinkage(graph) > 1.35:
        graph = min(graph, _laid_out(names, flows, texts, "TB"), key=_shrinkage)
    columns = {
        "number": range(1, len(flows) + 1),
        "source": [flow.source for flow in flows],
        "target": [flow.target for flow in flows],
        "expression": [flow.expression.text for flow in flows],
    }
    numbered = [number for number, (_, is_long) in labels.items() if is_long]
    described = entry("flow_diagram").changed(numbered=numbered, is_labelled=is_labelled)
    return Drawing(described, _drawn(graph, names, analysis.infected, texts), columns)


def _shrinkage(graph: pygraphviz.AGraph) -> float:
    """How many times too large the diagram is for a page."""
    return float(max(np.array(_points(graph.graph_attr["bb"])[0][2:]) / (450, 520)))


def _laid_out(names: list[str], flows: list[Flow], texts: dict[str, str], direction: str) -> pygraphviz.AGraph:
    """Births and deaths are short arrows across the direction of flow, which end at their rates."""
    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir=direction)
    graph.graph_attr.update(nodesep=0.26 if texts else 0.12, ranksep=0.22 if texts else 0.5)
    graph.node_attr.update(shape="box", label="", fixedsize=True)
    graph.edge_attr.update(arrowsize=0.65)
    ranks: dict[str | None, pygraphviz.AGraph] = {}
    for index, name in enumerate(names):
        graph.add_node(f"c{index}", width=max(_measure(math_name(name), _NAME_SIZE)[0] + 16, 36) / 72, height=0.42)
        ranks[name] = graph.add_subgraph([f"c{index}"], name=f"rank{index}", rank="same")
    for key, flow in ((str(number), flow) for number, flow in enumerate(flows, 1)):
        ends = [f"c{names.index(end)}" if end else key for end in (flow.source, flow.target)]
        width, height = _measure(texts[key], _RATE_SIZE) if texts else (0, 0)
        if flow.source and flow.target:
            # An empty cell of the right size makes Graphviz leave room for the typeset rate.
            cell = f'<TD WIDTH="{width + 5:.0f}" HEIGHT="{height + 6:.0f}"></TD>'
            label = f'<<TABLE BORDER="0" CELLPADDING="0" CELLSPACING="0"><TR>{cell}</TR></TABLE>>'
            graph.add_edge(*ends, key=key, id=key, **({"label": label} if texts else {}))
        elif texts:
            ranks[flow.source or flow.target].add_node(key, width=(width + 4) / 72, height=(height + 6) / 72)
            graph.add_edge(*ends, key=key, id=key, weight=20)
    graph.layout("dot")
    return graph


def _points(text: str) -> list[list[float]]:
    return [[float(number) for number in pair.split(",") if number != "e"] for pair in text.replace("\\\n", "").split()]


def _drawn(graph: pygraphviz.AGraph, names: list[str], infected: list[str], texts: dict[str, str]) -> Figure:
    left, bottom, right, top = np.add(_points(graph.graph_attr["bb"])[0], (-6, -6, 6, 6))
    figure = Figure(((right - left) / 72, (top - bottom) / 72))
    axis = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(bottom, top))
    axis.set_axis_off()
    for index, name in enumerate(names):
        node = graph.get_node(f"c{index}")
        x, y = _points(node.attr["pos"])[0]
        width, height = 72 * float(node.attr["width"]), 72 * float(node.attr["height"])
        edge, fill, weight = (RED, "#FBE6D9", 1.8) if name in infected else (BLUE, "#E3F0F8", 0.9)
        box = (x - width / 2 + 3, y - height / 2 + 3), width - 6, height - 6
        axis.add_patch(FancyBboxPatch(*box, boxstyle="round,pad=3", edgecolor=edge, facecolor=fill, linewidth=weight))
        axis.text(x, y, math_name(name), ha="center", va="center", fontsize=_NAME_SIZE)
    for edge in graph.edges():
        _arrow(axis, _points(edge.attr["pos"]))
        if text := texts.get(edge.attr["id"]):
            x, y = _points(edge.attr.get("lp") or graph.get_node(edge.attr["id"]).attr["pos"])[0]
            axis.text(x, y, text, ha="center", va="center", fontsize=_RATE_SIZE, bbox=_HALO)
    return figure


def _arrow(axis: Axes, points: list[list[float]]) -> None:
    tip, *curve = np.array(points)
    codes = [Path.MOVETO, *itertools.repeat(Path.CURVE4, len(curve) - 1)]
    axis.add_patch(PathPatch(Path(curve, codes), fill=False, edgecolor=_INK, linewidth=0.8))
    across = 0.35 * np.array([curve[-1][1] - tip[1], tip[0] - curve[-1][0]])
    axis.add_patch(Polygon([tip, curve[-1] + across, curve[-1] - across], color=_INK, linewidth=0.5))
