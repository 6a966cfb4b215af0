"""Ensembles beside libRoadRunner and a loop over odeint; threads; and a million samples."""

import contextlib
import hashlib
import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import common  # It sets the number of BLAS threads, and so comes before NumPy.

# isort: split
import heyoka
import numpy as np
import psutil
import roadrunner
from scipy.integrate import odeint
from support import bundled, load
from zoo import Specimen

from epipipe.inputs.sbml.writing import sbml_text
from epipipe.inputs.settings import Uncertainty
from epipipe.model.evaluation import Array
from epipipe.model.model import Model
from epipipe.model.scenario import Scenario
from epipipe.numerics.integration import integrate
from epipipe.numerics.system import System, rows_of
from epipipe.numerics.workers import cut
from epipipe.trajectories.ensemble import Ensemble
from epipipe.uncertainty.members import Members
from epipipe.uncertainty.summary import summarise

STIFF = Specimen(
    "S: L - beta*S*I - mu*S; E: beta*S*I - (sigma + mu)*E; I: sigma*E - (gamma + mu)*I",
    "E, I",
    "L=10 beta=0.001 mu=0.02 sigma=1e5 gamma=0.1 S(0)=490 E(0)=0 I(0)=10",
)
LOCKDOWN = Specimen(
    "S: -piecewise(low, I > 50, beta)*S*I/1000; I: piecewise(low, I > 50, beta)*S*I/1000 - gamma*I",
    "I",
    "beta=0.5 low=0.1 gamma=0.2 S(0)=999 I(0)=1",
)
PEER_TOLERANCE = 1e-8
CHECKED = 100


def compare(name: str, model: Model, scenario: Scenario, until: float, count: int) -> dict[str, tuple[float, float]]:
    """Microseconds for each trajectory, and the largest error as a share of each compartment's largest value."""
    system, times, own = System(model), np.linspace(0, until, 101), rows_of(scenario)
    random = np.random.default_rng(1)
    rows = {key: own[key] * random.uniform(0.7, 1.3, count) for key in scenario.values}
    start = np.array([own[f"{key}(0)"] for key in system.names])
    members = [{key: float(values[index]) for key, values in rows.items()} for index in range(min(count, 2000))]
    compiling, ensemble = common.timed(
        lambda: Ensemble(system, own, {}, times, integrate(system, own, {}, start, times), count)
    )

    def block(part: range) -> Array:
        states = ensemble.run(
            {key: values[part.start : part.stop] for key, values in rows.items()}, np.tile(start[:, None], len(part))
        )[0]
        return states[:, :, : max(CHECKED - part.start, 0)].transpose(2, 0, 1).copy()

    peer = roadrunner.RoadRunner(sbml_text(name, model, scenario, {}))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = PEER_TOLERANCE, PEER_TOLERANCE / 100
    peer.timeCourseSelections = system.names
    indices = np.array([peer.model.getGlobalParameterIds().index(key) for key in rows], np.int32)

    def by_roadrunner(member: dict[str, float]) -> Array:
        peer.reset()
        peer.model.setGlobalParameterValues(indices, np.array(list(member.values())))
        return np.array(peer.simulate(0, until, 101))

    def by_odeint(member: dict[str, float], tolerance: float = PEER_TOLERANCE) -> Array:
        values = system.parameters(member)
        return odeint(
            lambda x, t: system.rates.scalars(t, *x.tolist(), *values),
            start,
            times,
            rtol=tolerance,
            atol=tolerance / 100,
            mxstep=10**6,
        )

    reference = np.array([by_odeint(member, 1e-13) for member in members[:CHECKED]])
    solvers = {
        "epipipe": (count, lambda: np.concatenate([*map(block, cut(range(count), ensemble.block))])),
        "libRoadRunner": (len(members), lambda: [*map(by_roadrunner, members)]),
        "odeint": (len(members), lambda: [*map(by_odeint, members)]),
    }
    found = {}
    print(f"{name}: {count:,} trajectories to t = {until:g}; compiling took {compiling:.2f} s")
    # In turns, so that a slow spell of the machine falls on all three.
    rounds = [{solver: common.timed(work) for solver, (_, work) in solvers.items()} for _ in range(5)]
    for solver, (size, _) in solvers.items():
        seconds, states = min(one[solver][0] for one in rounds), rounds[0][solver][1]
        error = np.max(np.abs(np.array(states[:CHECKED]) - reference) / np.abs(reference).max(axis=(0, 1)))
        found[solver] = 1e6 * seconds / size, error
        each = found[solver][0]
        print(f"  {solver:14} {each:8.1f} µs each ({each / found['epipipe'][0]:5.1f}×), error {error:.1e}")
    return found


