import os
import signal
import subprocess
import sys

import psutil
import pytest

from epipipe.model.errors import ComputationError
from epipipe.numerics.workers import in_order


def test_results_keep_their_order_and_come_from_other_processes():
    results = list(in_order(lambda piece: (piece**2, os.getpid()), range(20), 2))
    assert [square for square, _ in results] == [piece**2 for piece in range(20)]
    assert os.getpid() not in {worker for _, worker in results}


def test_a_workers_error_reaches_the_caller():
    def fail(piece):
        raise ComputationError(f"piece {piece}")

    with pytest.raises(ComputationError, match="piece 0"):
        list(in_order(fail, range(4), 2))


def test_a_killed_worker_is_an_explained_failure():
    parent = os.getpid()
    with pytest.raises(ComputationError, match="worker was killed"):
        list(in_order(lambda piece: os.getpid() != parent and os.kill(os.getpid(), signal.SIGKILL), range(4), 2))


def test_workers_end_with_a_killed_parent():
    script = (
        "import os, time; from epipipe.numerics.workers import in_order\n"
        "list(in_order(lambda piece: (os.write(1, b'busy\\n'), time.sleep(600)), range(4), 2))"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        assert [parent.stdout.readline() for _ in range(2)] == [b"busy\n"] * 2
        assert len(psutil.Process(parent.pid).children()) == 2
        parent.kill()
        # The workers hold the pipe too, so it closes only once they have gone.
        assert parent.communicate(timeout=60)[0] == b""
