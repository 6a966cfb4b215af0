"""One run at a time in a project, and no process that outlives its run."""

import ctypes
import os
import signal
import socket
import sys
import threading
import time
from typing import IO

from epipipe.model.errors import EpipipeError
from epipipe.pipeline import layout

_OWNERS = "EPIPIPE_OWNERS"


def require_posix() -> None:
    try:
        import fcntl  # noqa: F401
        import resource  # noqa: F401
    except ImportError:
        is_posix = False
    else:
        is_posix = hasattr(os, "fork")
    if not is_posix:
        raise EpipipeError(
            '"epipipe run" needs Linux or macOS, so on Windows run it inside WSL; "init", "show", "import", "export"'
            " and the Python API work without it."
        )


def lock_project() -> IO[str]:
    """Held until the file is closed. The system releases it on a kill, which Snakemake's own lock is not."""
    import fcntl

    layout.STATE.mkdir(exist_ok=True)
    handle = (layout.STATE / "lock").open("a+")
    # A run that was killed a moment ago may not have gone yet.
    for _ in range(10):
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.1)
        else:
            return handle
    handle.close()
    raise EpipipeError("Another run is already working on this project. Wait until it ends, or stop it with Ctrl-C.")


def own_children() -> None:
    """Processes started from here on, on this machine, end when this one does."""
    os.environ[_OWNERS] = f"{os.environ.get(_OWNERS, '')} {socket.gethostname()}:{os.getpid()}".strip()


def end_with_owners() -> None:
    entries = (entry.rpartition(":") for entry in os.environ.get(_OWNERS, "").split())
    owners = [int(pid) for host, _, pid in entries if host == socket.gethostname()]

    def watch() -> None:
        while all(map(_is_alive, owners)):
            time.sleep(0.2)
        os.kill(os.getpid(), signal.SIGKILL)

    if owners:
        threading.Thread(target=watch, daemon=True).start()


def end_with_parent() -> None:
    """On Linux this works even inside a long call into a library, where no thread of ours could run."""
    if sys.platform == "linux":
        set_parent_death_signal = 1
        ctypes.CDLL(None).prctl(set_parent_death_signal, signal.SIGKILL)


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
        if os.path.isdir("/proc/self"):
            with open(f"/proc/{pid}/stat", "rb") as status:
                return status.read().rpartition(b")")[2].split()[0] != b"Z"
    except (ProcessLookupError, FileNotFoundError):
        return False
    except PermissionError:
        pass
    return True
