import re
import shlex

import pytest
from forked import epipipe
from support import ROOT, read_csv, read_json


@pytest.mark.slow
def test_the_tutorial_does_what_it_says(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"Save this as `(.*?)`.*?```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    show, run = (shlex.split(line) for line in re.findall(r"(?m)^epipipe (.*)$", page))
    shown = epipipe(*show, cwd=tmp_path).said
    reading, answer = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    assert reading in shown
    assert answer in shown
    done = epipipe(*run, cwd=tmp_path)
    assert done.returncode == 0, done.said
    results = tmp_path / "flu/results/influenza"
    assert [claim["verdict"] for claim in read_csv(results / "claims.csv")] == ["confirmed", "refuted"]
    # Lakeside's counts are those of beta = 0.5, integrated with SciPy and rounded. Hillside's are of 0.35.
    assert read_json(results / "baseline/fit.json")["estimates"]["beta"] == pytest.approx(0.5, abs=0.002)
    assert "baseline (fitted)" in (results / "report.html").read_text(encoding="utf-8")
