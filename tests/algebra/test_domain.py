import sympy as sp

from epipipe.algebra.domain import Domain

beta, gamma, growth = sp.symbols("beta gamma growth", real=True)
PROLIFERATING = Domain(new=[[beta]], transitions=[[gamma - growth]])


def test_an_example_lies_where_r0_exists():
    assert PROLIFERATING.example([growth - gamma]) is None
    point = PROLIFERATING.example([growth - 1])
    assert point[gamma] > point[growth] > 1


def test_r0_exists_at_the_values_that_a_scaling_gives():
    assert PROLIFERATING.example([growth], {beta: growth - gamma}) is None


def test_an_assumption_is_refuted_where_r0_does_not_exist():
    status, point = PROLIFERATING.decide(gamma - growth)
    assert status == "refuted"
    assert point[growth] > point[gamma]
