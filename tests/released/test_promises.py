"""What was stored with version 0.1.0 (commit f5d3378) still opens, and programs written for it still work.

project.tar.xz is a project that 0.1.0 ran, with every stage. Its pictures and pages are emptied to keep it small.
"""

import csv
import json
import shutil
import tarfile
from pathlib import Path

import pytest
import sympy as sp
from forked import epipipe, run
from support import read_json

import epipipe as package

pytestmark = pytest.mark.xdist_group("promises")
STUDY = "config/models/flu"
R0 = 0.001 * 500 / 0.12
TARGETS = ["all", "ingest", "analyze", "simulate", "sweep", "uncertainty", "fit", "figures", "audit", "report"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(Path(__file__).with_name("project.tar.xz")) as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def project(stored, tmp_path_factory):
    folder = shutil.copytree(stored, tmp_path_factory.mktemp("run") / "project")
    (folder / "results/flu/notes.txt").write_text("mine")
    run(folder)
    return folder


def keys(value, place=""):
    """Each path of keys in a JSON value. The items of a list share one."""
    if isinstance(value, dict):
        return {path for key, item in value.items() for path in {f"{place}.{key}", *keys(item, f"{place}.{key}")}}
    if isinstance(value, list):
        return {path for item in value for path in keys(item, place)}
    return set()


def names_in(path):
    if path.suffix == ".json":
        return keys(read_json(path))
    if path.suffix == ".csv":
        return set(next(csv.reader(path.read_text(encoding="utf-8").splitlines())))
    return set()


def test_a_stored_project_runs_and_keeps_every_file_and_key(stored, project):
    files = [path.relative_to(stored) for path in stored.rglob("*") if path.is_file()]
    assert len(files) > 80
    assert [file for file in files if not (project / file).is_file()] == []
    lost = {str(file): names_in(stored / file) - names_in(project / file) for file in files}
    assert {file: names for file, names in lost.items() if names} == {}
    assert (project / "results/flu/notes.txt").read_text() == "mine"
    assert read_json(project / "results/flu/baseline/result.json")["r0"] == pytest.approx(R0)
    assert "A small study" in (project / "results/flu/report.html").read_text(encoding="utf-8")


def test_each_released_target_and_option_of_run(project):
    files = ["results/summary.csv", "results/flu/baseline/figures/trajectory.png"]
    assert run(project, *TARGETS, *files, "--cores", "1") == set()
    for target in ("accept", "check"):
        assert epipipe("run", target, "--directory", project).returncode == 0
    assert (project / "results/expected/flu.csv").is_file()
    assert run(project, "results/index.html", "--forcerun", "write_index") == {"write_index"}
    assert "Nothing to be done" in epipipe("run", "-n", cwd=project).said


def test_each_released_command_and_flag(stored, tmp_path):
    pytest.importorskip("libsbml")
    study = stored / STUDY
    commands = [
        ["--version"],
        ["--help"],
        ["-h"],
        ["run", "--help"],
        ["init", "new"],
        ["init", "new", "--example", "fit"],
        ["show", study],
        ["export", study, "flu.xml", "--scenario", "baseline"],
        ["import", "flu.xml", "back", "--infected", "I", "--until", "30"],
    ]
    for command in commands:
        done = epipipe(*command, cwd=tmp_path)
        assert done.returncode == 0, done.said
    shown = json.loads(epipipe("show", tmp_path / "back", "--parameters", study / "parameters.csv", "--json").said)
    assert shown.keys() >= {"format", "title", "r0", "abbreviations", "scenarios"}
    assert shown["scenarios"]["baseline"]["r0"] == pytest.approx(R0)


def test_each_released_name_of_the_api(stored):
    assert set(package.__all__) >= {"ComputationError", "EpipipeError", "InputError", "Study", "__version__"}
    assert issubclass(package.InputError, package.EpipipeError)
    assert issubclass(package.ComputationError, package.EpipipeError)
    with pytest.raises(package.InputError) as raised:
        package.Study(folder="nowhere", parameters=None)
    assert len(raised.value.faults) == 1
    assert package.load_study(folder=stored / STUDY, parameters=stored / STUDY / "parameters.csv").r0() > 1

    study = package.load_study(str(stored / STUDY))
    assert isinstance(study, package.Study)
    assert (study.title, study.compartments, study.scenarios) == ("A small study", ["S", "I", "R"], ["baseline"])
    assert study.notices == []
    assert study.parameters().loc["gamma", "baseline"] == 0.1
    assert study.equations()["R"].free_symbols == set(sp.symbols("gamma I mu R"))
    assert study.r0_formula().subs(study.parameters()["baseline"].to_dict()) == pytest.approx(R0)
    assert study.r0(scenario="baseline") == pytest.approx(R0)
    assert keys(study.analysis()) >= names_in(stored / "results/flu/analysis.json")
    assert keys(study.result(scenario="baseline")) >= names_in(stored / "results/flu/baseline/result.json")
    equilibria = study.equilibria(scenario="baseline")
    assert list(equilibria)[:6] == ["kind", "stability", "max_real_eigenvalue", "S", "I", "R"]
    assert equilibria.set_index("kind").loc["endemic", "S"] == pytest.approx(120)
    assert study.simulate(scenario="baseline", until=5, points=3)["t"].tolist() == [0, 2.5, 5]
    swept = study.sweep(parameter="beta", low=0, high=0.002, scenario="baseline", points=3)
    assert swept["R0"].tolist() == pytest.approx([0, R0, 2 * R0])
    assert swept.attrs["thresholds"] == [pytest.approx(0.001 / R0)]
