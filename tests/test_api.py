import sys

import pytest
from control_problems import SEIR, SEIR_GOAL
from forked import run
from support import CLOSED_SIR, read_json

from epipipe import EpipipeError, InputError, load_study

STUDY = """
simulate: {until: 30}
sweeps: {}
uncertainty: {samples: 20, sobol_samples: 0, outputs: [R0], scenarios: [baseline]}
fit: {data: cases.csv, time: t, observe: {I: I}, estimate: [gamma], starts: 1}
"""
CLAIMS = """
r0: {quantity: R0, scenario: baseline, stated: 2.5}
after_the_fit: {quantity: R0, scenario: baseline_fitted, stated: 9.5}
peak: {quantity: peak.I, scenario: baseline, stated: 237.5}
"""


def test_claims_uncertainty_and_fit_are_those_of_the_pipeline(tmp_path):
    folder = CLOSED_SIR.write(tmp_path / "config/models/sir", STUDY, CLAIMS)
    (folder / "cases.csv").write_text("t,I\n2,17\n4,31\n6,50\n8,83\n10,120\n")
    run(tmp_path, "uncertainty", "audit")
    study, results = load_study(folder), tmp_path / "results/sir"
    assert study.fit() == read_json(results / "baseline/fit.json")
    assert study.uncertainty() == read_json(results / "baseline/uncertainty.json")
    assert study.result("baseline_fitted") == read_json(results / "baseline_fitted/result.json")
    claims = study.claims()
    assert list(claims["verdict"]) == ["confirmed", "refuted", "confirmed"]
    assert list(claims["computed"]) == [item["computed"] for item in read_json(results / "claims.json")["claims"]]


@pytest.mark.parametrize("method", ["fit", "uncertainty", "control"])
def test_what_the_study_does_not_ask_for_is_refused(tmp_path, method):
    study = load_study(CLOSED_SIR.write(tmp_path))
    with pytest.raises(InputError, match=f'no "{method}"'):
        getattr(study, method)()
    assert study.claims().empty


def test_without_casadi_the_conditions_are_still_derived(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    study = load_study(SEIR.write(tmp_path, f"control: {{{SEIR_GOAL}}}"))
    assert len(study.optimality()["adjoints"]) == 4
    with pytest.raises(EpipipeError, match=r"pip install \"epipipe\[control\]\""):
        study.control()
