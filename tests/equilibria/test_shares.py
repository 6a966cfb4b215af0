"""Models in shares, in which deaths from the disease add equilibria that are no shares."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import codes, load
from zoo import Specimen

HEALTHY = "s: b - b*s - c*s*i + a*s*i; i: c*s*i - (g + a + b)*i + a*i^2"
VALUES = "b=0.01 c=2 a=0.5 g=0.1"


def settled_share():
    """From the model in numbers of people, whose size falls. Its logarithms keep their digits."""

    def rates(_, logarithms):
        s, i, r = np.exp(logarithms - logarithms.max()) / np.exp(logarithms - logarithms.max()).sum()
        return [0.01 / s - 2 * i, 2 * s - 0.6, 0.1 * i / r]

    end = solve_ivp(rates, (0, 5000), np.log([0.8, 0.1, 0.1]), method="LSODA", rtol=1e-10, atol=1e-10).y[:, -1]
    return np.exp(end[1] - end.max()) / np.exp(end - end.max()).sum()


@pytest.mark.parametrize("equations", [HEALTHY, f"{HEALTHY}; r: g*i - b*r + a*i*r"])
def test_only_the_equilibrium_of_the_model_in_numbers_is_listed(equations):
    found = load(Specimen(equations, "i", VALUES)).result["equilibria"]
    (endemic,) = (item for item in found if item["kind"] == "endemic")
    assert endemic["stability"] == "stable"
    assert endemic["state"]["i"] == pytest.approx(settled_share(), rel=1e-5)


@pytest.mark.slow
def test_the_theorems_of_busenberg_and_van_den_driessche_are_not_refuted():
    study = load(Specimen(f"{HEALTHY}; r: g*i - b*r + a*i*r", "i", VALUES))
    assert "refuted" not in {theorem["status"] for theorem in study.proofs["theorems"]}


@pytest.mark.parametrize(("share", "is_found"), [(0.3, False), (3, True)])
def test_infected_births_cannot_empty_the_susceptible_share_unless_they_exceed_all_births(share, is_found):
    equations = "s: b - p*b*i - c*s*i - b*s; i: c*s*i + p*b*i - (g + b)*i; r: g*i - b*r"
    assert (
        "can_go_negative" in codes(load(Specimen(equations, "i", f"b=0.01 c=2 g=0.1 p={share}")).result)
    ) == is_found
