"""Run a symbolic step in a process that can be killed, and say so when it gives no answer."""

import ctypes
import math
import os
import pickle
import resource
import select
import signal
import sys
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, TypeVar

from epipipe.model.errors import EpipipeError

Answer = TypeVar("Answer")


class NoAnswerError(Exception):
    """A step stops by its own rules. The message completes "No closed form was found: ..."."""


@dataclass(frozen=True)
class GaveUp:
    """The outcome of a step that gave no answer. The report shows the reason."""

    reason: str


def within_budget(seconds: float, step: Callable[[], Answer], is_tiny: bool = False) -> Answer | GaveUp:
    """`is_tiny` says that the step's size bounds it to milliseconds, which is less than a fork would cost."""
    if is_tiny and seconds >= 1:
        try:
            return step()
        except NoAnswerError as error:
            return GaveUp(str(error))
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        # The child only computes: it takes no lock that another thread could hold.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = os.fork()
    if child == 0:
        os.close(reading)
        _work(step, writing, seconds)
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            if not select.select([pipe], [], [], min(seconds, 1e6))[0]:
                return GaveUp(f"it did not finish within its budget of {seconds:g} s")
            sent = pipe.read()
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    if not sent:
        return GaveUp("it ran out of memory")
    outcome: Answer | GaveUp | Exception = pickle.loads(sent)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def _work(step: Callable[[], object], descriptor: int, seconds: float) -> NoReturn:
    try:
        _limit_self(seconds)
        try:
            outcome = step()
        except NoAnswerError as error:
            outcome = GaveUp(str(error))
        except (MemoryError, RecursionError):
            outcome = GaveUp("its formulas grow too large")
        except EpipipeError as error:
            outcome = error
        except Exception:
            outcome = RuntimeError(traceback.format_exc())
        with os.fdopen(descriptor, "wb") as pipe:
            pipe.write(pickle.dumps(outcome))
    finally:
        os._exit(0)


def _limit_self(seconds: float) -> None:
    """End with the parent, even from inside a long call into FLINT, and take bounded memory."""
    limits = {resource.RLIMIT_CPU: math.ceil(min(seconds, 1e6)) + 5, resource.RLIMIT_CORE: 0}
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)
        with open("/proc/self/statm", "rb") as status:
            limits[resource.RLIMIT_AS] = int(status.read().split()[0]) * resource.getpagesize() + 700 * 2**20
    for kind, wanted in limits.items():
        hard = resource.getrlimit(kind)[1]
        resource.setrlimit(kind, (wanted if hard == resource.RLIM_INFINITY else min(wanted, hard), hard))
