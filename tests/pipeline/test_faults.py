import os
import signal
import subprocess
import time

import psutil
import pytest
import support
from forked import epipipe, run
from support import CLOSED_SIR, EPIPIPE, edit, numbers_in, read_json

STUDY = "simulate: {until: 50}\nsweeps: {}\n"
TARGETS = ["analyze", "simulate", "audit"]


def start(project, *targets):
    command = [*EPIPIPE, "run", "-d", project, *targets]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    )


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("what was waited for never happened")


def working_in(project):
    return [
        p
        for p in psutil.process_iter(["cwd", "status"])
        if p.info["cwd"] == str(project) and p.info["status"] != "zombie"
    ]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    root = tmp_path_factory.mktemp("clean")
    CLOSED_SIR.write(root / "config/models/a", STUDY)
    support.run(root, *TARGETS, env={"PYTHONHASHSEED": "1"})
    return numbers_in(root)


@pytest.mark.xdist_group("faults")
@pytest.mark.parametrize(
    ("send", "number", "moment"),
    [
        (os.killpg, signal.SIGINT, "analyze_model"),
        (os.killpg, signal.SIGKILL, "baseline/simulate_scenario"),
        (os.kill, signal.SIGKILL, "analyze_model"),
    ],
    ids=["ctrl-c", "kill all", "kill the command alone"],
)
def test_a_stopped_run_leaves_no_worker_and_the_next_one_finishes(clean, tmp_path, send, number, moment):
    CLOSED_SIR.write(tmp_path / "config/models/a", STUDY)
    with start(tmp_path, *TARGETS) as process:
        wait_for((tmp_path / f"logs/a/{moment}.log").exists)
        send(process.pid, number)
        assert "Traceback" not in process.communicate()[0]
    assert process.returncode != 0
    wait_for(lambda: not working_in(tmp_path))
    assert not (tmp_path / "results/a/baseline/simulation.json").exists()
    run(tmp_path, *TARGETS)
    assert numbers_in(tmp_path) == clean


def test_a_second_run_is_refused_while_the_first_is_alive(tmp_path):
    CLOSED_SIR.write(tmp_path / "config/models/a", STUDY)
    with start(tmp_path, "ingest") as first:
        wait_for((tmp_path / ".epipipe/plans").exists)
        os.killpg(first.pid, signal.SIGSTOP)
        second = epipipe("run", "-d", tmp_path)
        os.killpg(first.pid, signal.SIGCONT)
        first.communicate()
    assert (first.returncode, second.returncode) == (0, 1)
    assert "Another run is already working" in second.said


def test_a_refuted_claim_fails_the_run_only_if_asked(tmp_path):
    study = CLOSED_SIR.write(
        tmp_path / "config/models/a", STUDY, "wrong: {quantity: R0, stated: 3, scenario: baseline}"
    )
    run(tmp_path, "audit")
    edit(study / "study.yaml", "sweeps", "fail_on_refuted: yes\nsweeps")
    done = epipipe("run", "-d", tmp_path, "audit")
    assert done.returncode == 1
    assert "refuted: wrong" in done.said
    assert (tmp_path / "results/a/claims.csv").is_file()


def test_new_data_run_the_fit_and_what_follows_it(tmp_path):
    assert epipipe("init", tmp_path, "--example", "fit").returncode == 0
    edit(tmp_path / "config/models/fit/study.yaml", "  estimate:", "  starts: 2\n  estimate:")
    run(tmp_path, "analyze", "results/fit/baseline_fitted/result.json")
    fit = read_json(tmp_path / "results/fit/baseline/fit.json")
    for name, value in {"beta": 0.5, "rho": 0.3, "I(0)": 20}.items():
        assert fit["estimates"][name] == pytest.approx(value, rel=0.2)
    assert read_json(tmp_path / "results/fit/baseline_fitted/result.json")["r0"] == pytest.approx(fit["r0"])
    edit(tmp_path / "config/models/fit/synthetic_cases.csv", "2020-03-04,", "2020-03-04,1")
    ran = run(tmp_path, "analyze")
    assert ran == {
        "fit_data fit/baseline",
        "ingest_scenario fit/baseline_fitted",
        "evaluate_scenario fit/baseline_fitted",
    }


CHUNKED = "simulate: {until: 50}\nuncertainty: {samples: 300, sobol_samples: 0}\n"
CHUNKED += "sweeps: {m: {vary: {beta: [0, 0.001], gamma: [0.1, 1]}, points: 15}}\n"


@pytest.mark.slow
def test_chunks_equal_one_job_and_finished_ones_are_kept(tmp_path):
    whole, split = tmp_path / "whole", tmp_path / "split"
    for project in (whole, split):
        CLOSED_SIR.write(project / "config/models/a", CHUNKED)
    (split / "config/config.yaml").write_text("chunk_size: 100\n")
    run(whole, "uncertainty", "sweep")
    with start(split, "uncertainty", "--cores", "1") as process:
        done = next(line for line in process.stdout if "] sample_chunk" in line).partition("] ")[2].strip()
        os.killpg(process.pid, signal.SIGKILL)
    ran = run(split, "uncertainty", "sweep")
    assert done not in ran
    assert len([job for job in ran if job.startswith(("sample_chunk", "sweep_chunk"))]) == 5
    assert numbers_in(split) == numbers_in(whole)


@pytest.mark.slow
def test_a_slurm_cluster_gives_the_local_results(tmp_path):
    if "epipipe-slurm" not in os.path.realpath("/etc/slurm/slurm.conf"):
        pytest.skip("the test cluster is not running: .ci/slurm starts it")
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for project in (local, cluster):
        CLOSED_SIR.write(project / "config/models/a", CHUNKED)
    run(local)
    quick = ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]
    # The test cluster keeps no accounts.
    quick += ["--slurm-status-command", "squeue"]
    support.run(cluster, "--workflow-profile", "slurm", "--config", "chunk_size=200", *quick)
    assert "submitted with SLURM jobid" in (cluster / "logs/snakemake.log").read_text()
    assert numbers_in(cluster) == numbers_in(local)
