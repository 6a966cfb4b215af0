"""R0 and the disease-free state of models that are easily got wrong, each against a value worked out by hand."""

import numpy as np
import pytest
from support import by_python, codes, load
from zoo import Specimen

from epipipe.algebra.centre_manifold import bifurcation_direction
from epipipe.algebra.context import derive_context
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.numerics.system import rows_of
from epipipe.results.analysis import Analysis
from epipipe.threshold.assessment import Assessment
from epipipe.threshold.reproduction import reproduction_number

HOST = "S: A - beta*S*I - mu*S"
OPEN = "A=10 mu=0.01 gamma=0.09 beta=0.0003"
START = "S(0)=990 I(0)=10 R(0)=0"
SIR = "S: -beta*S*I/N; I: beta*S*I/N - gamma*I; R: gamma*I"
TEXTBOOK = Specimen(SIR, "I", f"beta=0.5 gamma=0.2 N=1000 {START}")
BEDS = Specimen(f"{HOST}; I: beta*S*I - mu*I - (gamma + (m - gamma)*b/(b + I))*I", "I", f"{OPEN} m=0.49 b=0")
VACCINATED = Specimen(
    "S: mu*(S + I + R) - beta*S*I - (v + mu)*S; I: beta*S*I - (gamma + mu)*I; R: v*S + gamma*I - mu*R",
    "I",
    f"mu=0.01 v=0.1 beta=0.0022 gamma=0.09 {START}",
)
POWER = Specimen("S: A - beta*S*I^p - mu*S; I: beta*S*I^p - (gamma + mu)*I", "I", f"{OPEN} p=0.7")
RELAPSE = Specimen(
    f"{HOST}; I: beta*S*I + rho*L - (gamma + mu)*I; T: gamma*I - (k + mu)*T; L: k*T - (rho + mu)*L",
    "I",
    f"{OPEN} k=0.19 rho=0.09",
)
CELLS = "T: s - T + r*T*(1 - (T + I)/K) - beta*T*I; I: beta*T*I + r*I*(1 - (T + I)/K) - I"

