"""Run one job: python -m epipipe.stages KEY_FILE [THREADS], from the project's folder."""

import gc
import importlib
import json
import os
import resource
import sys
import time
from pathlib import Path

from epipipe.model.errors import ComputationError, EpipipeError
from epipipe.pipeline import layout, lifetime
from epipipe.pipeline.rules import RULES


def main(key_file: str, threads: str = "1") -> int:
    started = time.perf_counter()
    # A job on a cluster is the scheduler's to end.
    if "SLURM_JOB_ID" not in os.environ:
        lifetime.end_with_owners()
    # Threads in BLAS would only compete with other jobs, and could change the last digit of a sum.
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
    # Imports are most of a small job, and collecting garbage during them is a fifth of that.
    gc.set_threshold(200_000, 20, 20)
    from epipipe.stages.task import Task

    task = Task(**json.loads(Path(key_file).read_bytes()), threads=int(threads))
    try:
        getattr(importlib.import_module(f"epipipe.stages.{RULES[task.rule].stage}"), task.rule)(task)
    except ComputationError as error:
        folder = layout.MODELS / task.wildcards["study"]
        scenario = task.wildcards.get("scenario")
        print(
            f'{folder}, scenario "{scenario}": {error}' if scenario else f"{folder}/model.yaml: {error}",
            file=sys.stderr,
        )
        return 1
    except EpipipeError as error:
        print(error, file=sys.stderr)
        return 1
    except OSError as error:
        print(f"{error.filename or task.name}: {error.strerror}. Check the disk and the permissions.", file=sys.stderr)
        return 1
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"{task.name}: done in {time.perf_counter() - started:.2f} s and {megabytes:.0f} MB", file=sys.stderr)
    return 0


if __name__ == "__main__":
    status = main(*sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    # Taking SymPy and SciPy apart again would add a tenth of a second to every job.
    os._exit(status)
