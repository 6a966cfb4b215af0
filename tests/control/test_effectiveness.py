import numpy as np
import pytest

from epipipe.control.effectiveness import Option, standings


def test_a_table_worked_by_hand():
    # C costs more than B and averts less. Against A, B costs 30 a case, but D only 10 more a case than B.
    table = {
        "none": (0, 0),
        "D": (2000, 120),
        "A": (500, 50),
        "C": (1900, 70),
        "B": (1700, 90),
        "E": (4100, 140),
        "harmful": (10, -5),
    }
    found = dict(zip(table, standings([Option(*pair) for pair in table.values()]), strict=True))
    assert {name: item.dominance for name, item in found.items() if item.dominance} == {
        "B": "extended",
        "C": "strict",
        "harmful": "strict",
    }
    assert [found[name].icer for name in "ADE"] == pytest.approx([500 / 50, 1500 / 70, 2100 / 20])
    assert [list(table)[found[name].compared_with] for name in "ADE"] == ["none", "A", "D"]
    assert [found[name].icer for name in ("none", "B", "C")] == [None, None, None]


def test_a_strategy_that_saves_money_dominates_no_control():
    none, saving, dear = standings([Option(0, 0), Option(-100, 10), Option(200, 40)])
    assert (none.dominance, saving.dominance, saving.icer, dear.icer) == ("strict", None, None, 10)


def test_of_two_equal_strategies_the_first_stands():
    _, first, second = standings([Option(0, 0), Option(100.0001, 10, 0.01, 0.001), Option(100, 10.00001)])
    assert (first.dominance, second.dominance) == (None, "strict")


def test_what_is_not_dominated_is_best_at_some_price():
    random = np.random.default_rng(3)
    for _ in range(50):
        table = random.uniform(-20, 60, (7, 2))
        prices = np.tan(np.linspace(0, np.pi / 2, 20_001))
        best = set(np.argmax(prices[:, None] * table[:, 1] - table[:, 0], axis=1).tolist())
        found = standings([Option(*pair) for pair in table])
        assert {index for index, item in enumerate(found) if not item.dominance} == best