SPLITS = {
    "isolation that uses up tests": (
        "S: A - beta*S*(I + Q/2) - mu*S; I: beta*S*(I + Q/2) - (gamma + mu + q*M)*I; Q: q*M*I - (gamma + mu)*Q;"
        "M: 1 - M/4 - q*M*I",
        "I, Q",
        f"{OPEN} q=0.05",
        2,
    ),
    "expanded with no S": (
        "I: beta*N*I - beta*I^2 - beta*R*I - gamma*I - mu*I; R: gamma*I + mu*N - mu*I - 2*mu*R",
        "I",
        "N=1000 beta=0.0006 gamma=0.09 mu=0.01",
        3,
    ),
    "expanded in shares": (
        "E: beta*I - beta*E*I - beta*I^2 - beta*R*I - s*E; I: s*E - gamma*I; R: gamma*I - w*R",
        "E, I",
        "beta=0.6 s=0.3 gamma=0.2 w=0.1",
        3,
    ),
    "expanded host and vector in shares": (
        "x: m*a*b*y - m*a*b*x*y - r*x; y: a*c*x - a*c*x*y - g*y",
        "x, y",
        "m=8 a=0.5 b=0.5 c=0.2 r=0.5 g=0.1",
        2,
    ),
    "expanded with the total as a compartment": (
        "N: A - mu*N; I: beta*I - beta*I^2/N - beta*I*R/N - gamma*I - mu*I; R: gamma*I + mu*N - mu*I - 2*mu*R",
        "I",
        "A=10 beta=0.6 gamma=0.09 mu=0.01",
        3,
    ),
    "expanded with two infectious compartments": (
        "I: b*I + b*Q/2 - b*I^2 - 3*b*I*Q/2 - b*Q^2/2 - g*I - q*M*I; Q: q*M*I - g*Q; M: 1 - M",
        "I, Q",
        "b=0.3 g=0.1 q=0.1",
        2.25,
    ),
    "numbers for rates": ("I: 0.0005*(1000 - I - R)*I - 0.2*I; R: 0.2*I - w*R", "I", "w=0.1", 2.5),
    "nested brackets": (
        "S: A - S*(mu + I*(beta*(1 - e))); I: I*(S*(beta - e*beta) - (gamma + mu*(1 + e)))",
        "I",
        f"{OPEN} e=0.5",
        0.15 / 0.105,
    ),
    "recovery slowed by another compartment": (
        f"{HOST}; I: beta*S*I - gamma*I + gamma*e*M*I - mu*I; M: 1 - M",
        "I",
        f"{OPEN} e=0.5",
        0.3 / 0.055,
    ),
    "transmission lessened by the media": (
        "S: A - (beta - c*M/(1 + M))*S*I - mu*S; I: (beta - c*M/(1 + M))*S*I - (gamma + mu)*I; M: 1 - M",
        "I",
        f"{OPEN} c=0.0002",
        2,
    ),
    "an exponential incidence, expanded": (
        "S: A - b*S + b*S*exp(-a*I) - mu*S; I: b*S - b*S*exp(-a*I) - (gamma + mu)*I",
        "I",
        "A=10 mu=0.01 gamma=0.09 b=0.3 a=0.001",
        3,
    ),
    "cells that are crowded out": (CELLS, "I", "s=3 r=1 K=1 beta=0.1", 0.1),
    "cells that proliferate": (CELLS, "I", "s=0.25 r=1 K=1 beta=3", 3 * 0.5 + 0.5),
    "virions that are used up, beside spread from cell to cell": (
        "V: p*I - c*V - k*T*V; T: 10 - T/100 - k*T*V - b*T*I; I: k*T*V + b*T*I - I",
        "I, V",
        "p=8 c=3 k=0.001 b=0.0005",
        2.5,
    ),
    "a power of prevalence": (
        "S: A - beta*exp(-I^n)*S*I - mu*S; I: beta*exp(-I^n)*S*I - (gamma + mu)*I",
        "I",
        f"{OPEN} n=0.5",
        3,
    ),
}
STATES = {
    "virions are no cells": (
        "T: -beta*T*V; I: beta*T*V - d*I; V: n*d*I - c*V - beta*T*V",
        "I, V",
        "beta=0.001 d=1 n=10 c=4 T(0)=990 I(0)=10 V(0)=5000",
        2,
    ),
    "what is shed beside recovery is no people, however little": (
        "S: -beta*S*W; I: beta*S*W - 0.5*I; R: 0.5*I; W: 0.1*I - d*W",
        "I, W",
        "beta=0.03 d=3 S(0)=1000 I(0)=0 R(0)=0 W(0)=1000",
        0.03 * 1000 * 0.1 / (0.5 * 3),
    ),
    "a share of the exposed are people": (
        "S: -beta*S*I; E: beta*S*I - s*E; I: p*s*E - gamma*I",
        "E, I",
        "beta=0.001 s=1 p=0.5 gamma=0.25 S(0)=900 E(0)=0 I(0)=100",
        2,
    ),
    "virions are no cells, however few each cell makes": (
        "T: -beta*T*V; I: beta*T*V - d*I; V: n*d*I - c*V",
        "I, V",
        "beta=0.0002 d=1 n=1 c=3 T(0)=1000 I(0)=0 V(0)=1000",
        0.0002 * 1000 / 3,
    ),
    "virions are no cells, with numbers for rates": (
        "T: -beta*T*V; I: beta*T*V - 4*I; V: 0.05*I - 5*V",
        "I, V",
        "beta=0.001 T(0)=400000 I(0)=0 V(0)=75",
        1,
    ),
    "numbers that share out the exposed": (
        "S: -beta*S*(I + A); E: beta*S*(I + A) - 0.4*E; I: 0.3*E - 0.2*I; A: 0.1*E - 0.2*A",
        "E, I, A",
        "beta=0.001 S(0)=1000 E(0)=0 I(0)=7 A(0)=3",
        5.05,
    ),
    "those who do not recover are people": (
        "S: -b*S*(I + D); I: b*S*(I + D) - g*I; R: (1 - f)*g*I; D: f*g*I - r*D",
        "I, D",
        "b=0.0001 g=0.1 f=0.5 r=0.5 S(0)=1000 I(0)=30 R(0)=0 D(0)=70",
        1.1 + 0.11,
    ),
    "a number in the denominator": (
        "S: -b*S*I/(S + I + R); I: b*S*I/(2*S + 2*I + 2*R) - g*I; R: g*I + b*S*I/(2*S + 2*I + 2*R)",
        "I",
        f"b=1 g=0.25 {START}",
        2,
    ),
    "a class that only decays": (
        "T: 1 - T/100 - g*T*v; I: g*T*v - a*I; x: r*x*v - d*x - b*x*v; y: b*x*v - a*y; v: y + I - v",
        "I, y, v",
        "g=0.001 a=0.2 r=0.1 d=0.001 b=0.3 T(0)=100 I(0)=1 x(0)=10 y(0)=0 v(0)=0",
        0.5,
    ),
    "doses a day": (
        "S: -beta*S*I - min(nu, S); I: beta*S*I - gamma*I; R: gamma*I + min(nu, S)",
        "I",
        f"beta=0.0005 gamma=0.2 nu=5 {START}",
        2.5,
    ),
    "doses a day that wane": (
        "S: w*R - beta*S*I - min(nu, S); I: beta*S*I - gamma*I; R: gamma*I + min(nu, S) - w*R",
        "I",
        f"beta=0.0005 gamma=0.2 nu=5 w=0.025 {START}",
        2,
    ),
    "saturating doses that wane": (
        "S: w*R - beta*S*I - nu*S/(400 + S); I: beta*S*I - gamma*I; R: gamma*I + nu*S/(400 + S) - w*R",
        "I",
        f"beta=0.0005 gamma=0.2 nu=12 w=0.01 {START}",
        1,
    ),
    "a vaccine that only wanes": (
        "S: w*V - beta*S*I; V: -w*V - e*beta*V*I; I: beta*(S + e*V)*I - gamma*I",
        "I",
        "beta=0.0005 gamma=0.2 w=0.1 e=0.1 S(0)=990 V(0)=0 I(0)=10",
        2.5,
    ),
    "no beds": (BEDS.equations, "I", BEDS.values, 3),
    "no births or deaths": (
        f"{HOST} + w*R; I: beta*S*I - (gamma + mu)*I; R: gamma*I - (w + mu)*R",
        "I",
        f"A=0 mu=0 beta=0.0005 gamma=0.25 w=0.05 {START}",
        2,
    ),
    "no births or deaths, with vaccination": (
        VACCINATED.equations,
        "I",
        VACCINATED.values.replace("mu=0.01", "mu=0"),
        2.2 / 0.09,
    ),
}


