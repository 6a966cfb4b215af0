"""Which jobs run after each kind of edit. Every test starts from a copy of one finished project."""

import os
import shutil

import pytest
import support
from forked import epipipe, run
from support import CLOSED_SIR, ROOT, edit, read_csv, read_json
from zoo import ZOO

pytestmark = pytest.mark.xdist_group("caching")
SUMMARY = "results/summary.csv"
TABLE = "symbol,value,mild\n# a comment\nL,10,\nbeta,0.001,0.0001\nmu,0.02,\ngamma,0.1,\n"
SETTINGS = "simulate: {until: 50}\nsweeps: {b: {vary: {beta: [0, 0.002]}, points: 5, scenarios: [mild]}}\n"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    root = tmp_path_factory.mktemp("finished")
    (ZOO["sir"].write(root / "config/models/a", SETTINGS) / "parameters.csv").write_text(TABLE)
    CLOSED_SIR.write(root / "config/models/b", "sweeps: {}\n")
    run(root)
    return root


@pytest.fixture
def project(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "project")


def r0(project, scenario="baseline"):
    row = next(row for row in read_csv(project / SUMMARY) if (row["study"], row["scenario"]) == ("a", scenario))
    assert float(row["r0"]) == pytest.approx(read_json(project / f"results/a/{scenario}/result.json")["r0"])
    return float(row["r0"])


def rules(jobs):
    return {job.split()[0] for job in jobs}


def test_edits_that_change_nothing_run_nothing(project):
    assert run(project) == set()
    study = project / "config/models/a"
    os.utime(study / "study.yaml")
    edit(study / "model.yaml", "equations:", "# why\nequations:")
    edit(study / "model.yaml", "beta*S*I", "β S I")
    (study / "parameters.csv").write_text(
        "symbol,value,mild\ngamma,1/10,\nmu,0.020,\n# other\nbeta,1e-3,0.0001\nL,10,\n"
    )
    assert run(project) == set()


def test_one_value_runs_its_scenario_and_what_is_above_it(project):
    edit(project / "config/models/a/parameters.csv", "0.0001", "0.0002")
    own = {f"{rule}_scenario a/mild" for rule in ("ingest", "evaluate", "simulate", "draw")}
    own |= {"sweep_parameters a/mild/b", "sweep_trajectories a/mild/b"}
    assert run(project) == own | {"draw_study a", "write_report a", "write_summary", "write_index"}
    assert r0(project, "mild") == pytest.approx(0.0002 * 500 / 0.12)


def test_a_simulation_setting_runs_no_algebra_and_no_sweep_of_r0(project):
    edit(project / "config/models/a/study.yaml", "until: 50", "until: 60")
    ran = run(project, "analyze", "simulate", "sweep")
    assert ran == {"simulate_scenario a/baseline", "simulate_scenario a/mild", "sweep_trajectories a/mild/b"}
    assert not (project / "results/a/report.html").exists(), "a report of the earlier setting would be stale"
    assert (project / "results/b/report.html").exists()


def test_an_equation_runs_its_study_alone(project):
    edit(project / "config/models/b/model.yaml", "R: gamma*I", "R: gamma*I - R")
    ran = run(project, SUMMARY)
    assert "analyze_model b" in ran
    assert {job.split()[-1].split("/")[0] for job in ran} == {"b", "write_summary"}


def test_a_title_runs_only_what_shows_it(project):
    edit(project / "config/models/b/model.yaml", "equations:", "title: New\nequations:")
    assert run(project) == {"write_report b", "write_summary", "write_index"}


@pytest.fixture
def installation(tmp_path):
    """A copy of the package that a test may edit, and the environment that selects it."""
    for name in ("epipipe", "workflow"):
        shutil.copytree(ROOT / name, tmp_path / "code" / name)
    shutil.copytree(ROOT / "workflow/profiles", tmp_path / "code/profiles")
    shutil.copy(ROOT / "Snakefile", tmp_path / "code")
    return tmp_path / "code", {"PYTHONPATH": str(tmp_path / "code")}


@pytest.mark.slow
def test_figure_code_runs_the_figures_and_what_shows_them(project, installation):
    code, env = installation
    edit(code / "epipipe/figures/style.py", "WIDTH = 6.3", "WIDTH = 6.2")
    ran = support.run(project, "results/b/report.html", SUMMARY, "results/a/claims.csv", env=env)
    assert ran == {"draw_scenario b/baseline", "draw_study b", "write_report b"}


@pytest.mark.parametrize("change", ["algebra", "sympy"])
@pytest.mark.slow
def test_algebra_code_or_sympys_version_runs_the_analysis_and_what_follows(project, installation, change):
    code, env = installation
    if change == "algebra":
        edit(code / "epipipe/algebra/hurwitz.py", "_MOST_DEGREE = 8", "_MOST_DEGREE = 7")
    else:
        (code / "sympy-99.dist-info").mkdir()
        (code / "sympy-99.dist-info/METADATA").write_text("Metadata-Version: 2.1\nName: sympy\nVersion: 99\n")
    assert support.run(project, "results/b/baseline/result.json", env=env) == {
        "analyze_model b",
        "evaluate_scenario b/baseline",
    }


