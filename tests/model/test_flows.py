import pytest
import sympy as sp
from support import load
from zoo import ZOO

from epipipe.model.flows import flows_of


@pytest.mark.parametrize("name", ZOO)
def test_recovered_flows_sum_to_the_equations(name):
    model = load(ZOO[name]).model
    flows = flows_of(model)
    for compartment, terms in model.terms.items():
        net = sum(rate * ((target == compartment) - (source == compartment)) for source, target, rate in flows)
        assert sp.expand(net - sum(terms)) == 0


def test_a_counter_takes_nobody_from_the_compartment_that_it_counts():
    ends = {(str(flow.source), str(flow.target)) for flow in flows_of(load(ZOO["closed_with_counter"]).model)}
    assert ends == {("S", "I"), ("I", "R"), ("None", "C")}