@pytest.mark.parametrize("name", SPLITS | STATES)
def test_r0_is_the_one_worked_out_by_hand(name):
    *parts, expected = (SPLITS | STATES)[name]
    study = load(Specimen(*parts))
    number = reproduction_number(study.model, study.analysis)
    assert Assessment(number, rows_of(study.scenario)).r0 == pytest.approx(expected, rel=1e-9)
    assert "0^" not in study.analysis_json["r0"]["expression"]


def test_a_zero_among_other_values_is_a_case_of_its_own():
    study = load(BEDS)
    number = reproduction_number(study.model, study.analysis)
    assert number(rows_of(study.scenario) | {"b": np.array([[2.0, 0.0], [0.0, 1e-9]])}) == pytest.approx(
        np.array([[0.6, 3], [3, 0.6]])
    )
    assert (study.result["r0_formula_holds"], study.result["disease_free_stability"]) == (False, "unstable")


def test_with_no_births_or_deaths_the_endemic_state_has_the_initial_size():
    endemic = load(Specimen(*STATES["no births or deaths"][:3])).result["equilibria"][1]
    assert endemic["state"] == pytest.approx({"S": 500, "I": 500 / 6, "R": 2500 / 6})


def test_a_compartment_that_seasons_fill_is_in_r0():
    equations = (
        "S: mu - beta*S*I - nu*(1 - cos(2*pi*t))*S - mu*S; V: nu*(1 - cos(2*pi*t))*S - beta*V*I - mu*V;"
        "I: beta*(S + V)*I - gamma*I"
    )
    # The vaccine does nothing, and S + V is 1.
    result = load(Specimen(equations, "I", "mu=0.1 beta=30 nu=2 gamma=20", extra="period: 1")).result
    assert (result["r0"], result["findings"]) == (pytest.approx(1.5, rel=1e-7), [])


