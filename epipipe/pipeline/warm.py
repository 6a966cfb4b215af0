"""Hand a call to the run's warm process, if there is one. Every job imports this first, so it imports little."""

import os
import socket

ADDRESS = "EPIPIPE_WARM"
"""The environment variable that names the warm process's socket."""

_KILLED = 137


def call(module: str, function: str, *arguments: str) -> int | None:
    """Call the function in a fresh fork, with our output and working directory, and return its exit status.

    None says that nothing was started, so the caller must do the work itself.
    """
    if ADDRESS not in os.environ:
        return None
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[ADDRESS])
            message = os.fsencode("\0".join([os.getcwd(), module, function, *arguments])) + b"\n"
            sent = socket.send_fds(connection, [message], [1, 2])
            if sent < len(message):
                connection.sendall(message[sent:])
            if not connection.recv(1):
                return None
        except OSError:
            return None
        status = connection.recv(1)
    if not status:
        return _KILLED
    return status[0]


def forget() -> None:
    """For a job that a cluster started, which must stay within what the scheduler gave it."""
    os.environ.pop(ADDRESS, None)
