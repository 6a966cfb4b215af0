import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from forked import run
from support import CLOSED_SIR, ROOT

from epipipe.pipeline import warm, warm_process

JOBS = """
import os, signal
calls = []

def count(path):
    calls.append(path)
    with open(path, "w") as file:
        file.write(str(len(calls)))
    return 3

def die():
    os.kill(os.getpid(), signal.SIGKILL)
"""


@pytest.fixture
def process(tmp_path, monkeypatch):
    (tmp_path / "some_jobs.py").write_text(JOBS)
    monkeypatch.syspath_prepend(tmp_path)
    started = warm_process.start(warm_process.Preload(lambda: __import__("some_jobs")))
    monkeypatch.chdir(tmp_path)
    yield started
    if warm.ADDRESS in os.environ:
        started.stop()


def test_no_job_sees_what_another_did(process):
    for name in ("first", "second one"):
        assert warm.call("some_jobs", "count", name) == 3
        assert Path(name).read_text() == "1"


def test_a_job_that_is_killed_fails_alone(process):
    assert warm.call("some_jobs", "die") == 137
    assert warm.call("some_jobs", "count", "after") == 3


def test_only_its_user_can_reach_it_and_it_leaves_nothing_behind(process, monkeypatch):
    address = os.environ[warm.ADDRESS]
    assert Path(address).parent.stat().st_mode & 0o777 == 0o700
    process.stop()
    assert not psutil.pid_exists(process.pid)
    assert not Path(address).parent.exists()
    with monkeypatch.context() as stale:
        stale.setenv(warm.ADDRESS, address)
        assert warm.call("some_jobs", "count", "never") is None


def files_in(project):
    results = project / "results"
    return {path.relative_to(results): path.read_bytes() for path in results.rglob("*") if path.is_file()}


@pytest.mark.slow
def test_plain_snakemake_and_a_job_by_hand_give_the_same_bytes(tmp_path):
    """Figures and reports too."""
    with_it, without = tmp_path / "with", tmp_path / "without"
    for project in (with_it, without):
        CLOSED_SIR.write(
            project / "config/models/a", "uncertainty: {samples: 100}\n", "r0: {quantity: R0, stated: 2.5}"
        )
    run(with_it)
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
    subprocess.run(snakemake, cwd=without, check=True, capture_output=True)
    assert files_in(without) == files_in(with_it)

    printed = subprocess.run([*snakemake, "-npF"], cwd=without, check=True, capture_output=True, text=True)
    commands = [line.partition("Shell command: ")[2] or line for line in (printed.stdout + printed.stderr).splitlines()]
    commands = [command for command in commands if "-m epipipe.stages " in command]
    (without / "results/a/baseline/result.json").unlink()
    subprocess.run(next(command for command in commands if "evaluate" in command), shell=True, cwd=without, check=True)
    assert files_in(without) == files_in(with_it)
