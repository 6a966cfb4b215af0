from fractions import Fraction

import numpy as np

from epipipe.model.scenario import Scenario
from epipipe.model.symbols import symbol

MU, SIZE, SEED = map(symbol, ("mu", "N0", "I(0)"))
SCENARIO = Scenario(
    "baseline",
    {"N0": Fraction(1000), "mu": Fraction(1, 100), "Lambda": Fraction(10), "half": Fraction(5)},
    {"S": Fraction(999), "I": Fraction(1)},
    derived={"Lambda": MU * SIZE, "half": symbol("Lambda") / 2, "S(0)": SIZE - SEED},
)


def test_derived_rows_follow_a_change_exactly():
    changed = SCENARIO.changed({"N0": 30, "I(0)": 2})
    assert changed.rows["Lambda"] == Fraction(3, 10)
    assert changed.rows["half"] == Fraction(3, 20)
    assert changed.rows["S(0)"] == 28


def test_a_row_that_is_set_follows_no_longer():
    changed = SCENARIO.changed({"Lambda": 4}).changed({"mu": 0.5})
    assert (changed.rows["Lambda"], changed.rows["half"]) == (4, 2)


def test_derived_rows_follow_arrays():
    rows = SCENARIO.rows_with({"mu": np.array([0.1, 0.2])})
    assert rows["half"].tolist() == [50, 100]
    assert rows["S(0)"] == 999


def test_derived_rows_survive_their_file():
    assert Scenario.from_json(SCENARIO.to_json()) == SCENARIO