def test_an_idle_compartment_stays_empty_in_the_periodic_solution():
    equations = "I: b*(1 - I - R - V)*I + b*V*I - g*I; R: g*I; V: v*(1 - cos(2*pi*t))*(1 - I - R - V) - w*V - b*V*I"
    result = load(Specimen(equations, "I", "b=3 g=2 v=0.1 w=0.05", extra="period: 1")).result
    assert (result["r0"], result["disease_free"]["R"]) == (pytest.approx(1.5), 0)


def test_a_closed_population_with_seasonal_vaccination_is_taken_at_its_start():
    equations = "S: -beta*S*I - v*sin(pi*t)^2*S; I: beta*S*I - gamma*I; R: gamma*I + v*sin(pi*t)^2*S"
    result = load(Specimen(equations, "I", f"beta=0.005 gamma=2 v=1 {START}", extra="period: 1")).result
    assert result["r0"] == pytest.approx(2.5)
    assert "disease_free_not_stationary" in codes(result)


def test_a_power_below_one_has_no_r0_and_is_still_evaluated():
    for study in (load(POWER), load(Specimen(POWER.equations.replace("^p", "^0.7"), "I", OPEN))):
        assert (study.result["r0"], codes(study.result)) == (None, {"r0_undefined"})
        assert np.isnan(reproduction_number(study.model, study.analysis)(rows_of(study.scenario)))
        endemic = study.result["equilibria"][-1]["state"]
        assert 0.0003 * endemic["S"] * endemic["I"] ** -0.3 == pytest.approx(0.1)
    assert [load(POWER).at(p=power)["r0"] for power in (1, 1.01)] == [pytest.approx(3), 0]


def test_a_half_saturation_of_zero_is_a_jump_and_no_import():
    equations = "S: A - beta*S*B/(K + B) - mu*S; I: beta*S*B/(K + B) - gamma*I; B: I - B"
    result = load(Specimen(equations, "I, B", f"{OPEN} K=0")).result
    assert (result["r0"], codes(result)) == (None, {"r0_undefined"})


def test_a_route_that_the_list_leaves_out_withholds_r0_unless_it_is_shut():
    study = load(RELAPSE)
    assert (study.result["r0"], codes(study.result)) == (None, {"infected_list_incomplete"})
    assert (study.analysis_json["r0"]["expression"], study.analysis_json["r0"]["omitted"]) == (None, ["T", "L"])
    assert study.at(k=0)["r0"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("path", "wrong", "code"),
    [
        (("V", "entries", 0, 0), "gamma", "r0_not_confirmed"),
        (("disease_free", "state", "S", "expression"), "A/(2*mu)", "disease_free_not_confirmed"),
    ],
)
@pytest.mark.parametrize("seasons", ["", "*(1 + cos(2*pi*t)/2)"])
def test_a_wrong_derivation_gives_a_finding_and_no_number(path, wrong, code, seasons):
    equations = f"S: A - beta{seasons}*S*I - mu*S; I: beta{seasons}*S*I - (gamma + mu)*I"
    study = load(Specimen(equations, "I", OPEN, extra="period: 1" if seasons else ""))
    analysis = entry = study.analysis.to_json()
    for key in path[:-1]:
        entry = entry[key]
    entry[path[-1]] = wrong
    result = evaluate_scenario(
        study.model, Analysis.from_json(analysis, study.model.names), study.scenario, 60
    ).to_json()
    if seasons and code == "disease_free_not_confirmed":
        # There the formula is only where the search for the periodic solution starts.
        assert result["r0"] == pytest.approx(3)
    else:
        assert (result["r0"], result["sensitivity"], codes(result)) == (None, {}, {code})
        assert "failed" in [check["status"] for check in result["checks"]]


