import json

import numpy as np
import pytest
import sympy as sp
from pydantic import ValidationError
from support import ROOT

from epipipe.model.latex import LatexPrinter
from epipipe.model.printing import TextPrinter
from epipipe.model.symbols import TIME, symbol
from epipipe.results import schemas
from epipipe.results.analysis import Face
from epipipe.results.formula import Formula, Matrix
from epipipe.results.record import Finding, Status
from epipipe.results.sweep import Branch, SweepTrajectories
from epipipe.results.uncertainty import Correlation, Histogram


@pytest.mark.parametrize("name", schemas.FILES)
def test_the_published_schema_is_that_of_the_record(name):
    published = json.loads((ROOT / "docs" / "schemas" / "results" / f"{name}.json").read_text(encoding="utf-8"))
    assert published == schemas.result_schema(name), "Run: make schemas"


def test_records_take_numpy_values_and_give_plain_ones():
    histogram = Histogram(edges=np.array([0.0, 0.5]), counts=np.array([3]))
    assert json.dumps(histogram.to_json()) == '{"edges": [0.0, 0.5], "counts": [3]}'
    correlation = Correlation(value=np.float32(0.5), interval=np.array([0.25, 0.75]), monotone=np.True_)
    assert json.dumps(correlation.to_json()) == '{"value": 0.5, "interval": [0.25, 0.75], "monotone": true}'


@pytest.mark.parametrize("fault", [{"values": [np.nan]}, {"values": [np.inf]}, {"stability": "wobbly"}])
def test_a_record_refuses_what_its_file_may_not_hold(fault):
    branch = Branch(kind="endemic", stability="stable", values=[1], states={})
    with pytest.raises(ValidationError):
        branch.changed(**fault)
    with pytest.raises(ValidationError, match="frozen"):
        branch.values = []


def test_an_optional_key_is_written_only_if_it_was_given():
    assert SweepTrajectories(parameter=None).to_json() == {"format": 1, "parameter": None}
    finding = Finding(code="a", message="b")
    assert list(finding.to_json()) == ["code", "message"]
    assert finding.changed(formulas=["S"]).to_json()["formulas"] == ["S"]


def test_a_formula_is_built_from_sympy_and_read_back_as_the_same():
    value = symbol("beta") / symbol("gamma")
    face = Face(**dict(Formula.of(value, TextPrinter(), LatexPrinter())), status=Status.PROVED)
    assert face.to_json() == {"expression": "beta/gamma", "latex": r"\frac{\beta}{\gamma}", "status": "proved"}
    assert face.value is value
    assert Face.from_json(face.to_json()).value == value
    assert Matrix(compartments=["I"], entries=[[value]]).to_json()["entries"] == [["beta/gamma"]]


def test_t_and_pi_mean_what_the_model_declares():
    written = {"expression": "pi*t", "latex": ""}
    assert Formula.from_json(written, {"S"}).value == sp.pi * TIME
    assert Formula.from_json(written, {"t", "pi"}).value == symbol("pi") * symbol("t")
    with pytest.raises(TypeError, match="two readings"):
        _ = Formula.from_json(written).value


def test_a_formula_that_nobody_uses_is_not_parsed():
    assert Formula.from_json({"expression": "((", "latex": ""}).to_json()["expression"] == "(("
