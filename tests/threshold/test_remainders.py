"""Models that leave a compartment out: what is left of the population cannot be negative, however it is typed."""

import pytest
from support import codes, load
from zoo import Specimen

VALUES = "b=0.5 s=0.2 g=0.1 m=0.01"
REDUCED_SEIR = Specimen("E: b*I - b*E*I - b*I^2 - b*I*R - s*E - m*E; I: s*E - g*I - m*I; R: g*I - m*R", "E, I", VALUES)
REDUCED = {
    "latent": REDUCED_SEIR,
    "two_infectious": Specimen("L: b*L + b*B - b*L^2 - 2*b*L*B - b*B^2 - s*L - m*L; B: s*L - g*B", "L, B", VALUES),
    "vaccinated": Specimen("I: b*I - b*I^2 - b*I*V + s*b*I*V - g*I; V: m - m*I - m*V - s*b*I*V - g*V", "I", VALUES),
    "total_without_the_recovered": Specimen(
        "S: s - b*S*I/N - m*S; I: b*S*I/N - (g + m + d)*I; N: s - m*N - d*I", "I", VALUES + " d=0.02"
    ),
}


@pytest.mark.parametrize("name", REDUCED)
def test_a_remainder_raises_no_false_alarm(name):
    assert "can_go_negative" not in codes(load(REDUCED[name]).result)


@pytest.mark.parametrize(
    "equations",
    [
        "S: s - b*S*I - m*S - m*I; I: b*S*I - g*I",
        "S: s - b*S*I/N - m*S; I: b*S*I/N - (g + m)*I; N: s - m*N - 2*g*I",
        "I: b*I - b*I^2 - b*I*R - g*I; R: g*I - m*R - s",
    ],
)
def test_an_outflow_that_no_remainder_explains_is_still_found(equations):
    specimen = Specimen(equations, "I", VALUES, extra="disease_free: {R: 0}" if "R:" in equations else "")
    assert "can_go_negative" in codes(load(specimen).result)


def test_the_theorems_find_a_remainder_that_was_multiplied_out():
    assert {theorem["status"] for theorem in load(REDUCED_SEIR).proofs["theorems"]} == {"proved"}
