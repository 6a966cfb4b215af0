import math

import pytest
from chains import HOST_VECTOR, SEIR_WITH_BIRTHS, SIR, process_of, sir
from scipy.integrate import quad
from support import by_python
from zoo import Specimen

VECTOR = "a=0.0004 b=0.0001 gamma=0.1 mu=0.2 A=1000 S(0)=998 I(0)=2 R(0)=0 M(0)=4999 V(0)=1"
WATER = "S: A - beta*S*W - mu*S; I: beta*S*W - gamma*I; W: xi*I - d*W"
STRAINS = "S: A - (a*I + b*J)*S - mu*S; I: a*S*I - gamma*I; J: b*S*J - gamma*J"
KINDS = {
    "sir": (sir(2000, 2, 0.6, 0.2), {"I": 1 / 3}, 1 / 9),
    "exposed may die": (
        Specimen(SEIR_WITH_BIRTHS, "E, I", "A=50 mu=0.05 beta=0.000625 sigma=0.2 gamma=0.2 S(0)=1000 E(0)=1 I(0)=0"),
        {"E": 0.6, "I": 0.5},
        0.6,
    ),
    # Bartlett: a host infects 5 vectors and a vector 2 hosts, so (1 + 2)/(2*(1 + 5)) and (1 + 5)/(5*(1 + 2)).
    "vector": (Specimen(HOST_VECTOR, "I, V", VECTOR), {"I": 1 / 4, "V": 2 / 5}, 1 / 40),
    # The same form, with 100 bacteria from a host and 0.02 hosts from each.
    "water": (
        Specimen(WATER, "I, W", "A=10 mu=0.01 beta=0.00001 gamma=0.1 xi=10 d=0.5 S(0)=1000 I(0)=1 W(0)=0"),
        {"I": 1.02 / (0.02 * 101), "W": 101 / (100 * 1.02)},
        1.02 / (0.02 * 101),
    ),
    "one strain of two": (
        Specimen(STRAINS, "I, J", "A=10 mu=0.01 a=0.0004 b=0.00005 gamma=0.1 S(0)=1000 I(0)=1 J(0)=3"),
        {"I": 0.25, "J": 1},
        0.25,
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_number_and_the_formula_are_the_known_ones(kind):
    specimen, from_one, from_all = KINDS[kind]
    process = process_of(specimen)
    chain, values = process.chain, {name: float(value) for name, value in process.scenario.values.items()}
    assert chain.extinction_from_one == pytest.approx(from_one, rel=1e-11)
    assert chain.extinction_probability == pytest.approx(from_all, rel=1e-11)
    formulas = {
        name: by_python(str(item), values | {"S_dfe": 1000}) for name, item in chain.extinction_formulas.items()
    }
    assert formulas == pytest.approx(from_one)


@pytest.mark.parametrize(("beta", "gamma", "chance"), [(1, 1, 1), (0.5, 1, 1), (1.00001, 1, 1 / 1.00001)])
def test_the_edges(beta, gamma, chance):
    assert process_of(sir(100, 1, beta, gamma)).chain.extinction_probability == pytest.approx(chance, abs=1e-10)


def kendall(excess):
    """For a death rate of 1, where `excess` is the integral of deaths less births."""
    integral = sum(quad(lambda t: math.exp(excess(t)), start, start + 1)[0] for start in range(60))
    return integral / (1 + integral)


def test_a_schedule_gives_kendalls_value():
    chain = process_of(sir(1000), "schedule: {baseline: {1: {beta: 4}}}").chain
    assert chain.extinction_probability == pytest.approx(kendall(lambda t: -t - 2 * max(t - 1, 0)), abs=1e-6)
    assert chain.extinction_probability_at_start == pytest.approx(0.5)


def test_seasons_give_kendalls_value():
    seasonal = Specimen(SIR.replace("beta", "beta*(1 + 0.8*sin(t))"), "I", sir(1000).values)
    expected = kendall(lambda t: -t - 1.6 * (1 - math.cos(t)))
    assert process_of(seasonal).chain.extinction_probability == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("equations", "code"),
    [
        ("S: -beta*S*I/N; I: 0.01 + beta*S*I/N - gamma*I; R: gamma*I", "infection_is_imported"),
        (SIR.replace("S*I", "S*I^0.7"), "no_branching_process"),
    ],
)
def test_no_number_is_given_where_the_process_does_not_apply(equations, code):
    chain = process_of(Specimen(equations, "I", sir(100).values)).chain
    assert chain.extinction_probability is None
    assert [finding.code for finding in chain.findings] == [code]


def test_bursts_and_steady_release_have_their_own_chances():
    # A virion infects a cell with the chance 1/2, and the cell gives 3 virions, or a geometric number with that mean.
    specimen = Specimen(
        "T: A - mu*T - k*T*V; I: k*T*V - d*I; V: n*d*I - c*V - k*T*V",
        "I, V",
        "A=10 mu=0.01 k=0.001 c=1 d=0.5 n=3 T(0)=1000 I(0)=0 V(0)=1",
    )
    bursts, steady = (process_of(specimen, release=release) for release in ("bursts", "steady"))
    assert bursts.chain.extinction_probability == pytest.approx((math.sqrt(5) - 1) / 2)
    assert steady.chain.extinction_probability == pytest.approx(1 / 2 + 1 / 3)
    assert [name.name for name in (*bursts.counted, *steady.counted)] == ["I", "I"]
