"""Run the bundled workflow on a project, beside a warm process, and show progress in place of Snakemake's log."""

import contextlib
import gc
import io
import os
import re
import signal
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from typing import NoReturn

from epipipe.pipeline import layout, lifetime, warm_process
from epipipe.pipeline.installation import bundled
from epipipe.pipeline.workflow import only_inspects

_INTERRUPTED = 130
_SECONDS_TO_CANCEL = 3


def run_workflow(
    arguments: Sequence[str], preload: warm_process.Preload, say: Callable[[str], None], summarise: Callable[[], None]
) -> int:
    """Run in the working directory, and `summarise` unless no job could run. The result is the exit status."""
    # Snakemake reads a folder of figures as one output.
    given = [re.sub(r"^(results/.+/figures)/[^/]+$", r"\1", item) for item in arguments]
    named = {item.partition("=")[0] for item in given}
    defaults = ["--snakefile", str(bundled("Snakefile")), "--nolock", "--rerun-incomplete", "--keep-going", "--nocolor"]
    if not any(re.match(r"--cores|--jobs|-[cj](\d+|all)?$", item) for item in named):
        defaults = ["--cores", "all", *defaults]
    options = [*defaults, *given]
    lifetime.own_children()
    if only_inspects(given) or named & {"--report", "--verbose", "--version", "--logger"}:
        return _in_its_own_words(options)

    warm = warm_process.start(preload)
    try:
        # Snakemake waits for its jobs on a signal. In a process of its own, it can be stopped at once.
        child = os.fork()
        if child == 0:
            if warm:
                warm.let_go()
            _be_snakemake(options, say, summarise)
        return _wait_for(child, say)
    finally:
        if warm:
            warm.stop()


def _in_its_own_words(options: list[str]) -> int:
    from snakemake import cli

    sys.argv = ["snakemake", *options]
    try:
        cli.main()
    except SystemExit as end:
        return _status_of(end)
    return 0


def _status_of(end: SystemExit) -> int:
    return end.code if isinstance(end.code, int) else 1


def _wait_for(child: int, say: Callable[[str], None]) -> int:
    try:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except KeyboardInterrupt:
        _stop(child)
        say("Stopped. Run the same command again to finish.")
        return _INTERRUPTED
    return status if status >= 0 else 1


def _stop(child: int) -> None:
    """Give Snakemake a moment to cancel its cluster jobs. Local jobs end by themselves once it has gone."""
    with contextlib.suppress(ProcessLookupError, ChildProcessError):
        with contextlib.suppress(KeyboardInterrupt):
            os.kill(child, signal.SIGINT)
            for _ in range(20 * _SECONDS_TO_CANCEL):
                if os.waitpid(child, os.WNOHANG)[0]:
                    return
                time.sleep(0.05)
        os.kill(child, signal.SIGKILL)


def _be_snakemake(options: list[str], say: Callable[[str], None], summarise: Callable[[], None]) -> NoReturn:
    status = 1
    try:
        lifetime.end_with_parent()
        lifetime.end_with_owners()
        status = _execute(options, say, summarise)
    except (KeyboardInterrupt, BrokenPipeError):
        status = _INTERRUPTED
    except SystemExit as refusal:
        status = _status_of(refusal)
    except Exception:
        traceback.print_exc()
    finally:
        # A plain exit would wait a second for one of Snakemake's timers.
        os._exit(status)


def _execute(options: list[str], say: Callable[[str], None], summarise: Callable[[], None]) -> int:
    # Collecting garbage would be a fifth of the time that the imports take.
    gc.set_threshold(200_000, 20, 20)
    from snakemake import cli
    from snakemake.exceptions import format_exception_to_string

    from epipipe.pipeline import progress

    shown = progress.Progress(say)
    shown.register()

    def interrupt(*_: object) -> None:
        if not shown.is_muted:
            shown.is_muted = True
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    sys.argv = ["snakemake", "--logger", progress.NAME, *options]
    # The parser prints which profile it uses, and with a refusal several screens of usage.
    printed = io.StringIO()
    has_succeeded = False
    try:
        with contextlib.redirect_stderr(printed):
            parser, parsed = cli.parse_args(sys.argv[1:])
        if parsed.executor in (None, "local") and not any(item.startswith("--max-jobs-per") for item in options):
            # The limit is for a cluster's sake. Its timers multiply with each job, and would take a quarter of a core.
            parsed.max_jobs_per_timespan = None
        has_succeeded = cli.args_to_api(parsed, parser)
    except SystemExit:
        say(printed.getvalue().strip().rpartition("\n")[2])
        raise
    except Exception as error:
        say(format_exception_to_string(error))
        return 1
    shown.close(has_succeeded)
    if not shown.is_muted and (has_succeeded or (shown.has_started and os.path.exists(layout.SUMMARY))):
        summarise()
    return 0 if has_succeeded else 1
