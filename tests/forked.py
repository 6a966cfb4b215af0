"""The command line in a fork of the test process, which has done the imports that are most of a small run's time.

`support.epipipe` starts a new interpreter instead, for the tests that are about one.
"""

import gc
import os
import re
import signal
import sys
import tempfile
import traceback
from functools import cache
from typing import NamedTuple


class Done(NamedTuple):
    returncode: int
    said: str


class Command:
    """It starts at once, in a process group of its own."""

    def __init__(self, *arguments, cwd=None):
        _import_everything()
        self.output = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self.pid = os.fork()
        if self.pid == 0:
            _be_the_command([str(item) for item in arguments], cwd, self.output.fileno())

    def said_so_far(self):
        return os.pread(self.output.fileno(), 2**24, 0).decode(errors="replace")

    def wait(self):
        with self.output:
            status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
            said = self.said_so_far()
        assert "Traceback" not in said, said
        return Done(status, said)


def epipipe(*arguments, cwd=None):
    return Command(*arguments, cwd=cwd).wait()


def run(project, *targets):
    """Run the pipeline, which must succeed, and return the jobs that ran."""
    done = epipipe("run", "-d", project, *targets)
    assert done.returncode == 0, done.said
    return set(re.findall(r"(?m)^\[ *\d+/\d+\] (.*)$", done.said))


@cache
def _import_everything():
    import snakemake.cli  # noqa: F401

    import epipipe.api
    import epipipe.cli  # noqa: F401
    from epipipe.pipeline import sources
    from epipipe.stages import execution

    execution.load_all_stages()
    for stage in execution.stage_names():
        sources.of_stage(stage)


def _be_the_command(arguments, cwd, output):
    from epipipe.cli import main

    status = 1
    try:
        os.setsid()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        gc.freeze()
        os.dup2(output, 1)
        os.dup2(output, 2)
        sys.stdout = os.fdopen(1, "w", buffering=1, encoding="utf-8")
        sys.stderr = os.fdopen(2, "w", buffering=1, encoding="utf-8")
        sys.argv = ["epipipe", *arguments]
        os.chdir(cwd or ".")
        main()
    except SystemExit as end:
        if isinstance(end.code, int):
            status = end.code
        else:
            print(end.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)
