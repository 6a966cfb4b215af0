"""Stop a symbolic step when it has used its share of the processor, and say so when it gives no answer.

A budget counts CPU time, so a busy machine gives the results of a quiet one. Where the system can fork, the step runs
in a process that can be killed. Elsewhere it runs in a thread that is interrupted between two calls into a library.
"""

import contextvars
import ctypes
import gc
import os
import pickle
import select
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, TypeVar

from epipipe.model import interruptions
from epipipe.model.errors import EpipipeError
from epipipe.model.phrases import phrase

Answer = TypeVar("Answer")

_LONGEST = 1e6
# On top of the 300 MB or so that a job starts with.
_MOST_BYTES = 600 * 2**20
# A step that is stuck uses no CPU. It is given up after this many times its budget has passed.
_PATIENCE = 100
_POLL_SECONDS = 0.02
_shares_a_process = contextvars.ContextVar("shares_a_process", default=False)


class NoAnswerError(Exception):
    """A step stops by its own rules. The message completes "No closed form was found: ..."."""


@dataclass(frozen=True)
class GaveUp:
    """The outcome of a step that gave no answer. The report shows the reason."""

    reason: str


def within_budget(seconds: float, step: Callable[[], Answer], is_tiny: bool = False) -> Answer | GaveUp:
    """`is_tiny` says that the step's size bounds it to milliseconds, which is less than a fork would cost."""
    if is_tiny and seconds >= 1:
        return _outcome(step)
    if _shares_a_process.get():
        return _under_timer(seconds, step)
    if _can_fork():
        return _in_process(seconds, step)
    return _in_thread(seconds, step)


def sharing_a_process(seconds: float, work: Callable[[], Answer]) -> Answer:
    """Work of many steps, each with `seconds`. A fork for each would cost a third of its time, and its caches.

    So they first share one process. Only if that ends without an answer is the work done again, step by step.
    """

    def shared() -> Answer:
        _shares_a_process.set(True)
        return work()

    if _can_fork() and not _shares_a_process.get():
        ending = _forked(_LONGEST, shared, _PATIENCE * seconds)
        if ending and ending.sent and not isinstance(outcome := pickle.loads(ending.sent), GaveUp | Exception):
            return outcome
    return work()


def _under_timer(seconds: float, step: Callable[[], Answer]) -> Answer | GaveUp:
    """Past its budget, or its memory, the step ends the shared process."""
    left, _ = signal.setitimer(signal.ITIMER_PROF, _interval(seconds))
    try:
        return step()
    except NoAnswerError as error:
        return GaveUp(str(error))
    except (MemoryError, RecursionError):
        os._exit(0)
    finally:
        signal.setitimer(signal.ITIMER_PROF, left)


def _interval(seconds: float) -> float:
    """An interval of 0 would turn the timer off."""
    return min(max(seconds, 1e-6), _LONGEST)


def _can_fork() -> bool:
    try:
        import resource  # noqa: F401
    except ImportError:
        return False
    return hasattr(os, "fork") and hasattr(signal, "setitimer")


def _outcome(step: Callable[[], Answer]) -> Answer | GaveUp:
    try:
        return step()
    except NoAnswerError as error:
        return GaveUp(str(error))
    except (MemoryError, RecursionError):
        return GaveUp(phrase("its formulas grow too large"))


def _out_of_time(seconds: float) -> GaveUp:
    interruptions.record()
    return GaveUp(phrase("it did not finish within its budget of {seconds} s", seconds=f"{seconds:g}"))


@dataclass(frozen=True)
class _Ending:
    """What a forked process sent, and its exit status. One that was stuck has none."""

    sent: bytes
    status: int | None


def _forked(seconds: float, step: Callable[[], object], patience: float) -> _Ending | None:
    """None if the system would not fork."""
    reading, writing = os.pipe()
    try:
        with warnings.catch_warnings():
            # The child only computes: it takes no lock that another thread could hold.
            warnings.simplefilter("ignore", DeprecationWarning)
            child = os.fork()
    except OSError:
        os.close(reading)
        os.close(writing)
        return None
    if child == 0:
        os.close(reading)
        # A collection would write to every inherited object, and so copy its page.
        gc.freeze()
        _work(step, writing, seconds)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            if not select.select([pipe], [], [], min(patience, _LONGEST))[0]:
                return _Ending(b"", None)
            sent = pipe.read()
    finally:
        os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return _Ending(sent, status)


def _in_process(seconds: float, step: Callable[[], Answer]) -> Answer | GaveUp:
    ending = _forked(seconds, step, _PATIENCE * seconds)
    if ending is None:
        return _in_thread(seconds, step)
    if ending.status in (None, -signal.SIGPROF):
        return _out_of_time(seconds)
    if not ending.sent:
        if ending.status == -signal.SIGKILL:
            # The system killed it for the sake of other programs, so another attempt may get further.
            interruptions.record()
        return GaveUp(phrase("it ran out of memory"))
    outcome: Answer | GaveUp | Exception = pickle.loads(ending.sent)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _work(step: Callable[[], object], descriptor: int, seconds: float) -> NoReturn:
    try:
        _limit_self(seconds)
        try:
            outcome = _outcome(step)
        except EpipipeError as error:
            outcome = error
        except Exception:
            outcome = RuntimeError(traceback.format_exc())
        signal.setitimer(signal.ITIMER_PROF, 0)
        with os.fdopen(descriptor, "wb") as pipe:
            pipe.write(pickle.dumps(outcome))
            pipe.flush()
    finally:
        os._exit(0)


def _limit_self(seconds: float) -> None:
    """End with the budget or with the parent, even from inside a long call into FLINT, and take bounded memory."""
    import resource

    limits = {resource.RLIMIT_CORE: 0}
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
        with open("/proc/self/statm", "rb") as status:
            limits[resource.RLIMIT_AS] = int(status.read().split()[0]) * resource.getpagesize() + _MOST_BYTES
    for kind, wanted in limits.items():
        hard = resource.getrlimit(kind)[1]
        resource.setrlimit(kind, (wanted if hard == resource.RLIM_INFINITY else min(wanted, hard), hard))
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, _interval(seconds))


class _Interrupted(BaseException):
    """No `except Exception` inside a library can swallow it."""


def _in_thread(seconds: float, step: Callable[[], Answer]) -> Answer | GaveUp:
    """Steps are closures over FLINT's objects, which could not be sent to a spawned process."""
    outcomes: list[Answer | GaveUp] = []
    errors: list[Exception] = []

    def work() -> None:
        try:
            outcomes.append(_outcome(step))
        except Exception as error:
            errors.append(error)
        except _Interrupted:
            pass

    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
    started, waited = time.process_time(), 0.0
    thread.start()
    try:
        while thread.is_alive() and time.process_time() - started < seconds and waited < _PATIENCE * seconds:
            thread.join(_POLL_SECONDS)
            waited += _POLL_SECONDS
        is_finished = not thread.is_alive()
    finally:
        _interrupt(thread)
    if not is_finished:
        return _out_of_time(seconds)
    if errors:
        raise errors[0]
    return outcomes[0]


def _interrupt(thread: threading.Thread) -> None:
    """A thread that waits inside the system is left behind, and ends as soon as it wakes."""
    for _ in range(10):
        if not thread.is_alive() or thread.ident is None:
            return
        ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread.ident), ctypes.py_object(_Interrupted))
        thread.join(0.2)
