import pytest
import sympy as sp
from chains import HOST_VECTOR, SEIR_WITH_BIRTHS, SIR
from support import load
from zoo import Specimen

from epipipe.model.errors import ComputationError
from epipipe.model.symbols import symbol
from epipipe.stochastic.events import assumptions, events_of, refuse_emptying

VALUES = "A=10 beta=0.5 gamma=0.2 mu=0.01 sigma=0.3 N=100 p=0.4 q=0.5 a=0.1 b=0.2 n=50 K=200 rho=0.3 xi=3"


def derived(equations, infected="I", extra="", **options):
    loaded = load(Specimen(equations, infected, VALUES if "N:" not in equations + extra else _NO_N, extra=extra))
    values = {symbol(name): float(value) for name, value in loaded.scenario.values.items()}
    start = dict.fromkeys(loaded.model.compartments, 3) | {symbol("N"): 6}
    return loaded.model, values, events_of(loaded.model, values, start, **options)


_NO_N = VALUES.replace(" N=100", "")
TOTAL = "definitions: {N: S + I}"
KINDS = {
    "sir": (SIR, "I", "", "S -> I: beta*S*I/N; I -> R: gamma*I"),
    "factored": ("S: -beta*S*I; I: (beta*S - gamma)*I", "I", "", "S -> I: beta*S*I; I ->: gamma*I"),
    "births": (
        SEIR_WITH_BIRTHS,
        "E, I",
        "",
        "-> S: A; S ->: mu*S; S -> E: beta*S*I; E ->: mu*E; E -> I: sigma*E; I ->: (gamma + mu)*I",
    ),
    "vector": (
        HOST_VECTOR,
        "I, V",
        "",
        "S -> I: a*S*V; I -> R: gamma*I; -> M: A; M ->: mu*M; M -> V: b*M*I; V ->: mu*V",
    ),
    "eliminated": ("I: beta*(N - I)*I - gamma*I", "I", "", "-> I: beta*(N - I)*I; I ->: gamma*I"),
    "multiplied out": ("I: beta*N*I - beta*I^2 - gamma*I", "I", "", "-> I: beta*(N - I)*I; I ->: gamma*I"),
    "vaccination of what is left": (
        "I: beta*(N - I - R)*I - gamma*I; R: gamma*I + a*(N - I - R) - mu*R",
        "I",
        "",
        "-> I: beta*(N - I - R)*I; I -> R: gamma*I; -> R: a*(N - I - R); R ->: mu*R",
    ),
    "shares with no rate": (
        "S: -beta*S*I - (1 - p)*(1 - q)*S; I: beta*S*I - gamma*I; R: (1 - p)*(1 - q)*S",
        "I",
        "",
        "S -> I: beta*S*I; S -> R: (1 - p)*(1 - q)*S; I ->: gamma*I",
    ),
    "beds": (
        "S: -beta*S*I; I: beta*S*I - (a + (q - a)*b/(b + I))*I; R: (a + (q - a)*b/(b + I))*I - mu*R",
        "I",
        "",
        "S -> I: beta*S*I; I -> R: (a + (q - a)*b/(b + I))*I; R ->: mu*R",
    ),
    "infected births": (
        "S: A - q*I - beta*S*I; I: beta*S*I - (mu - q)*I",
        "I",
        "",
        "-> S: A - q*I; S -> I: beta*S*I; -> I: q*I; I ->: mu*I",
    ),
    "typed in two ways": (
        "S: -beta*(1 - I/K)*S*I; I: beta*S*I - beta*S*I^2/K - gamma*I",
        "I",
        "",
        "S -> I: beta*(1 - I/K)*S*I; I ->: gamma*I",
    ),
    "births of a total": (
        "S: mu*N - beta*S*I/N - mu*S; I: beta*S*I/N - mu*I",
        "I",
        TOTAL,
        "-> S: mu*(S + I); S ->: mu*S; S -> I: beta*S*I/(S + I); I ->: mu*I",
    ),
    "vertical": (
        "S: mu*N - p*mu*I - beta*S*I - mu*S; I: p*mu*I + beta*S*I - mu*I",
        "I",
        TOTAL,
        "-> S: mu*(S + I) - p*mu*I; S ->: mu*S; S -> I: beta*S*I; -> I: p*mu*I; I ->: mu*I",
    ),
    "vaccination": (
        "S: (1 - p)*A - beta*S*I - a*S; V: p*A + a*S - (1 - q)*beta*V*I; I: beta*(S + (1 - q)*V)*I - gamma*I",
        "I",
        "",
        "-> S: (1 - p)*A; -> V: p*A; S -> V: a*S; S -> I: beta*S*I; V -> I: (1 - q)*beta*V*I; I ->: gamma*I",
    ),
    "branches and a counter": (
        "S: -beta*S*(I + J); E: beta*S*(I + J) - sigma*E; I: p*sigma*E - gamma*I; J: (1 - p)*sigma*E - a*J; C: sigma*E",
        "E, I, J",
        "",
        "S -> E: beta*S*(I + J); E -> I + C: p*sigma*E; E -> J + C: (1 - p)*sigma*E; I ->: gamma*I; J ->: a*J",
    ),
    "reported cases": (
        "S: -beta*S*I; I: beta*S*I - gamma*I; C: rho*beta*S*I",
        "I",
        "",
        "S -> I + C: rho*beta*S*I; S -> I: (1 - rho)*beta*S*I; I ->: gamma*I",
    ),
    "deaths": (
        "S: -beta*S*I; I: beta*S*I - gamma*I; R: (1 - p)*gamma*I; D: p*gamma*I",
        "I",
        "",
        "S -> I: beta*S*I; I -> R: (1 - p)*gamma*I; I -> D: p*gamma*I",
    ),
    "water": (
        "S: -beta*S*W/(K + W); I: beta*S*W/(K + W) - gamma*I; R: gamma*I; W: xi*I - a*W",
        "I, W",
        "",
        "S -> I: beta*S*W/(K + W); I -> R: gamma*I; -> W: xi*I; W ->: a*W",
    ),
    "cell and virion": (
        "T: -beta*T*V; I: beta*T*V - a*I; V: xi*I - b*V - beta*T*V",
        "I, V",
        "",
        "T + V -> I: beta*T*V; I ->: a*I; -> V: xi*I; V ->: b*V",
    ),
    "seasons in numbers": (
        "S: 10*(1 - 0.3*cos(t)) - 0.3*(1 + 0.2*cos(t))*S*I; I: 0.3*(1 + 0.2*cos(t))*S*I - 0.1*I; R: 0.1*I",
        "I",
        "",
        "-> S: 10 - 3*cos(t); S -> I: 3*(5 + cos(t))*S*I/50; I -> R: I/10",
    ),
    "total with an equation": (
        "S: A - beta*S*I/N - mu*S; I: beta*S*I/N - (mu + a)*I; N: A - mu*(S + I) - a*I",
        "I",
        "",
        "-> S + N: A; S + N ->: mu*S; S -> I: beta*S*I/N; I + N ->: (mu + a)*I",
    ),
    "total that has its own deaths": (
        "S: A - beta*S*I/N - mu*S; I: beta*S*I/N - (mu + a)*I; N: A - mu*N - a*I",
        "I",
        "",
        "-> S + N: A; S + N ->: mu*S; S -> I: beta*S*I/N; I + N ->: (mu + a)*I",
    ),
    "children of the infected": (
        "S: mu*(S + R) + (1 - p)*mu*I - beta*S*I - mu*S; I: p*mu*I + beta*S*I - (gamma + mu)*I; R: gamma*I - mu*R",
        "I",
        "",
        "-> S: mu*(S + R + (1 - p)*I); S ->: mu*S; S -> I: beta*S*I; -> I: p*mu*I; I ->: mu*I; I -> R: gamma*I;"
        "R ->: mu*R",
    ),
    "the sick travel less": (
        "S: -beta*S*I - a*S; I: beta*S*I - (1 - p)*a*I; T: a*S - b*T; J: (1 - p)*a*I - b*J",
        "I, J",
        "",
        "S -> I: beta*S*I; S -> T: a*S; I -> J: (1 - p)*a*I; T ->: b*T; J ->: b*J",
    ),
    "traced contacts": (
        "S: -(p*a + a*q*(1 - p))*S*I; I: p*a*(1 - q)*S*I - gamma*I; T: (1 - p)*a*q*S*I - b*T; Q: p*a*q*S*I - b*Q",
        "I, Q",
        "",
        "S -> I: p*a*(1 - q)*S*I; S -> T: (1 - p)*a*q*S*I; S -> Q: p*a*q*S*I; I ->: gamma*I; T ->: b*T; Q ->: b*Q",
    ),
    "a virion makes either of two cells": (
        "T: -beta*T*V; L: p*beta*T*V - a*L; I: (1 - p)*beta*T*V + a*L; V: xi*I - beta*T*V",
        "L, I, V",
        "",
        "T + V -> L: p*beta*T*V; T + V -> I: (1 - p)*beta*T*V; L -> I: a*L; -> V: xi*I",
    ),
    "what is left of a total that varies": (
        "I: beta*(1 - (I + R)/N)*I - (gamma + mu + a)*I; R: gamma*I - mu*R; N: A - mu*N - a*I",
        "I",
        "",
        "-> I: beta*(N - I - R)*I/N; I -> R: gamma*I; I + N ->: (mu + a)*I; R + N ->: mu*R; -> N: A;"
        "N ->: mu*(N - I - R)",
    ),
    "recovered that are in no formula": (
        "S: b*N - beta*S*I - mu*S; I: beta*S*I - (gamma + mu + a)*I; N: (b - mu)*N - a*I",
        "I",
        "",
        "-> S + N: b*N; S -> I: beta*S*I; S + N ->: mu*S; I ->: gamma*I; I + N ->: (mu + a)*I; N ->: mu*(N - S - I)",
    ),
    "births that keep a total constant": (
        "S: mu*N - beta*S*I - mu*S + a*(N - S - I); I: beta*S*I - (gamma + mu)*I",
        "I",
        "",
        "-> S: (mu + a)*(N - S - I); S -> I: beta*S*I; I -> S: mu*I; I ->: gamma*I",
    ),
    "flows with a counter": (
        "- S -> I: beta*S*I; - I ->: gamma*I; - -> C: beta*S*I",
        "I",
        "",
        "S -> I + C: beta*S*I; I ->: gamma*I",
    ),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_events_are_those_that_a_paper_would_list(kind):
    equations, infected, extra, listed = KINDS[kind]
    model, _, events = derived(equations, infected, extra)
    expected = dict(line.strip().split(": ") for line in listed.split(";"))
    found = {str(event).partition(":")[0]: event.rate for event in events}
    assert found.keys() == expected.keys()
    for arrow, rate in expected.items():
        assert sp.cancel(found[arrow] - model.formula(rate)) == 0


@pytest.mark.parametrize(
    ("equations", "infected", "words"),
    [
        ("T: -beta*T*V; I: beta*T*V - a*I; V: n*a*I - b*V", "I, V", "I loses .*, while V gains"),
        ("S: -beta*S*I; I: beta*S*I - gamma*I; R: gamma*I - a*R; W: gamma*I - b*W", "I", "cannot be paired in one way"),
        ("S: -a*S*I; I: b*S*I - gamma*I", "I", "one event or two"),
    ],
)
def test_terms_that_pair_in_several_ways_ask_for_flows(equations, infected, words):
    with pytest.raises(ComputationError, match=f'{words}.*"flows"'):
        derived(equations, infected)


@pytest.mark.parametrize(
    ("gain", "options", "words"),
    [
        ("n*a*I", {}, 'set "release"'),
        ("n*rho*q*a*I", {"release": "bursts"}, "must be a whole number"),
        ("n*a*I", {"release": "bursts", "scheduled": {symbol("n")}}, "does not change in time"),
        ("xi*I", {"release": "bursts"}, "no compartment gains a multiple"),
    ],
)
def test_a_burst_is_asked_for_and_has_a_whole_size(gain, options, words):
    with pytest.raises(ComputationError, match=words):
        derived(f"T: -beta*T*V; I: beta*T*V - a*I; V: {gain} - b*V", "I, V", **options)


def test_a_constant_outflow_is_refused():
    _, values, events = derived("S: -beta*S*I - a; I: beta*S*I - gamma*I; R: gamma*I + a")
    with pytest.raises(ComputationError, match=r'"S -> R: a" goes on when S is empty.*piecewise\(a, S > 0'):
        refuse_emptying(events, values | {symbol("S"): 90, symbol("I"): 10, symbol("R"): 0})


def test_a_gain_that_could_be_a_move_is_named():
    model, _, events = derived("S: -beta*S*W; I: beta*S*W - gamma*I; W: xi*I - a*W", "I, W")
    (note,) = assumptions(events, model)
    assert "xi that W gains" in note
