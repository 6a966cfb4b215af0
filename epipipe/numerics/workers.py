"""Share independent pieces of work among cores.

The workers are forked processes, which inherit compiled integrators. Threads would hand the interpreter
to each other at every batch, and on a busy virtual machine those waits undo the gain of a second core.
Where there is no `fork`, as on Windows, they are started afresh, and the work must be picklable.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from epipipe.model.errors import ComputationError

Piece = TypeVar("Piece")
Done = TypeVar("Done")
_work: Callable[[Any], Any]


def cut(members: range, step: int) -> list[range]:
    return [members[at : at + step] for at in range(0, len(members), max(step, 1))]


def in_order(work: Callable[[Piece], Done], pieces: Sequence[Piece], cores: int) -> Iterator[Done]:
    """`work` on each piece, with only a few results in memory."""
    cores = min(cores, len(pieces))
    if cores <= 1:
        yield from map(work, pieces)
        return
    waiting: deque[Future[Done]] = deque()
    pool = ProcessPoolExecutor(cores, multiprocessing.get_context(_start_method()), _start, (work, os.getpid()))
    try:
        for piece in pieces:
            waiting.append(pool.submit(_do, piece))
            if len(waiting) > 2 * cores:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    except BrokenProcessPool as error:
        raise ComputationError("a worker was killed, perhaps for lack of memory. Run again on fewer cores.") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _start_method() -> str:
    can_fork = hasattr(os, "fork") and "fork" in multiprocessing.get_all_start_methods()
    return "fork" if can_fork and multiprocessing.get_start_method(allow_none=True) != "spawn" else "spawn"


def _start(work: Callable[[Any], Any], parent: int) -> None:
    def watch() -> None:
        # Windows keeps a dead parent's number, and after a fork the other workers hold the parent's pipe open.
        process, first_parent = multiprocessing.parent_process(), parent if os.name == "posix" else os.getppid()
        while os.getppid() == first_parent and process and process.is_alive():
            time.sleep(0.2)
        os._exit(1)

    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _do(piece: Any) -> Any:
    return _work(piece)
