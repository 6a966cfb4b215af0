"""Redraw docs/dag.svg from Snakemake's own graph of the rules, on a project that uses all of them."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pygraphviz

from epipipe.pipeline.installation import PACKAGE
from epipipe.pipeline.scaffold import create_project

# A fit makes a new scenario, which then goes through the same rules as the table's.
FEEDBACK = ("fit_data", "ingest_scenario")


def rule_edges() -> list[tuple[str, str]]:
    with tempfile.TemporaryDirectory() as project:
        for example in [*(path.name for path in (PACKAGE / "examples").iterdir()), "sir_influenza"]:
            create_project(Path(project), example)
        # With no sweep and no end time set, other jobs find them.
        by_default = create_project(Path(project), "seirs_pneumonia")
        (by_default / "study.yaml").write_text("uncertainty: {spread: 0.1}\n")
        options = ["--rulegraph", "dot", "--config", "chunk_size=1000", "fail_on_refuted=true"]
        dot = subprocess.check_output([sys.executable, "-m", "epipipe", "run", "-d", project, *options], text=True)
    graph = pygraphviz.AGraph(string=dot)
    return sorted({(source.attr["label"], target.attr["label"]) for source, target in graph.edges()})


def draw(edges: list[tuple[str, str]], file: Path) -> None:
    """An edge that a longer path implies is left out, and the one that leads back is dashed."""
    graph = pygraphviz.AGraph(directed=True, strict=False, nodesep=0.3, ranksep=0.5)
    graph.node_attr.update(shape="box", style="rounded,filled", fillcolor="#eef3f8", color="#456789", height=0.3)
    graph.node_attr.update(fontname="Helvetica", fontsize=11)
    graph.edge_attr.update(color="#666666", arrowsize=0.7)
    graph.add_edges_from(edge for edge in edges if edge != FEEDBACK and edge[1] != "all")
    graph.tred()
    if FEEDBACK in edges:
        graph.add_edge(*reversed(FEEDBACK), style="dashed", dir="back")
    graph.draw(file, prog="dot")


if __name__ == "__main__":
    draw(rule_edges(), Path(__file__).with_name("dag.svg"))
