"""Symbolic R0 beside pyR0compute, the whole analysis of each model, and 8 against 80 compartments.

Further study folders may be named on the command line. Imports and parsing are not timed.
"""

import math
import multiprocessing
import statistics
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import common  # It puts tests/ on the path.

# isort: split
import sympy as sp
from pyr0compute import R0Model
from support import STUDIES, Loaded, by_python, load
from zoo import ZOO, Specimen, age_groups, stages

from epipipe.algebra.analysis import analyse
from epipipe.algebra.context import derive_context
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.model.model import Model
from epipipe.trajectories.simulation import simulate

PEER_SECONDS = 45
FROM_ZOO = [
    "sir",
    "seir_standard",
    "saturated_treatment",
    "two_strains",
    "two_groups",
    "dengue",
    "cholera",
    "leaky_vaccine",
    "tuberculosis",
    "logistic",
    "asymptomatic",
]


def afresh(work: Callable[[], Any]) -> Any:
    """In a new fork, so that neither side gains from SymPy's cache. None if it fails or takes too long."""
    receiving, sending = multiprocessing.Pipe(duplex=False)

    def child() -> None:
        try:
            sending.send(work())
        except Exception:
            sending.send(None)

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    answer = receiving.recv() if receiving.poll(PEER_SECONDS) else None
    process.kill()
    process.join()
    return answer


def ours(model: Model) -> tuple[float, int]:
    seconds, context = common.timed(lambda: derive_context(model, 20))
    formula = context.reproduction.expression
    return seconds, sum(map(sp.count_ops, [formula, *context.reproduction.needed([formula]).values()]))


def theirs(study: Loaded) -> tuple[float, int] | None:
    """None if its formula does not give the right number."""
    plain = {item: sp.Symbol(item.name) for item in (*study.model.compartments, *study.model.parameters)}
    equations = {plain[name]: rate.xreplace(plain) for name, rate in study.model.equations.items()}
    seconds, formula = common.timed(
        lambda: R0Model(equations, infected=[plain[name] for name in study.model.infected]).R0
    )
    value = by_python(str(formula).replace("Max", "max").replace("Abs", "max"), study.scenario.values)
    return (seconds, sp.count_ops(formula)) if math.isclose(value, study.expected, rel_tol=1e-6) else None


def whole(study: Loaded, proofs: bool = True) -> float:
    def work() -> None:
        analysis = analyse(study.model, 20, proofs)
        evaluate_scenario(study.model, analysis, study.scenario, 20)
        simulate(study.model, analysis, study.scenario, 365, 366)

    return common.timed(work)[0]


def main() -> None:
    common.print_machine()
    warnings.simplefilter("ignore")
    studies = {path.name: Loaded(path) for path in (*sorted(STUDIES.iterdir()), *map(Path, sys.argv[1:]))}
    studies |= {name: load(ZOO[name]) for name in FROM_ZOO} | {f"relapse_{n}": load(stages(n)) for n in (2, 4)}
    warm = load(Specimen("x: a - b*x*y - x; y: b*x*y - (c + 1)*y", "y", "a=1 b=2 c=3"))
    warm.expected = 0.5
    ours(warm.model), theirs(warm)
    ratios, longer = [], []
    print(f"{'model':22}{'ours ms':>9}{'length':>8}{'peer ms':>10}{'length':>8}{'ratio':>8}{'whole analysis s':>18}")
    for name, study in studies.items():
        study.expected = afresh(lambda study=study: study.result["r0"])
        mine = min(afresh(lambda study=study: ours(study.model)) for _ in range(3))
        peer = afresh(lambda study=study: theirs(study))
        if peer and peer[0] < 5:
            peer = min(peer, *(afresh(lambda study=study: theirs(study)) for _ in range(2)))
        beside = f"{1e3 * peer[0]:10.0f}{peer[1]:8}{peer[0] / mine[0]:8.1f}" if peer else f"{'not solved':>26}"
        print(
            f"{name:22}{1e3 * mine[0]:9.1f}{mine[1]:8}{beside}{afresh(lambda study=study: whole(study)):18.1f}",
            flush=True,
        )
        ratios += [peer[0] / mine[0]] if peer else []
        longer += [name] * bool(peer and mine[1] > peer[1])
    common.target(
        f"\nspeed over the peer's, geometric mean of {len(ratios)}", statistics.geometric_mean(ratios), low=10
    )
    common.target(f"formulas longer than the peer's {longer}", len(longer), high=0)
    for size, specimen in ((8, stages(6)), (80, age_groups(16))):
        study = load(specimen)
        numbers, proofs = (afresh(partial(whole, study, proofs)) for proofs in (False, True))
        print(f"{size} compartments: {numbers:.1f} s for the numbers, {proofs:.1f} s with the proofs")


if __name__ == "__main__":
    main()
