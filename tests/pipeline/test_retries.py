"""A result that a clock cut short is not final."""

import signal

import pytest
from forked import epipipe, run
from support import CLOSED_SIR, edit, read_json

from epipipe.algebra import budget

ANALYSIS, RESULT = "results/a/analysis.json", "results/a/baseline/result.json"


@pytest.fixture
def slow_machine(monkeypatch):
    """Runs are forks of this process, so their steps run out of time until this is undone."""
    monkeypatch.setattr(budget, "_forked", lambda *_: budget._Ending(b"", -signal.SIGPROF))
    return monkeypatch


@pytest.fixture
def project(tmp_path, slow_machine):
    CLOSED_SIR.write(tmp_path / "config/models/a", "sweeps: {}\n")
    done = epipipe("run", "-d", tmp_path, RESULT)
    assert done.returncode == 0
    assert "a step of analyze_model a ran out of time, so its result is not final" in done.said
    assert "budget of 20 s" in str(read_json(tmp_path / ANALYSIS))
    return tmp_path


def test_the_next_run_gets_further_and_then_its_result_is_final(project, slow_machine):
    slow_machine.undo()
    assert run(project, RESULT) == {"evaluate_scenario a/baseline"}
    assert "budget of 20 s" not in str(read_json(project / ANALYSIS))
    assert "again" not in epipipe("run", "-d", project, RESULT).said
    assert not list(project.glob("results/.cut_short/*"))


def test_the_same_outcome_keeps_what_follows_and_an_edit_does_not_wait_for_it(project):
    said = epipipe("run", "-d", project, RESULT).said
    assert "Trying analyze_model a again" in said
    assert 'once more. To give it longer, raise "budgets"' in said
    assert "Everything is up to date." in said
    edit(project / "config/models/a/parameters.csv", "gamma,0.2", "gamma,0.25")
    said = epipipe("run", "-d", project, RESULT).said
    assert "Trying" not in said
    assert "analyze_model a ran out of time" in said
