"""A process that has done the stages' imports, and forks once for each job of one run.

It computes nothing itself, so every job starts from the same state, and none sees what another did. It and its jobs
watch a pipe that only the run holds open, so they end with the run, even on a kill.
"""

import contextlib
import gc
import importlib
import os
import select
import shutil
import signal
import socket
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn

from epipipe.pipeline import lifetime, warm


@dataclass(frozen=True)
class Preload:
    """What to import: at the start, before a call given as its module, function and arguments, and while it runs."""

    at_start: Callable[[], object]
    before: Callable[[list[str]], None] | None = None
    meanwhile: Callable[[list[str]], None] | None = None


@dataclass(frozen=True)
class WarmProcess:
    pid: int
    lifeline: int
    folder: str

    def let_go(self) -> None:
        """For a fork of the run, which must not keep the warm process alive."""
        os.close(self.lifeline)

    def stop(self) -> None:
        os.close(self.lifeline)
        os.kill(self.pid, signal.SIGKILL)
        os.waitpid(self.pid, 0)
        shutil.rmtree(self.folder, ignore_errors=True)
        warm.forget()


def start(preload: Preload) -> WarmProcess | None:
    """None where no socket can be made. Jobs then start their own interpreters."""
    warm.forget()
    # Only this user can enter the folder, and so reach the socket.
    folder = tempfile.mkdtemp(prefix="epipipe-")
    address = os.path.join(folder, "socket")
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(address)
            listener.listen(socket.SOMAXCONN)
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)
            return None
        watched, lifeline = os.pipe()
        pid = os.fork()
        if pid == 0:
            try:
                os.close(lifeline)
                _serve(listener, watched, folder, preload)
            finally:
                os._exit(1)
    os.close(watched)
    os.environ[warm.ADDRESS] = address
    return WarmProcess(pid, lifeline, folder)


def _serve(listener: socket.socket, lifeline: int, folder: str, preload: Preload) -> NoReturn:
    def end_with_run() -> None:
        os.read(lifeline, 1)
        shutil.rmtree(folder, ignore_errors=True)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in (0, 1, 2):
        os.dup2(nowhere, descriptor)
    threading.Thread(target=end_with_run, daemon=True).start()
    gc.disable()
    _load(preload.at_start)
    signal.signal(signal.SIGCHLD, _reap)
    while True:
        with listener.accept()[0] as connection, contextlib.suppress(OSError):
            _fork_for(connection, listener, lifeline, preload)


def _load(imports: Callable[..., object] | None, *call: list[str]) -> None:
    # What cannot be imported fails again in the job that needs it, which has a log.
    with contextlib.suppress(Exception):
        if imports:
            imports(*call)
    # A collection in a job would otherwise visit, and so copy, every page that it shares with this process.
    gc.freeze()


def _reap(*_: object) -> None:
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _fork_for(connection: socket.socket, listener: socket.socket, lifeline: int, preload: Preload) -> None:
    message, streams, _, _ = socket.recv_fds(connection, 2**16, 2)
    try:
        while message and not message.endswith(b"\n"):
            rest = connection.recv(2**16)
            message = message + rest if rest else b""
        if not message:
            return
        directory, *call = os.fsdecode(message[:-1]).split("\0")
        _load(preload.before, call)
        if os.fork() == 0:
            try:
                listener.close()
                _become_job(connection, lifeline, streams, directory)
                connection.sendall(bytes([_status_of(*call)]))
            finally:
                os._exit(0)
    finally:
        for stream in streams:
            os.close(stream)
    connection.close()
    _load(preload.meanwhile, call)


def _become_job(connection: socket.socket, lifeline: int, streams: list[int], directory: str) -> None:
    def end_with_caller() -> None:
        select.select([connection.fileno(), lifeline], [], [])
        os.kill(os.getpid(), signal.SIGKILL)

    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    lifetime.end_with_parent()
    threading.Thread(target=end_with_caller, daemon=True).start()
    gc.enable()
    os.chdir(directory)
    for target, stream in enumerate(streams, start=1):
        os.dup2(stream, target)
        os.close(stream)
    connection.sendall(b"!")


def _status_of(module: str, function: str, *arguments: str) -> int:
    try:
        return int(getattr(importlib.import_module(module), function)(*arguments))
    except Exception:
        traceback.print_exc()
        return 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