def test_tricks_that_fool_modification_times_give_the_right_numbers(project):
    table, result = project / "config/models/a/parameters.csv", "results/a/baseline/result.json"
    table.write_text(TABLE.replace("mu,0.02", "mu,0.1").replace("gamma,0.1", "gamma,0.02"))
    os.utime(table, (1, 1))
    run(project, result)
    assert read_json(project / result)["r0"] == pytest.approx(0.001 * 100 / 0.12)
    shutil.rmtree(project / ".snakemake")
    os.utime(project / result, (4e9, 4e9))
    table.write_text(TABLE.replace("L,10", "L,20"))
    os.utime(table, (1, 1))
    run(project, result)
    assert read_json(project / result)["r0"] == pytest.approx(0.001 * 1000 / 0.12)


def test_a_dry_run_deletes_nothing(project):
    edit(project / "config/models/a/parameters.csv", "0.0001", "0.0002")
    assert "evaluate_scenario" in epipipe("run", "-d", project, "-n").said
    assert r0(project, "mild") == pytest.approx(0.0001 * 500 / 0.12)


def test_what_is_removed_leaves_the_summaries_and_the_users_files_stay(project):
    shutil.rmtree(project / "config/models/b")
    (project / "config/models/a/parameters.csv").write_text("symbol,value\nL,10\nbeta,0.001\nmu,0.02\ngamma,0.1\n")
    (project / "config/models/a/study.yaml").write_text("simulate: {until: 50}\nsweeps: {}\n")
    (project / "results/a/mild/mine.txt").write_text("notes")
    assert rules(run(project)) == {"draw_study", "write_report", "write_summary", "write_index"}
    assert [(row["study"], row["scenario"]) for row in read_csv(project / SUMMARY)] == [("a", "baseline")]
    assert "mild" not in (project / "results/index.html").read_text()
    assert not (project / "results/b").exists()
    assert [path.name for path in (project / "results/a/mild").iterdir()] == ["mine.txt"]


def test_a_broken_study_fails_alone_and_loses_nothing(project):
    edit(project / "config/models/a/model.yaml", "R: gamma", "R: gama")
    edit(project / "config/models/b/model.yaml", "equations:", "title: Still runs\nequations:")
    done = epipipe("run", "-d", project)
    assert done.returncode == 1
    assert 'config/models/a/model.yaml, line 4: "gama"' in done.said
    assert "Still runs" in (project / "results/b/report.html").read_text()
    assert [(row["status"], row["r0"]) for row in read_csv(project / SUMMARY)] == [("invalid input", ""), ("ok", "2.5")]
    assert epipipe("run", "-d", project, "results/a/baseline/result.json").returncode == 1
    edit(project / "config/models/a/model.yaml", "R: gama", "R: gamma")
    assert run(project) == {"write_summary", "write_index"}


def test_a_failed_scenario_leaves_no_old_number(project):
    edit(project / "config/models/b/parameters.csv", "gamma,0.2", "gamma,0")
    done = epipipe("run", "-d", project)
    assert done.returncode == 1
    assert 'config/models/b, scenario "baseline": V is singular' in done.said
    assert [(row["status"], row["r0"]) for row in read_csv(project / SUMMARY)][1:] == [
        ("ok", "0.416666666667"),
        ("failed", ""),
    ]
    assert not (project / "results/b/report.html").exists()


def test_check_says_what_moved(project):
    run(project, "accept")
    edit(project / "results/expected/b.csv", "r0,2.5", "r0,2.5001")
    done = epipipe("run", "-d", project, "check")
    assert done.returncode == 1
    assert [line for line in done.said.splitlines() if " was " in line] == [
        "b/baseline/result.json: r0 was 2.5001, and is 2.5 (relative tolerance 1e-08)"
    ]


NEW_STAGE = """
from dataclasses import dataclass

from epipipe.pipeline import layout
from epipipe.stages.planning import request
from epipipe.stages.task import Task


@dataclass(frozen=True)
class Given:
    factor: int


def plan(study):
    yield request(double_r0, Given(2), study=study.name, scenario=study.scenarios[0])


def double_r0(task: Task, given: Given) -> None:
    task.write("results/{study}/{scenario}/double.json", {"r0": given.factor * task.read(layout.RESULT)["r0"]})
"""
NEW_RULE = """
rule double_r0:
    input:
        key=project.key("double_r0"),
        result=layout.RESULT,
    output:
        "results/{study}/{scenario}/double.json",
    params:
        python=project.python,
    shell:
        "{params.python:q} -P -m epipipe.stages {input.key:q}"
"""


@pytest.mark.slow
def test_a_new_stage_takes_its_rule_and_its_module(project, installation):
    code, env = installation
    (code / "epipipe/stages/double.py").write_text(NEW_STAGE)
    with (code / "workflow/rules/analyze.smk").open("a") as rules:
        rules.write(NEW_RULE)
    assert support.run(project, env=env) == {"double_r0 a/baseline", "double_r0 b/baseline"}
    assert read_json(project / "results/b/baseline/double.json") == {"r0": 5}
    edit(project / "config/models/b/parameters.csv", "gamma,0.2", "gamma,0.25")
    support.run(project, "ingest", env=env)
    assert not (project / "results/b/baseline/double.json").exists()
