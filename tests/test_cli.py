import json
import shutil
import subprocess
import sys

import pytest
import sympy as sp
from forked import epipipe
from support import ROOT, STUDIES, numbers_in, read_csv, run

import epipipe as package


def test_show_prints_the_papers_numbers_and_writes_nothing(tmp_path):
    study = shutil.copytree(STUDIES / "seiprs_pneumonia", tmp_path / "study")
    before = sorted(tmp_path.rglob("*"))
    said = epipipe("show", study, cwd=tmp_path).said
    assert all(words in said for words in ("R0 = 0.0947303", "R0 = 3.67666", "s = 0.975886", "partial_transfer"))
    assert sorted(tmp_path.rglob("*")) == before


def test_show_takes_another_table(tmp_path):
    (tmp_path / "other.csv").write_text(
        "Simbol;Nilai\nA;2\nµ;0,5\nβ;2\nα;0,25\nγ;0,25\np;100%\nq;0\n", encoding="utf-8"
    )
    done = epipipe("show", STUDIES / "sir_influenza", "--parameters", tmp_path / "other.csv", "--json")
    assert json.loads(done.said)["scenarios"]["baseline"]["r0"] == 2


def test_init_never_overwrites(tmp_path):
    assert epipipe("init", tmp_path).returncode == 0
    mine = [tmp_path / "config/config.yaml", tmp_path / "config/models/sir/model.yaml"]
    for path in mine:
        path.write_text("# mine")
    assert "already exists" in epipipe("init", tmp_path).said
    assert epipipe("init", tmp_path, "--example", "sehar_ari").returncode == 0
    assert [path.read_text() for path in mine] == ["# mine"] * 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run"], "is no project"),
        (["show", "nowhere"], "no such folder"),
        (["init", "d", "--example", "fitt"], 'Did you mean "fit"'),
    ],
)
def test_a_wrong_command_gets_a_plain_message(tmp_path, arguments, words):
    done = epipipe(*arguments, cwd=tmp_path)
    assert done.returncode == 1
    assert words in done.said


def test_the_api():
    study = package.load_study(STUDIES / "sehar_ari")
    assert study.scenarios == ["dies_out", "persists"]
    assert study.r0_formula().subs(study.parameters()["persists"].to_dict()) == pytest.approx(1.8)
    assert study.equations()["A"].free_symbols == set(sp.symbols("epsilon H mu omega A"))
    assert study.r0("dies_out") == pytest.approx(0.6)
    assert study.equilibria("persists").set_index("kind").loc["endemic", "H"] == pytest.approx(0.8 / 3)
    assert study.simulate("persists", until=900, points=4)["H"].iloc[-1] == pytest.approx(0.8 / 3)
    assert study.sweep("β", 0, 1, "persists").attrs["thresholds"] == [pytest.approx(1 / 6)]
    with pytest.raises(package.InputError, match="Name one of the scenarios"):
        study.r0()


@pytest.mark.slow
def test_two_clean_runs_give_the_same_bytes(tmp_path):
    for seed in "12":
        for name in ("seiprs_pneumonia", "fit"):
            epipipe("init", tmp_path / seed, "--example", name)
        run(tmp_path / seed, env={"PYTHONHASHSEED": seed})
    assert numbers_in(tmp_path / "1") == numbers_in(tmp_path / "2")
    assert not any(str(tmp_path).encode() in content for content in numbers_in(tmp_path / "1").values())


@pytest.mark.slow
def test_an_installation_outside_the_checkout(tmp_path):
    """With no extras, so without heyoka. The wheel is built from an sdist, as a release would be."""
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", tmp_path / "dist", ROOT], check=True, capture_output=True
    )
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    sources = [next((tmp_path / "dist").glob("*.whl"))]
    if (ROOT / ".git").exists():
        sources.append(f"git+{ROOT.as_uri()}")
    for index, source in enumerate(sources):
        again = ["--force-reinstall", "--no-deps"] if index else []
        subprocess.run(
            [tmp_path / "venv/bin/pip", "install", "-q", "-c", ROOT / "constraints.txt", *again, source], check=True
        )
        for arguments in (["init", f"d{index}"], ["run", "-d", f"d{index}"]):
            subprocess.run([tmp_path / "venv/bin/epipipe", *arguments], cwd=tmp_path, check=True)
        assert float(read_csv(tmp_path / f"d{index}/results/summary.csv")[0]["r0"]) == pytest.approx(
            0.45 / (1 / 7 + 0.01)
        )
