"""Properties that every compartmental model must have, on seeded random ones.

The reference for each is computed here from the list of flows, with Python's own arithmetic.
"""

import random
from collections import defaultdict

import numpy as np
import pytest
from support import by_python, load
from zoo import Specimen


class RandomModel:
    def __init__(self, seed):
        draw = random.Random(seed)
        self.infected = [f"I{index}" for index in range(draw.randint(1, 4))]
        self.names = ["S", *self.infected, "R", *["V"] * (draw.random() < 0.4)]
        self.values, self.flows = {"L": draw.randint(2, 9), "mu": draw.choice([0.05, 0.1])}, [("", "S", "L")]
        self.flows += [(name, "", f"mu*{name}") for name in self.names]
        pairs = list(zip(self.infected, [*self.infected[1:], "R"], strict=True))
        pairs += [(a, b) for a in self.infected for b in (*self.infected, "S", "") if a != b and draw.random() < 0.25]
        pairs += [("R", "S")] * (draw.random() < 0.5) + [("S", "V"), ("V", "S")] * ("V" in self.names)
        self.flows += [(a, b, f"{self.parameter(draw.uniform(0.05, 0.9))}*{a}") for a, b in pairs]
        divisor = draw.choice(["100", f"({' + '.join(self.names)})", f"(100 + {self.infected[-1]})"])
        spreaders = {self.infected[-1], draw.choice(self.infected)}
        force = " + ".join(f"{self.parameter(draw.uniform(0.1, 2.5))}*{name}" for name in sorted(spreaders))
        self.infections = [("S", self.infected[0], f"({force})*S/{divisor}")]
        self.infections += [("V", self.infected[0], f"0.3*({force})*V/{divisor}")] * ("V" in self.names)
        self.infections += [("S", draw.choice(self.infected), f"0.2*({force})*S/{divisor}")] * (draw.random() < 0.3)
        self.flows += self.infections

    def parameter(self, value):
        name = f"p{len(self.values)}"
        self.values[name] = round(value, 2)
        return name

    def specimen(self, equations):
        return Specimen(
            ";".join(equations), ", ".join(self.infected), " ".join(f"{k}={v}" for k, v in self.values.items())
        )

    def as_flows(self):
        return self.specimen(
            f"- {source} -> {target}: {rate}".replace(" :", ":") for source, target, rate in self.flows
        )

    def as_equations(self, order):
        sides = defaultdict(str)
        for source, target, rate in self.flows:
            sides[source] += f" - {rate}"
            sides[target] += f" + {rate}"
        return self.specimen(f"{name}: 0{sides[name]}" for name in order)

    def rates(self, state, flows=None):
        change = defaultdict(float)
        for source, target, rate in flows or self.flows:
            amount = by_python(rate, self.values | dict(zip(self.names, state, strict=True)))
            change[source] -= amount
            change[target] += amount
        return np.array([change[name] for name in self.names])

    def jacobian(self, state, flows=None):
        steps = 1e-4 * np.eye(len(state))
        return (
            np.transpose([self.rates(state + step, flows) - self.rates(state - step, flows) for step in steps]) / 2e-4
        )

    def vector(self, state):
        return np.array([state[name] for name in self.names])


@pytest.fixture(params=range(24))
def model(request):
    return RandomModel(request.param)


def test_properties(model):
    study = load(model.as_flows())
    result, infected = study.result, [model.names.index(name) for name in model.infected]
    start = model.vector(result["disease_free"])
    new, whole = (model.jacobian(start, flows)[np.ix_(infected, infected)] for flows in (model.infections, None))
    radius = np.abs(np.linalg.eigvals(new @ np.linalg.inv(new - whole))).max()
    formula = by_python(study.analysis_json["r0"]["expression"], result["values"], study.analysis_json["abbreviations"])
    assert (formula, result["r0"]) == pytest.approx((radius, radius), rel=1e-7)
    assert np.sign(result["r0"] - 1) == np.sign(np.linalg.eigvals(whole).real.max())

    assert result["equilibria_complete"]
    for item in result["equilibria"]:
        state = model.vector(item["state"])
        assert model.rates(state) == pytest.approx(0, abs=1e-10)
        eigenvalues = np.linalg.eigvals(model.jacobian(state))
        assert item["max_real_eigenvalue"] == pytest.approx(eigenvalues.real.max(), abs=1e-6)
        signs = np.sign([row[0] for row in item["routh"]])
        assert np.sum(signs[1:] != signs[:-1]) == np.sum(eigenvalues.real > 0)
        assert (item["stability"] == "stable") == (signs > 0).all()

    final = model.vector(study.simulate(20_000).summary["final"])
    assert model.rates(final) == pytest.approx(0, abs=1e-7)
    assert any(model.vector(item["state"]) == pytest.approx(final, rel=1e-4, abs=1e-5) for item in result["equilibria"])

    other = load(model.as_equations(random.Random(0).sample(model.names, len(model.names)))).result
    assert (other["r0"], other["findings"]) == (pytest.approx(result["r0"]), result["findings"])
    assert other["sensitivity"] == pytest.approx(result["sensitivity"], abs=1e-10)
    assert [item["state"] for item in other["equilibria"]] == [
        pytest.approx(item["state"]) for item in result["equilibria"]
    ]
