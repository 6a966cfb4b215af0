import pytest
from chains import SIR, sir
from forked import run
from support import faults_of, read_json
from zoo import Specimen

import epipipe

CLAIMS = """
right: {quantity: extinction.I, stated: 1/R0}
wrong: {quantity: extinction.I, stated: 1/R0^2}
lucky: {quantity: extinction.I, stated: 1/beta}
both: {quantity: extinction, stated: 0.25, scenario: baseline}
one: {quantity: extinction, stated: 0.5, scenario: baseline}
"""


@pytest.mark.parametrize(
    ("initial", "settings", "words"),
    [
        ("S(0)=0.99 I(0)=0.01 R(0)=0", "", 'add "population"'),
        ("S(0)=0.999 I(0)=0.001 R(0)=0", "{population: 100}", "I(0) rounds to nobody"),
        ("S(0)=999 I(0)=1 R(0)=0", "{population: 5000}", "the initial values sum to 1000"),
        ("", "{runs: 5}", "needs initial values"),
    ],
)
def test_what_is_no_number_of_people_is_refused(tmp_path, initial, settings, words):
    fault = faults_of(Specimen(SIR, "I", f"beta=2 gamma=1 N=1 {initial}").write(tmp_path, f"stochastic: {settings}"))
    assert "study.yaml, line 1" in fault
    assert words in fault


def test_claims_on_extinction(tmp_path):
    claims = epipipe.load_study(sir(100, 2).write(tmp_path, "stochastic: {}", CLAIMS)).claims()
    assert list(claims.verdict) == ["confirmed", "refuted", "undecidable", "confirmed", "refuted"]
    assert 'Add a valid "stochastic"' in faults_of(sir(100).write(tmp_path / "without", "", CLAIMS))


def test_a_claim_that_counts_those_who_are_immune_at_the_start_is_not_refuted(tmp_path):
    specimen = Specimen(SIR, "I", "beta=4 gamma=1 N=1001 S(0)=500 I(0)=1 R(0)=500")
    claims = "\n".join(f"q{n}: {{quantity: extinction, stated: 0.{n}, scenario: baseline}}" for n in (25, 50, 75))
    study = epipipe.load_study(specimen.write(tmp_path, "stochastic: {}", claims))
    assert list(study.claims().verdict) == ["confirmed", "undecidable", "refuted"]


@pytest.mark.slow
def test_chunks_and_the_api_give_the_same_file_and_the_report_shows_it(tmp_path):
    files = []
    for name, config in {"whole": "language: id", "chunked": "chunk_size: 100"}.items():
        study = sir(30).write(tmp_path / name / "config/models/flu", "sweeps: {}\nstochastic: {runs: 250}")
        (tmp_path / name / "config/config.yaml").write_text(config)
        run(tmp_path / name, "report" if name == "whole" else "stochastic")
        files.append(tmp_path / name / "results/flu/baseline/stochastic.json")
    assert files[0].read_bytes() == files[1].read_bytes()
    assert epipipe.load_study(study).stochastic() == read_json(files[0])
    assert "Peluang kepunahan" in (tmp_path / "whole/results/flu/report.html").read_text()
