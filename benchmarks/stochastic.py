"""Exact stochastic simulation beside rebop and libRoadRunner, and how it scales: python benchmarks/stochastic.py."""

import os
import resource
import tempfile
import time
from dataclasses import dataclass
from functools import partial

from common import print_machine, target, timed

# isort: split
import libsbml
import numpy as np
import rebop
import roadrunner
from chains import HOST_VECTOR, SEIR_WITH_BIRTHS, runs_of
from zoo import Specimen

from epipipe.stochastic import engine, kernel

PEER_RUNS = 10
RUNS = 320


@dataclass(frozen=True)
class Case:
    """`reactions` are the same events for the peers, by mass action: a constant, the reactants and the products."""

    specimen: Specimen
    until: float
    reactions: list[tuple[float, str, str]]


CASES = {
    "SIR": Case(
        Specimen(
            "S: -beta*S*I; I: beta*S*I - gamma*I; R: gamma*I", "I", "beta=6e-6 gamma=0.2 S(0)=99900 I(0)=100 R(0)=0"
        ),
        150,
        [(6e-6, "SI", "II"), (0.2, "I", "R")],
    ),
    "SEIR with births": Case(
        Specimen(
            SEIR_WITH_BIRTHS + "; R: gamma*I - mu*R",
            "E, I",
            "A=200 mu=0.01 beta=3e-5 sigma=0.3 gamma=0.2 S(0)=19900 E(0)=0 I(0)=100 R(0)=0",
        ),
        300,
        [(200, "", "S"), (3e-5, "SI", "EI"), (0.3, "E", "I"), (0.2, "I", "R"), *((0.01, name, "") for name in "SEIR")],
    ),
    "host and vector": Case(
        Specimen(
            HOST_VECTOR,
            "I, V",
            "a=2e-5 b=2e-5 gamma=0.1 mu=0.05 A=1000 S(0)=9900 I(0)=100 R(0)=0 M(0)=20000 V(0)=0",
        ),
        100,
        [(2e-5, "SV", "IV"), (0.1, "I", "R"), (1000, "", "M"), (2e-5, "MI", "VI"), (0.05, "M", ""), (0.05, "V", "")],
    ),
}


def cpu_time(work):
    """The least of three."""
    times = []
    for _ in range(3):
        start = time.process_time()
        value = work()
        times.append(time.process_time() - start)
    return min(times), value


def by_rebop(case, initial):
    system = rebop.Gillespie()
    for constant, reactants, products in case.reactions:
        system.add_reaction(constant, list(reactants), list(products))
    return lambda: [float(system.run(initial, case.until, 1, rng=seed)["R"][-1]) for seed in range(PEER_RUNS)]


def by_roadrunner(case, initial):
    document = libsbml.SBMLDocument(2, 4)
    model = document.createModel()
    space = model.createCompartment()
    space.setId("space")
    space.setSize(1)
    for name, count in initial.items():
        species = model.createSpecies()
        species.setId(name)
        species.setCompartment("space")
        species.setInitialAmount(count)
        species.setHasOnlySubstanceUnits(True)
    for index, (constant, reactants, products) in enumerate(case.reactions):
        reaction = model.createReaction()
        reaction.setId(f"event{index}")
        reaction.setReversible(False)
        for name in reactants:
            reaction.createReactant().setSpecies(name)
        for name in products:
            reaction.createProduct().setSpecies(name)
        reaction.createKineticLaw().setFormula("*".join([repr(constant), *reactants]))
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.setIntegrator("gillespie")
    runner.integrator.variable_step_size = False
    runner.integrator.seed = 1

    def one():
        runner.reset()
        return runner.simulate(0, case.until, 2, ["R"])[-1, 0]

    return lambda: [one() for _ in range(PEER_RUNS)]


def beside_the_peers(name, case):
    """The peers do not count their events. The chain is the same, so they are given our mean for each run."""
    runs = runs_of(case.specimen, runs=RUNS, until=case.until, method="exact")
    compiling, _ = timed(partial(runs.simulate, range(1)))
    kernel.load.cache_clear()
    loading, _ = timed(partial(runs.simulate, range(1)))
    seconds, outcomes = cpu_time(partial(runs.simulate, runs.part(0, 1)))
    events, initial = outcomes.column(engine.FIRED).mean(), runs.process.chain.initial
    recovered = outcomes.final[:, list(initial).index("R")]
    speeds = {"epipipe": events * RUNS / seconds}
    for peer, prepared in {"rebop": by_rebop, "libRoadRunner": by_roadrunner}.items():
        seconds, theirs = cpu_time(prepared(case, initial))
        assert abs(np.mean(theirs) - recovered.mean()) < 5 * recovered.std() / PEER_RUNS**0.5, f"{peer} differs"
        speeds[peer] = events * PEER_RUNS / seconds
    shown = ", ".join(f"{key} {speed / 1e6:.1f}" for key, speed in speeds.items())
    print(f"{name}, million events a second: {shown}. Compiled in {compiling:.1f} s, loaded in {loading:.2f} s.")
    target("  over the faster peer", speeds["epipipe"] / max(speeds["rebop"], speeds["libRoadRunner"]), low=5)


def scaling(case):
    def seconds(count, threads, repeats):
        runs = runs_of(case.specimen, runs=count, until=case.until, method="exact")
        runs.simulate(range(1))
        return timed(partial(runs.simulate, runs.part(0, 1), threads), repeats)[0]

    few, many = seconds(480, 1, 3), seconds(4800, 1, 3)
    target("Two cores over one", many / seconds(4800, 2, 3), low=1.6)
    target("Time for ten times the runs", many / few, high=11)
    target("Peak memory with the peers loaded, GB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, high=1)


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["EPIPIPE_CACHE"] = folder
        for name, case in CASES.items():
            beside_the_peers(name, case)
        scaling(CASES["SIR"])