def test_a_finding_names_what_could_be_people_and_was_not_counted():
    study = load(Specimen(*STATES["virions are no cells, however few each cell makes"][:3]))
    assert "leaves out V" in study.result["findings"][-1]["message"]
    assert [study.at(n=n)["r0"] for n in (0.75, 1.5)] == pytest.approx([0.05, 0.1])


def test_a_finding_says_how_the_population_is_shared():
    (finding,) = load(VACCINATED).result["findings"]
    assert "shared between S and R" in finding["message"]


@pytest.mark.parametrize(
    ("equations", "values"),
    [
        (
            "S: A - beta*S*I/N - mu*S; I: beta*S*I/N - (gamma + d + mu)*I; R: gamma*I - mu*R; N: A - mu*N - d*I",
            f"{OPEN} d=0.1",
        ),
        ("N: A - mu*N - d*I; I: beta*(N - I - R)*I - (gamma + d + mu)*I; R: d*(N - I - R) - mu*R", f"{OPEN} d=0.1"),
    ],
)
def test_neither_a_total_nor_a_remainder_is_said_to_go_negative(equations, values):
    assert load(Specimen(equations, "I", values)).result["findings"] == []


def test_two_strains_with_one_r0_are_not_said_to_have_no_endemic_state():
    equations = "S: A - b*S*(I + 2*J) - mu*S; I: b*S*I - g*I; J: 2*b*S*J - 2*g*J"
    result = load(Specimen(equations, "I, J", "A=10 mu=0.01 b=0.0003 g=0.1")).result
    assert (result["equilibria_complete"], result["continuum"]) == (False, "infected")
    assert load(TEXTBOOK).result["continuum"] == "disease_free"


def test_infected_births_do_not_turn_the_bifurcation():
    equations = "S: L - q*B - a*S*(A + g*B) - mu*S; A: a*S*(A + g*B) - (b + mu)*A; B: b*A - (m - q)*B"
    study = load(Specimen(equations, "A, B", "L=1 q=0.01 a=0.01 g=0.2 mu=0.02 b=0.2 m=0.1"))
    assert study.proofs["bifurcation"]["A"]["direction"] == "forward"


@pytest.mark.parametrize(
    ("equations", "values"),
    [
        # With a < b the hosts leave K even without infection, and the sign of the coefficient means nothing.
        ("S: (a - b)*S*(1 - S/K) - c*S*I; I: c*S*I - g*I - d*I^2", "a=3 b=1 K=100 c=0.01 g=0.5 d=0.1"),
        # Some short decimals leave exactly no mosquitoes.
        (
            "A: ph*(1 - A/K)*(Sv + Ev + Iv) - (ga + ma)*A; Sv: ga*A - b*c*Ih/Nh*Sv - mv*Sv;"
            "Ev: b*c*Ih/Nh*Sv - (e + mv)*Ev; Iv: e*Ev - mv*Iv; Sh: mh*Nh - b*p*Iv/Nh*Sh - mh*Sh;"
            "Ih: b*p*Iv/Nh*Sh - (g + mh)*Ih",
            "ph=6 K=300 ga=0.08 ma=0.25 b=0.8 c=0.375 p=0.375 mv=0.1 e=0.1 mh=0.001 g=0.3 Nh=100",
        ),
    ],
)
def test_a_forward_bifurcation_is_not_turned_where_the_population_does_not_last(equations, values):
    context = derive_context(load(Specimen(equations, "Ev, Iv, Ih" if "Iv" in equations else "I", values)).model, 60)
    ((key, component),) = context.reproduction.components.items()
    assert bifurcation_direction(context, key, component).direction in ("forward", "undecided")


def test_global_stability_decides_the_direction():
    patch = (
        "S{0}: A - b{0}*S{0}*I{0}/(S{0} + I{0}) - d*S{0}; I{0}: b{0}*S{0}*I{0}/(S{0} + I{0}) - (g + m)*I{0} + m*I{1}"
    )
    study = load(
        Specimen(f"{patch.format(1, 2)}; {patch.format(2, 1)}", "I1, I2", "A=1 b1=0.4 b2=0.1 d=0.01 g=0.2 m=0.02")
    )
    assert study.proofs["bifurcation"]["I1"]["direction"] == "forward"


