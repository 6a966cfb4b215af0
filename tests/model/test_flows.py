import pytest
import sympy as sp
from support import load
from zoo import ZOO, Specimen

from epipipe.model.flows import flows_of


@pytest.mark.parametrize("name", ZOO)
def test_recovered_flows_sum_to_the_equations(name):
    model = load(ZOO[name]).model
    flows = flows_of(model)
    for compartment, terms in model.terms.items():
        net = sum(rate * ((target == compartment) - (source == compartment)) for source, target, rate in flows)
        assert sp.expand(net - sum(terms)) == 0


def test_a_named_force_split_in_shares_has_its_source():
    equations = "S: -f*S; A: p*f*S - g*A; I: (1 - p)*f*S - g*I"
    model = load(Specimen(equations, "A, I", "b=1 p=0.5 g=1", extra="definitions: {f: b*(A + I)}")).model
    assert [str(flow.target) for flow in flows_of(model) if str(flow.source) == "S"] == ["A", "I"]


def test_a_counter_takes_nobody_from_the_compartment_that_it_counts():
    ends = {(str(flow.source), str(flow.target)) for flow in flows_of(load(ZOO["closed_with_counter"]).model)}
    assert ends == {("S", "I"), ("I", "R"), ("None", "C")}
