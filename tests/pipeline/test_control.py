import re
import sys

import pytest
from forked import epipipe, run
from support import edit, read_csv, read_json

from epipipe import load_study

pytest.importorskip("casadi")


@pytest.fixture
def project(tmp_path):
    assert epipipe("init", tmp_path, "--example", "control").returncode == 0
    edit(tmp_path / "config/models/control/study.yaml", "  until: 50", "  starts: 1\n  until: 50")
    return tmp_path


def rules(jobs):
    return {job.split()[0] for job in jobs}


@pytest.mark.slow
def test_each_edit_reruns_only_what_depends_on_it(project):
    study, results = project / "config/models/control", project / "results/control/baseline"
    run(project, "control", "results/control/baseline/result.json")
    control = read_json(results / "control.json")
    assert control["objective"] == pytest.approx(2009.144186, rel=1e-5)
    assert control == load_study(study).control()
    assert list(read_csv(results / "control.csv")[0]) == ["t", "u1", "u2", *"SIR", "lambda_S", "lambda_I", "lambda_R"]

    edit(study / "study.yaml", "effect: (1 - u1)*β*S*I", "effect: I\n  strategies: [[u1, u2]]")
    assert rules(run(project, "control")) == {"compare_strategies"}
    edit(study / "parameters.csv", ",400", ",800")
    assert rules(run(project, "control", "results/control/baseline/result.json")) == {
        "solve_control",
        "compare_strategies",
    }
    assert read_json(results / "control.json")["objective"] > control["objective"]


@pytest.mark.slow
def test_without_casadi_the_other_results_still_come(project):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "casadi", None)
        done = epipipe("run", "-d", project)
    assert done.returncode == 0, done.said
    assert done.said.count('pip install "epipipe[control]"') == 1
    assert [row["verdict"] for row in read_csv(project / "results/control/claims.csv")] == ["confirmed"] * 2 + [
        "undecidable"
    ]
    assert "Pontryagin" in (project / "results/control/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(("language", "heading"), [("en", "Optimal control"), ("id", "Kontrol optimal")])
def test_the_example_is_reported(project, language, heading):
    edit(project / "config/models/control/study.yaml", "sweeps: {}", f"sweeps: {{}}\nlanguage: {language}")
    run(project)
    results = project / "results/control"
    assert {row["verdict"] for row in read_csv(results / "claims.csv")} == {"confirmed"}
    for name in ("report.html", "report.tex"):
        report = (results / name).read_text(encoding="utf-8")
        assert heading in report
        assert re.search(r"2009[.,](\{\})?1", report)
    kinds = {item["kind"] for item in read_json(results / "baseline/figures/index.json")["figures"]}
    assert {"controls", "controlled", "cost_effectiveness"} <= kinds
