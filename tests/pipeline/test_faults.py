import os
import signal
import time

import psutil
import pytest
import support
from forked import Command, epipipe, run
from support import CLOSED_SIR, edit, numbers_in, read_csv, read_json

STUDY = "simulate: {until: 50}\nsweeps: {}\n"
TARGETS = ["analyze", "simulate", "audit"]


def start(project, *targets):
    return Command("run", "-d", project, *targets)


def wait_for(condition):
    for _ in range(24_000):
        if condition():
            return
        time.sleep(0.005)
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
        (os.kill, signal.SIGTERM, "analyze_model"),
    ],
    ids=["ctrl-c", "kill all", "kill the command alone", "terminate"],
)
@pytest.mark.slow
def test_a_stopped_run_leaves_no_worker_and_the_next_one_finishes(clean, tmp_path, send, number, moment):
    CLOSED_SIR.write(tmp_path / "config/models/a", STUDY)
    command = start(tmp_path, *TARGETS)
    wait_for((tmp_path / f"logs/a/{moment}.log").exists)
    send(command.pid, number)
    assert command.wait().returncode != 0
    wait_for(lambda: not working_in(tmp_path))
    assert not (tmp_path / "results/a/baseline/simulation.json").exists()
    run(tmp_path, *TARGETS)
    assert numbers_in(tmp_path) == clean


def test_a_second_run_is_refused_while_the_first_is_alive(tmp_path):
    CLOSED_SIR.write(tmp_path / "config/models/a", STUDY)
    first = start(tmp_path, "ingest")
    wait_for((tmp_path / ".epipipe/plans").exists)
    os.killpg(first.pid, signal.SIGSTOP)
    second = epipipe("run", "-d", tmp_path)
    os.killpg(first.pid, signal.SIGCONT)
    assert (first.wait().returncode, second.returncode) == (0, 1)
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


def with_a_failing_scenario(project):
    study = CLOSED_SIR.write(project / "config/models/a", STUDY)
    (study / "parameters.csv").write_text(
        "symbol,value,stuck\nbeta,0.0005,\ngamma,0.2,0\nS(0),990,\nI(0),10,\nR(0),0,\n"
    )


@pytest.mark.parametrize("quiet", [["-q"], ["--quiet", "all"]])
def test_a_quiet_run_says_why_a_job_failed_and_nothing_else(tmp_path, quiet):
    with_a_failing_scenario(tmp_path)
    done = epipipe("run", "-d", tmp_path, "analyze", *quiet)
    assert done.returncode == 1
    assert done.said.startswith('config/models/a, scenario "stuck": V is singular')
    assert len(done.said.splitlines()) == 1


def test_a_partial_run_marks_nothing_as_failed_that_was_not_asked_for(tmp_path):
    with_a_failing_scenario(tmp_path)
    done = epipipe("run", "-d", tmp_path, "results/a/stuck/result.json")
    assert done.returncode == 1
    assert "baseline" not in done.said
    assert [path.name for path in (tmp_path / "results").glob("*.*") if path.name != ".ledger"] == []
    assert epipipe("run", "-d", tmp_path, "results/summary.csv").returncode == 1
    assert [row["status"] for row in read_csv(tmp_path / "results/summary.csv")] == ["ok", "failed"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["results/a/nowhere/result.json"], "the project has no such study, scenario"),
        (["analyse"], "No rule to produce analyse"),
        (["--no-such-option"], "unrecognized arguments: --no-such-option"),
        (["--config", "chunk_size=1"], "chunk_size"),
    ],
)
def test_a_wrong_target_or_option_is_named(tmp_path, arguments, words):
    CLOSED_SIR.write(tmp_path / "config/models/a", STUDY)
    done = epipipe("run", "-d", tmp_path, *arguments)
    assert done.returncode != 0
    assert words in done.said
    assert len(done.said.splitlines()) < 12


@pytest.mark.slow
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
    command = start(split, "uncertainty", "--cores", "1")
    wait_for(lambda: "] sample_chunk" in command.said_so_far())
    os.killpg(command.pid, signal.SIGKILL)
    done = next(line for line in command.wait().said.splitlines() if "] sample_chunk" in line).partition("] ")[2]
    ran = run(split, "uncertainty", "sweep")
    assert done not in ran
    assert len([job for job in ran if job.startswith(("sample_chunk", "sweep_chunk"))]) == 5
    assert numbers_in(split) == numbers_in(whole)


@pytest.fixture
def on_slurm():
    """The options of a run on the test cluster, which keeps no accounts."""
    if "epipipe-slurm" not in os.path.realpath("/etc/slurm/slurm.conf"):
        pytest.skip("the test cluster is not running: .ci/slurm starts it")
    quick = ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]
    return ["--workflow-profile", "slurm", *quick, "--slurm-status-command", "squeue"]


@pytest.mark.slow
def test_a_slurm_cluster_gives_the_local_results(tmp_path, on_slurm):
    local, cluster = tmp_path / "local", tmp_path / "cluster"
    for project in (local, cluster):
        CLOSED_SIR.write(project / "config/models/a", CHUNKED)
    run(local)
    support.run(cluster, "--config", "chunk_size=200", *on_slurm)
    assert "submitted with SLURM jobid" in (cluster / "logs/snakemake.log").read_text()
    assert numbers_in(cluster) == numbers_in(local)


@pytest.mark.slow
def test_on_slurm_a_failing_scenario_keeps_the_results_of_the_others(tmp_path, on_slurm):
    with_a_failing_scenario(tmp_path)
    done = support.epipipe("run", "-d", tmp_path, "results/summary.csv", *on_slurm)
    assert done.returncode == 1
    assert 'scenario "stuck": V is singular' in done.said
    rows = read_csv(tmp_path / "results/summary.csv")
    assert [(row["status"], row["r0"]) for row in rows] == [("ok", "2.5"), ("failed", "")]
