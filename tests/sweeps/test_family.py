import numpy as np
import pytest
from support import load
from zoo import Specimen

from epipipe.numerics import solvers
from epipipe.sweeps.family import sweep_trajectories

OPEN = Specimen("x: L - mu*x", "", "N0=100 mu=0.1 L=mu*N0 x(0)=N0-60")


def swept(name, low, high):
    study = load(OPEN)
    return sweep_trajectories(study.model, study.analysis, study.scenario, {name: (low, high)}, 10.0, 4).to_json()


def test_derived_rows_follow_a_swept_row_that_is_no_parameter():
    content = swept("N0", 50, 200)
    # With N0 = 50 the start would be negative.
    assert (content["final"]["x"][0], content["failed"]) == (None, 1)
    assert content["final"]["x"][1:] == pytest.approx(np.array([100, 150, 200]) - 60 / np.e)
    assert [check["status"] for check in content["checks"]] == ["passed"]


def test_members_that_another_solver_does_not_confirm_are_blank(monkeypatch):
    monkeypatch.setitem(solvers._SOLVERS, solvers.Method.VODE, lambda *arguments: 1.01 * solvers._by_vode(*arguments))
    content = swept("mu", 0.1, 0.4)
    assert content["final"]["x"] == [None] * 4
    assert [finding["code"] for finding in content["findings"]] == ["sweep_trajectories_unconfirmed"]