def test_a_total_in_the_table_leaves_the_formula_and_has_no_index():
    study = load(TEXTBOOK)
    assert study.analysis_json["r0"]["expression"] == "beta/gamma"
    assert study.result["sensitivity"] == pytest.approx({"beta": 1, "gamma": -1, "N": 0})
    assert [study.at(**{row: 5000})["r0"] for row in ("N", "S(0)")] == pytest.approx([2.5, 2.5])


def test_initial_values_that_do_not_sum_to_the_total_are_taken_as_typed():
    result = load(TEXTBOOK).at(**{"N": 1000, "S(0)": 490, "I(0)": 10, "R(0)": 0})
    assert (result["r0"], result["r0_formula_holds"]) == (pytest.approx(1.25), False)
    assert "total_differs" in codes(result)


@pytest.mark.parametrize(
    ("equations", "values", "totals"),
    [
        (SIR, "beta=0.5 gamma=0.2 N=1000", {"N": "S I R"}),
        (SIR.replace("N", "P") + "; C: beta*S*I/P", f"beta=0.5 gamma=0.2 P=1000 C(0)=10 {START}", {"P": "S I R"}),
        (
            "S: mu*N - b*S*I - mu*S; I: b*S*I - (g + mu)*I; R: g*I - mu*R",
            f"b=1 g=1 mu=1 N=1000 {START}",
            {"N": "S I R"},
        ),
        (SIR, f"beta=0.5 gamma=0.2 N=2000 {START}", {}),
        (SIR.replace("N", "T"), "beta=0.5 gamma=0.2 T=1 S(0)=0.99 I(0)=0.01 R(0)=0", {}),
        ("S: -b*S*I/(K + I); I: b*S*I/(K + I) - g*I; R: g*I", f"b=1 g=1 K=1000 {START}", {}),
        ("S: r*S*(1 - (S + I)/K) - b*S*I; I: b*S*I - r*I*(S + I)/K", "r=1 b=1 K=1000 S(0)=990 I(0)=10", {}),
        ("S: A - b*S*I - mu*S; I: b*S*I - (g + mu)*I; R: g*I - mu*R", f"b=1 g=1 mu=1 A=1000 {START}", {}),
    ],
)
def test_a_total_is_told_from_a_coincidence(equations, values, totals):
    found = load(Specimen(equations, "I", values)).model.totals
    assert {name.name: " ".join(map(str, group)) for name, group in found.items()} == totals


def test_indices_let_derived_rows_follow():
    study = load(
        Specimen(f"{HOST}; I: beta*S*I - (gamma + mu)*I", "I", "N0=1000 mu=0.01 A=mu*N0 gamma=0.09 beta=0.0003")
    )
    assert study.result["r0"] == pytest.approx(by_python("beta*N0/(gamma + mu)", study.scenario.values))
    assert study.result["sensitivity"] == pytest.approx({"N0": 1, "A": 1, "beta": 1, "mu": -0.1, "gamma": -0.9})
    assert study.result["equilibria"][1]["sensitivity"]["I"]["N0"] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("equations", "final"),
    [
        ("S: -b*S*I; I: b*S*I", 0.0),
        # Daley and Kendall (1965): the share that never hears the rumour solves s = exp(-2*(1 - s)).
        ("S: -b*S*I; I: b*S*I - b*I*(I + R); R: b*I*(I + R)", 0.2031879),
    ],
)
def test_a_model_that_nobody_leaves_at_first_has_no_r0_and_is_simulated(equations, final):
    values = "b=1 S(0)=0.999999 I(0)=0.000001" + (" R(0)=0" if "R:" in equations else "")
    study = load(Specimen(equations, "I", values))
    assert study.result["r0"] is None and "r0_undefined" in codes(study.result)
    assert study.simulate(100).summary["final"]["S"] == pytest.approx(final, abs=1e-5)


