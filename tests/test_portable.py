"""All but `run` works where there is no fork, fcntl or resource, as on Windows."""

import os
import subprocess
import sys

import pytest
from support import STUDIES

WITHOUT_POSIX = """
import multiprocessing, os, signal, sys

for name in ("fcntl", "resource"):
    sys.modules[name] = None
del os.fork, os.forkpty, signal.setitimer, signal.SIGKILL
multiprocessing.set_start_method("spawn")
multiprocessing.context._concrete_contexts.pop("fork")
"""
# As users write them, with no guard for __main__.
SCRIPT = f"""
import sys
import epipipe
from epipipe.algebra.budget import within_budget
from epipipe.cli import main

print("started")

def command(*arguments):
    sys.argv = ["epipipe", *arguments]
    try:
        main()
    except SystemExit as end:
        print(arguments[0], "ended with", end.code)

command("init", "project")
command("show", "project/config/models/sir")
command("export", "project/config/models/sir", "sir.xml")
command("import", "sir.xml", "imported")
command("run", "-d", "project")
print("imported", round(epipipe.load_study("imported").r0(), 5))

study = epipipe.load_study({str(STUDIES / "sehar_ari")!r})
print("R0", round(study.r0("persists"), 6))
print("unfinished", study.analysis()["unfinished"])
print("end", round(study.simulate("persists", until=900, points=4)["H"].iloc[-1], 4))
print("threshold", round(study.sweep("beta", 0, 1, "persists").attrs["thresholds"][0], 4))

import sympy
print(within_budget(0.2, lambda: sympy.expand(sum(sympy.symbols("a:z")) ** 40)))
"""


@pytest.fixture(scope="module")
def said(tmp_path_factory):
    pytest.importorskip("libsbml")
    folder = tmp_path_factory.mktemp("portable")
    (folder / "site").mkdir()
    (folder / "site/sitecustomize.py").write_text(WITHOUT_POSIX)
    (folder / "script.py").write_text(SCRIPT)
    path = os.pathsep.join(filter(None, [str(folder / "site"), os.environ.get("PYTHONPATH")]))
    done = subprocess.run(
        [sys.executable, "script.py"],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.splitlines()


def test_without_posix(said):
    r0 = 0.45 / (1 / 7 + 0.01)
    assert said.count("started") == 1
    for command in ("init", "show", "export", "import"):
        assert f"{command} ended with 0" in said
    assert any(f"R0 = {r0:.6g}" in line for line in said)
    assert f"imported {r0:.5f}" in said
    assert any(line.startswith('run ended with "epipipe run" needs Linux or macOS') for line in said)
    assert {"R0 1.8", "end 0.2667", "threshold 0.1667"} <= set(said)
    assert not any("budget" in line for line in said[:-1])
    assert said[-1] == "GaveUp(reason='it did not finish within its budget of 0.2 s')"
