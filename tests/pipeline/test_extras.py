"""A plain installation, with none of the extras."""

import sys

import pytest
from forked import epipipe, run

EXTRAS = ["heyoka", "numba", "pydiffsol", "casadi", "pypandoc", "libsbml"]


@pytest.mark.slow
def test_a_study_runs_without_any_extra(tmp_path, monkeypatch):
    assert epipipe("init", tmp_path).returncode == 0
    for library in EXTRAS:
        monkeypatch.setitem(sys.modules, library, None)

    run(tmp_path)

    reports = {path.name for path in (tmp_path / "results" / "sir").glob("report.*")}
    assert reports == {"report.html", "report.tex"}
