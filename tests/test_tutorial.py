import re
import shlex

import pytest
from support import ROOT, edit, epipipe, read_csv


@pytest.mark.slow
def test_the_tutorial_does_what_it_says(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"Save this as `(.*?)`.*?```\w+\n(.*?)```", page, re.DOTALL):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content, encoding="utf-8")
    show, run = (shlex.split(line) for line in re.findall(r"(?m)^epipipe (.*)$", page))
    fault, answer = re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    assert epipipe(*show, cwd=tmp_path).said == fault
    edit(tmp_path / "flu/config/models/influenza/model.yaml", "μS", "μ S")
    assert answer in epipipe(*show, cwd=tmp_path).said
    assert epipipe(*run, cwd=tmp_path).returncode == 0
    claims = read_csv(tmp_path / "flu/results/influenza/claims.csv")
    assert [claim["verdict"] for claim in claims] == ["confirmed", "refuted", "confirmed", "refuted", "refuted"]
    assert "0.124147" in (tmp_path / "flu/results/influenza/report.html").read_text(encoding="utf-8")