def members_of(samples: int) -> Members:
    study = bundled("seiprs_pneumonia")
    settings = Uncertainty(
        samples=samples, spread=0.3, outputs=["R0", "peak.i", "peak_time.i", "final.i"], sobol_samples=1024
    )
    bounds = {name.name: ends for name, ends in study.model.bounds.items()}
    return Members(study.model, study.analysis, study.files.scenarios["persists"], settings, bounds, 100.0)


def whole_stage(samples: int) -> None:
    def work() -> None:
        members = members_of(samples)
        summarise(members, members.evaluate(members.part(0, 1), 2, lambda share: None))

    print(common.timed(work)[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def in_own_process(samples: int) -> tuple[float, float]:
    """Seconds, and peak MB: the job's own, or its sum with its workers', counting shared pages once."""
    with subprocess.Popen([sys.executable, __file__, str(samples)], stdout=subprocess.PIPE) as job:
        process, together = psutil.Process(job.pid), 0
        while job.poll() is None:
            with contextlib.suppress(psutil.Error):
                together = max(together, sum(one.memory_full_info().pss for one in (process, *process.children())))
            time.sleep(0.5)
        seconds, own = map(float, job.communicate()[0].split())
    return seconds, max(own, together / 2**20)


def threads() -> None:
    """Hashing shares nothing, so it shows whether the machine had two whole cores to give in that round."""
    members, data = members_of(200_000), bytes(2**22)
    members.evaluate(range(1024), 1, lambda share: None)

    def evaluate(count: int) -> None:
        members.evaluate(range(200_000), count, lambda share: None)

    def hashing(count: int) -> None:
        with ThreadPoolExecutor(count) as pool:
            list(pool.map(hashlib.md5, [data] * 100))

    times = np.array(
        [[[common.timed(partial(work, n))[0] for n in (1, 2)] for work in (evaluate, hashing)] for _ in range(7)]
    )
    one, two = np.median(times[:, 0], axis=0)
    print(f"\n200,000 members with every output and the bands: {one:.1f} s on one thread, {two:.1f} s on two")
    for name, ratios in zip(("each round", "hashing"), (times[..., 0] / times[..., 1]).T, strict=True):
        print(f"  {name:12}", *(f"{ratio:.2f}" for ratio in ratios))
    common.target("  two threads over one", one / two, low=1.6)


def slow_members() -> None:
    study, settings = load(LOCKDOWN), Uncertainty(samples=200, spread=0.2, outputs=["final.S"], sobol_samples=0)

    def evaluate(count: int) -> None:
        members = Members(study.model, study.analysis, study.scenario, settings, {}, 300.0)
        members.evaluate(members.part(0, 1), count, lambda share: None)

    one, two = (common.timed(partial(evaluate, count), 3)[0] for count in (1, 2))
    print(f"\n200 members that slide along a switch: {one:.1f} s on one thread, {two:.1f} s on two")
    common.target("  two threads over one", one / two, low=1.6)


def main() -> None:
    common.print_machine()
    heyoka.llvm_state.set_diskcache_enabled(False)
    seiprs, seiqr, stiff = bundled("seiprs_pneumonia"), bundled("seiqr_covid19"), load(STIFF)
    found = compare("SEIPRS", seiprs.model, seiprs.files.scenarios["persists"], 100, 20_000)
    common.target("  throughput over libRoadRunner's", found["libRoadRunner"][0] / found["epipipe"][0], low=15)
    common.target("  throughput over odeint's", found["odeint"][0] / found["epipipe"][0], low=80)
    common.target(
        "  error over the smaller of theirs",
        found["epipipe"][1] / min(found["odeint"][1], found["libRoadRunner"][1]),
        high=1,
    )
    compare("SEIQR", seiqr.model, seiqr.scenario, 5000, 2000)
    found = compare("Stiff SEI", stiff.model, stiff.scenario, 100, 2000)
    common.target("  time over libRoadRunner's", found["epipipe"][0] / found["libRoadRunner"][0], high=1)
    common.target("  error over libRoadRunner's", found["epipipe"][1] / found["libRoadRunner"][1], high=1)
    threads()
    slow_members()
    (small, _), (large, megabytes) = map(in_own_process, (100_000, 1_000_000))
    print(f"\nThe whole stage as one job: {small:.1f} s for 100,000 samples, {large:.1f} s for 1,000,000")
    common.target("  a million over 100,000", large / small, high=12)
    common.target("  peak memory in MB", megabytes, high=1000)


if __name__ == "__main__":
    whole_stage(int(sys.argv[1])) if sys.argv[1:] else main()
