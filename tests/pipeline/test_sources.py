"""What a stage's digest covers."""

import importlib.metadata

import pytest

from epipipe.pipeline import digests, sources
from epipipe.pipeline.installation import PACKAGE
from epipipe.pipeline.job import Job
from epipipe.stages.task import Task


def libraries(stage):
    return sources.libraries_behind(sources.modules_behind(f"epipipe.stages.{stage}"))


def test_libraries_follow_from_imports_under_the_names_that_they_are_installed_by():
    assert libraries("analyze")["python-flint"] == importlib.metadata.version("python-flint")
    assert "matplotlib" not in libraries("analyze")
    assert "sympy" not in libraries("ingest")


def test_what_a_library_requires_counts_too():
    assert {"matplotlib", "kiwisolver", "pillow"} <= libraries("figures").keys()


def test_a_template_belongs_to_the_stages_that_use_its_package(monkeypatch):
    before = {stage: sources.of_stage(stage) for stage in ("report", "analyze")}
    template = PACKAGE / "report/templates/page.css"
    assert template in digests.of_package_files()
    monkeypatch.setitem(digests.of_package_files(), template, "edited")
    assert sources.of_stage("report") != before["report"]
    assert sources.of_stage("analyze") == before["analyze"]


def test_a_job_cannot_read_what_its_rule_does_not_name():
    job = Job("some_rule", "some", {"study": "a"}, {}, inputs=["results/a/figures"], outputs=[], digest="")
    assert Task(job).path("results/{study}/figures/index.json").name == "index.json"
    with pytest.raises(LookupError, match=r"some_rule .* results/a/model\.json"):
        Task(job).read("results/{study}/model.json")
