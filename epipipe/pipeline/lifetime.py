"""One run at a time in a project, and no process that outlives its run."""

import fcntl
import os
import signal
import socket
import threading
import time
from typing import IO

from epipipe.model.errors import EpipipeError
from epipipe.pipeline import layout

_OWNERS = "EPIPIPE_OWNERS"


def lock_project() -> IO[str]:
    """Held until the file is closed. The system releases it on a kill, which Snakemake's own lock is not."""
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
