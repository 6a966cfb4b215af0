"""One start of the transcription beside a forward-backward sweep, and the whole stage with three strategies."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import common  # It sets the number of BLAS threads, and so comes before NumPy.

# isort: split
from control_problems import SEIR, SEIR_GOAL, TWO_CONTROLS, TWO_CONTROLS_GOAL, posed, problem_of, seir_sweep

from epipipe.control.solution import solve

STEPS = (20, 30, 40, 60, 80, 120, 160, 240, 320, 480, 640, 960)


def beside_the_sweep() -> None:
    """The sweep gets the fewest steps and the loosest tolerance from which on it is as accurate as we are."""
    study, sweep = posed(SEIR, SEIR_GOAL), seir_sweep()
    truth = sweep.solve(2000, 1e-9)[0]
    ours, solution = common.timed(lambda: solve(problem_of(study), 1), repeats=15)
    error = abs(solution.control.objective / truth - 1)
    errors = {steps: abs(sweep.solve(steps)[0] / truth - 1) for steps in STEPS}
    steps = next(count for count in STEPS if all(errors[more] <= error for more in STEPS if more >= count))
    tolerance = next(
        size for size in (1e-3, 1e-4, 1e-5, 1e-6, 1e-7) if abs(sweep.solve(steps, size)[0] / truth - 1) <= error
    )
    theirs, _ = common.timed(lambda: sweep.solve(steps, tolerance), repeats=15)
    print(f"seir_vaccination, one start with its refinement and checks: {ours:.3f} s, relative error {error:.1e}")
    print(f"the sweep, with {steps} steps of RK4 and the tolerance {tolerance:g}: {theirs:.3f} s")
    common.target("time over the sweep's", ours / theirs, high=1)


def whole_stage() -> None:
    with tempfile.TemporaryDirectory() as project:
        TWO_CONTROLS.write(Path(project, "config/models/three_strategies"), f"control: {{{TWO_CONTROLS_GOAL}}}")
        command = [sys.executable, "-m", "epipipe", "run", "-d", project, "control"]
        seconds, _ = common.timed(lambda: subprocess.run(command, check=True, capture_output=True))
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"\nthree_strategies, from cold: {usage.ru_utime + usage.ru_stime:.1f} s of CPU")
    common.target("seconds for the whole stage", seconds, high=15)
    common.target("MB in the largest process", usage.ru_maxrss / 1024, high=1000)


if __name__ == "__main__":
    common.print_machine()
    beside_the_sweep()
    whole_stage()
