"""Run one job: python -m epipipe.stages KEY_FILE [THREADS], from the project's folder."""

import os
import signal
import sys

from epipipe.pipeline import warm

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    status = warm.call("epipipe.stages.execution", "run_job", *sys.argv[1:])
    if status is None:
        from epipipe.pipeline import lifetime
        from epipipe.stages.execution import run_job

        # A job on a cluster is the scheduler's to end.
        if "SLURM_JOB_ID" not in os.environ:
            lifetime.end_with_owners()
        status = run_job(*sys.argv[1:])
    sys.stdout.flush()
    sys.stderr.flush()
    # Taking SymPy and SciPy apart again would add a tenth of a second to every job.
    os._exit(status)
