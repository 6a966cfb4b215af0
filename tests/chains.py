"""Stochastic studies without the pipeline, and the master equation of a small population."""

from functools import cache

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp
from support import load
from zoo import Specimen

from epipipe.inputs.stochastic_settings import StochasticSettings
from epipipe.stochastic.chain import chain_of
from epipipe.stochastic.process import Process
from epipipe.stochastic.runs import Runs
from epipipe.stochastic.summary import summarise

SIR = "S: -beta*S*I/N; I: beta*S*I/N - gamma*I; R: gamma*I"
SEIR_WITH_BIRTHS = "S: A - beta*S*I - mu*S; E: beta*S*I - (sigma + mu)*E; I: sigma*E - (gamma + mu)*I"
HOST_VECTOR = "S: -a*S*V; I: a*S*V - gamma*I; R: gamma*I; M: A - b*M*I - mu*M; V: b*M*I - mu*V"


def sir(size, infected=1, beta=2, gamma=1):
    return Specimen(SIR, "I", f"beta={beta} gamma={gamma} N={size} S(0)={size - infected} I(0)={infected} R(0)=0")


@cache
def process_of(specimen, study="", population=None, release=None):
    loaded = load(specimen, study)
    chain = chain_of(loaded.model, loaded.analysis, loaded.scenario, loaded.result_record, population, 20, release)
    return Process(loaded.model, loaded.scenario, chain)


def runs_of(specimen, study="", is_compiled=None, **settings):
    settings = StochasticSettings(**settings)
    return Runs(
        process_of(specimen, study, settings.population, settings.release), settings, settings.until, is_compiled
    )


def simulated(specimen, study="", is_compiled=None, **settings):
    runs = runs_of(specimen, study, is_compiled, **settings)
    return summarise(runs, runs.simulate(runs.part(0, 1)))


def master_equation(start, events, until):
    """The chance of each state at the end. `events` are pairs of a jump and a function of the time and the state."""
    states, links = [start], []
    for state in states:
        for jump, rate in events:
            following = tuple(np.add(state, jump).tolist())
            if min(following) >= 0 and any(rate(time, *state) > 0 for time in (0, until)):
                if following not in states:
                    states.append(following)
                links.append((states.index(state), states.index(following), rate))

    def slope(time, chances):
        change = np.zeros(len(states))
        for source, target, rate in links:
            flux = chances[source] * rate(time, *states[source])
            change[source] -= flux
            change[target] += flux
        return change

    solution = solve_ivp(slope, (0, until), np.eye(len(states))[0], rtol=1e-7, atol=1e-10)
    return dict(zip(states, solution.y[:, -1], strict=True))


def agreement(states, chances):
    """The p-value of a chi-squared test over whole states, with the rare ones pooled."""
    found, runs = [tuple(state) for state in states.astype(int).tolist()], len(states)
    assert set(found) <= chances.keys()
    common = sorted((state for state in chances if chances[state] * runs >= 10), key=chances.get)[1:]
    observed, expected = [found.count(state) for state in common], [chances[state] * runs for state in common]
    return stats.chisquare([*observed, runs - sum(observed)], [*expected, runs - sum(expected)]).pvalue