def test_a_saturating_treatment_that_is_switched_off_altogether_leaves_an_r0():
    specimen = Specimen("S: A - b*S*I - m*S; I: b*S*I - g*I - r*I/(k + I)", "I", "A=10 b=0.0003 m=0.01 g=0.1 r=0 k=0")
    assert load(specimen).result["r0"] == pytest.approx(3)


def test_larvae_are_not_counted_among_the_susceptible():
    """As in Wonham and others (2004), births balance deaths only at these values."""
    equations = "L: b*(S + I) - (m + d)*L; S: m*L - a*S*I - d*S; I: a*S*I - d*I"
    result = load(Specimen(equations, "I", "b=0.045 m=0.06 d=0.03 a=0.00002 L(0)=1500 S(0)=2999 I(0)=1")).result
    assert result["disease_free"] == pytest.approx({"L": 1500, "S": 3000, "I": 0})
    assert result["r0"] == pytest.approx(2)


@pytest.mark.parametrize("production", ["p*I/(1 + e*F)", "p*I/(1 + e*I)", "p*I*exp(-e*F)"])
def test_production_that_is_held_back_is_no_new_infection(production):
    """R0 is b*p*T/(c*g), as in Baccam and others (2006), and not its square root."""
    equations = f"T: -b*T*V; I: b*T*V - g*I; V: {production} - c*V; F: I - F"
    values = "b=0.001 g=0.1 p=0.9 e=0.5 c=3 T(0)=1000 I(0)=0 V(0)=500 F(0)=0"
    assert load(Specimen(equations, "I, V", values)).result["r0"] == pytest.approx(3)


def test_crowding_that_is_shared_between_births_and_deaths_is_no_infection():
    """Gao and Hethcote (1992). The population settles at 400, where the death rate is 0.38."""
    deaths = "(m + (1 - a)*k*(S + I))"
    equations = f"S: (r - a*k*(S + I))*(S + I) - {deaths}*S - b*S*I/(S + I); I: b*S*I/(S + I) - ({deaths} + g)*I"
    result = load(Specimen(equations, "I", "r=0.5 m=0.1 k=0.001 a=0.3 b=2 g=0.12")).result
    assert result["r0"] == pytest.approx(4)
    assert "partial_transfer" not in codes(result)


def test_a_total_with_its_own_equation_shrinks_with_its_population():
    equations = "S: -b*S*I/N - m*S; I: b*S*I/N - (g + m)*I; R: g*I - m*R; N: -m*N"
    result = load(Specimen(equations, "I", "b=0.6 m=0.02 g=0.18 S(0)=999 I(0)=1 R(0)=0 N(0)=1000")).result
    assert result["r0"] == pytest.approx(3)
    assert result["disease_free"]["N"] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("equations", "values"),
    [
        ("S: -b*S*I; I: b*S*I - g*I; b: -m*b", "S(0)=0.99 I(0)=0.01 b(0)=0.6"),
        ("I: b*(N - I - R)*I/N - g*I; R: (g - m)*I - m*R; N: (r - m)*N", "b=0.6 r=0.03 I(0)=1 R(0)=0 N(0)=1000"),
    ],
)
def test_a_factor_that_rests_only_at_zero_is_taken_at_its_start(equations, values):
    result = load(Specimen(equations, "I", f"g=0.2 m=0.01 {values}")).result
    assert result["r0"] == pytest.approx(3)
    assert "disease_free_not_stationary" in codes(result)


@pytest.mark.parametrize("births", ["10 - 0.01*S", "0"])
def test_free_beds_are_neither_people_nor_absent(births):
    """With all 100 beds free, a case leaves I at the rate 0.1 + 0.3, and three in four go on to H."""
    equations = f"S: {births} - b*S*(I + e*H); I: b*S*(I + e*H) - q*I*B - g*I; H: q*I*B - h*H; B: h*H - q*I*B"
    values = "b=0.001 e=0.2 q=0.003 g=0.1 h=0.1 S(0)=990 I(0)=10 H(0)=0 B(0)=100"
    assert load(Specimen(equations, "I, H", values)).result["r0"] == pytest.approx(1 / 0.4 + 0.75 * 0.2 / 0.1)
