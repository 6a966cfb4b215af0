import os
import threading
import time

import pytest

from epipipe.algebra.budget import GaveUp, NoAnswerError, sharing_a_process, within_budget
from epipipe.model import interruptions
from epipipe.model.errors import ComputationError


@pytest.fixture(params=["fork", "no fork"], autouse=True)
def platform(request, monkeypatch):
    if request.param == "no fork":
        monkeypatch.delattr(os, "fork")


@pytest.fixture
def cuts(monkeypatch):
    heard = []
    monkeypatch.setattr(interruptions, "listeners", [lambda: heard.append("cut")])
    return heard


def run_away():
    while True:
        try:
            sum(range(1000))
        except Exception:
            continue


def test_a_runaway_step_is_stopped_and_its_result_is_marked(cuts):
    threads = threading.active_count()
    assert within_budget(0.05, run_away) == GaveUp("it did not finish within its budget of 0.05 s")
    assert cuts == ["cut"]
    assert threading.active_count() == threads


def test_time_spent_waiting_for_the_processor_does_not_count(cuts):
    def step():
        time.sleep(0.4)
        return 42

    assert within_budget(0.2, step) == 42
    assert cuts == []


def test_a_step_that_is_stuck_is_given_up_in_the_end(cuts):
    assert within_budget(0.002, lambda: time.sleep(5)) == GaveUp("it did not finish within its budget of 0.002 s")
    assert cuts == ["cut"]


def test_a_step_that_stops_by_its_own_rules_is_final(cuts):
    def step():
        raise NoAnswerError("its degree is too high")

    assert within_budget(5, step) == GaveUp("its degree is too high")
    assert cuts == []


def test_an_error_reaches_the_caller():
    def step():
        raise ComputationError("V is singular.")

    with pytest.raises(ComputationError, match="V is singular"):
        within_budget(5, step)


def test_steps_that_share_a_process_keep_their_own_budgets(cuts):
    def work():
        return [within_budget(5, lambda: 42), within_budget(0.05, run_away), within_budget(5, lambda: 43)]

    assert sharing_a_process(5, work) == [42, GaveUp("it did not finish within its budget of 0.05 s"), 43]
    assert cuts == ["cut"]


def test_steps_that_finish_need_one_process_between_them():
    assert len(sharing_a_process(5, lambda: {within_budget(5, os.getpid) for _ in range(3)})) == 1
