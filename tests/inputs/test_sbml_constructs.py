"""Small files, each with one construct. Every right value is worked out by hand from the SBML specification."""

from pathlib import Path

import pytest
from support import CLOSED_SIR, Loaded, edit
from zoo import Specimen

from epipipe.model.errors import InputError
from epipipe.stages.exchange import export_study, import_study

libsbml = pytest.importorskip("libsbml", reason="the extra sbml is not installed")
roadrunner = pytest.importorskip("roadrunner", reason="libRoadRunner is the independent simulator")
SMALL = Path(__file__).parent / "small_sbml"


def x_at_ten(file, tmp_path):
    import_study(file, tmp_path / "study", "", None)
    return Loaded(tmp_path / "study").simulate(10, 2).summary["final"]["x"]


def written(tmp_path, rate, *events, functions=(), **values):
    """A file in which x starts at 0 and has this rate, with a = 1 and b = 2."""
    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    for name, value in ({"x": 0, "a": 1, "b": 2} | values).items():
        parameter = model.createParameter()
        parameter.setId(name)
        parameter.setValue(value)
        parameter.setConstant(False)

    def give(element, formula):
        element.setMath(libsbml.parseL3FormulaWithModel(formula, model))

    for name, formula in functions:
        function = model.createFunctionDefinition()
        function.setId(name)
        give(function, formula)
    rule = model.createRateRule()
    rule.setVariable("x")
    give(rule, rate)
    for number, (when, sets, options) in enumerate(events):
        event = model.createEvent()
        event.setId(f"event{number}")
        event.setUseValuesFromTriggerTime(options.get("early", True))
        trigger = event.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(options.get("persistent", True))
        give(trigger, when)
        for key, create in (("delay", event.createDelay), ("priority", event.createPriority)):
            if key in options:
                give(create(), str(options[key]))
        assignment = event.createEventAssignment()
        assignment.setVariable(sets.split("=")[0])
        give(assignment, sets.split("=")[1])
    libsbml.writeSBML(document, str(tmp_path / "model.xml"))
    return tmp_path / "model.xml"


@pytest.mark.parametrize(
    ("name", "value"),
    [("boolean_rate", 5), ("event_priority", 20), ("numeric_trigger", 20), ("stoichiometry_denominator_l1", 15)],
)
def test_files_that_were_misread(tmp_path, name, value):
    assert x_at_ten(SMALL / f"{name}.xml", tmp_path) == pytest.approx(value)


def test_an_invalid_file_is_refused_with_its_rule(tmp_path):
    with pytest.raises(InputError, match=r"line 8.*rule 10304"):
        x_at_ten(SMALL / "invalid_two_rules.xml", tmp_path)


@pytest.mark.parametrize(
    ("rate", "value"),
    [
        ("piecewise(1, xor(time > 2, time > 2), 0)", 0),
        ("piecewise(1, xor(time > 2, time > 5), 0)", 3),
        ("piecewise(1, xor(time > 2, time > 5, time > 6), 0)", 7),
        ("piecewise(1, xor(time > 2, time > 2, time > 6), 0)", 4),
        ("implies(time > 2, time > 6)", 6),
        ("and() + 2*or() + 4*xor() + 8*and(b)", 90),
        ("piecewise(3, a - 1, 1) + piecewise(time > 6, b, false)", 14),
        ("!(time > 3) + 2*lt(1, time, 4) + eq(a, 1, b)", 9),
        ("piecewise(1, piecewise(time > 7, time > 4, time < 1), 0)", 4),
        ("(time > 2) + (time > 4) > 1", 6),
        ("piecewise(1, time < 4, 2, time >= 4)", 16),
        ("log(b, 8) + log10(100*a) + ln(exponentiale*a) + root(3, 4*b)", 80),
        ("max(b) + min(a, b, 3) + plus() + times()", 40),
        ("cosh(a)^2 - sinh(a)^2 + avogadro/6.02214179e23", 20),
        ("-b^2 + (-b)^3 + b^-a + a/b/b - (a - b)", -102.5),
    ],
)
def test_mathematics(tmp_path, rate, value):
    assert x_at_ten(written(tmp_path, rate), tmp_path) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("name", ["e", "pi", "t", "no", "null", "exp", "lambda", "x0", "ab", "a_star", "E", "d", "_1"])
def test_an_identifier_keeps_its_meaning(tmp_path, name):
    assert x_at_ten(written(tmp_path, f"a*b*{name}^2", **{name: 3}), tmp_path) == pytest.approx(180)


FIVE = "time >= 5"


@pytest.mark.parametrize(
    ("events", "value"),
    [
        ([(FIVE, "a=b", {"priority": 1}), (FIVE, "b=3", {"priority": 2})], 15),
        ([(FIVE, "a=4", {"priority": 1}), (FIVE, "a=3", {"priority": 2})], 25),
        ([(FIVE, "b=3", {"priority": 1}), (FIVE, "a=b", {"priority": 2, "early": False})], 15),
        ([(FIVE, "b=3", {}), (FIVE, "a=b", {})], 15),
        ([("time >= 2", "a=b*time", {"delay": 3}), ("time >= 4", "b=3", {})], 25),
        ([("time >= 2", "a=b*time", {"delay": 3, "early": False}), ("time >= 4", "b=3", {})], 80),
        ([("time >= 2 && time < 4", "a=3", {"delay": 3, "persistent": False})], 10),
        ([("time >= 2 && time < 6", "a=3", {"delay": 3, "persistent": False})], 20),
        ([("(time >= 2)*(time < 4)", "a=3", {})], 26),
        ([("(time >= 2) + (time >= 4) > 1", "a=3", {})], 22),
        ([("xor(time >= 2, time >= 4, time >= 6)", "a=2*a", {})], 26),
    ],
)
def test_events_run_as_in_roadrunner(tmp_path, events, value):
    file = written(tmp_path, "a", *events)
    assert roadrunner.RoadRunner(str(file)).simulate(0, 10, 41, ["x"])[-1, 0] == pytest.approx(value, rel=1e-4)
    assert x_at_ten(file, tmp_path) == pytest.approx(value)


@pytest.mark.parametrize(
    ("rate", "events", "words"),
    [
        ("a", [(FIVE, "a=3", {}), (FIVE, "a=4", {})], '"event1".*"event0".*priority'),
        ("a", [(FIVE, "a=b", {"early": False}), (FIVE, "b=4", {})], '"event1".*"event0".*priority'),
        ("a", [(FIVE, "a=3", {"priority": "x"})], "priority depends on x"),
        ("a", [(FIVE, "a=3", {"delay": -1})], "delay is negative"),
        ("a", [("sin(time) > 0", "a=3", {})], "not a comparison of time"),
        *((f"{name}(time, 3)", [], name) for name in ("rem", "quotient", "delay")),
        ("rateOf(a)", [], "rateOf"),
        ("piecewise(1, time < 3)", [], "otherwise"),
    ],
)
def test_what_has_no_single_reading_is_refused_by_name(tmp_path, rate, events, words):
    with pytest.raises(InputError, match=words):
        x_at_ten(written(tmp_path, rate, *events), tmp_path)


@pytest.mark.parametrize(
    ("number", "value"),
    [
        ('<cn type="rational"> 3 <sep/> 4 </cn>', 7.5),
        ('<cn type="e-notation"> 1.5 <sep/> -2 </cn>', 0.15),
        ('<cn type="integer" base="16"> 10 </cn>', None),
        ('<cn type="integer"> 30000000000 </cn>', None),
        ("<cn> 1,5 </cn>", None),
        ('<cn type="integer"> 1.5 </cn>', None),
        ("<infinity/>", None),
    ],
)
def test_numbers(tmp_path, number, value):
    edit(file := written(tmp_path, "a"), "<ci> a </ci>", number)
    if value is None:
        with pytest.raises(InputError):
            x_at_ten(file, tmp_path)
    else:
        assert x_at_ten(file, tmp_path) == pytest.approx(value)


def test_a_stoichiometry_that_is_a_formula(tmp_path):
    document = libsbml.readSBML(str(SMALL / "stoichiometry_denominator_l1.xml"))
    assert document.setLevelAndVersion(2, 4, False)
    product = document.getModel().getReaction(0).getProduct(0)
    product.createStoichiometryMath().setMath(libsbml.parseL3Formula("5*c/2"))
    libsbml.writeSBML(document, str(tmp_path / "model.xml"))
    assert x_at_ten(tmp_path / "model.xml", tmp_path) == pytest.approx(25)


def test_functions_that_double_in_size_are_refused_at_once(tmp_path):
    functions = [("f0", "lambda(y, y)"), *((f"f{k + 1}", f"lambda(y, f{k}(y) + f{k}(y))") for k in range(40))]
    with pytest.raises(InputError, match="too large"):
        x_at_ten(written(tmp_path, "f40(a)", functions=functions), tmp_path)


@pytest.mark.parametrize(("unit", "seconds"), [("day", 86400), ("minggu", 604800), ("generation", 1)])
def test_an_export_keeps_the_time_unit(tmp_path, unit, seconds):
    specimen = Specimen(CLOSED_SIR.equations, "I", CLOSED_SIR.values, extra=f"time_unit: {unit}")
    export_study(specimen.write(tmp_path / "own"), file := tmp_path / "model.xml", None)
    document = libsbml.readSBML(str(file))
    model = document.getModel()
    assert model.getUnitDefinition(model.getTimeUnits()).getUnit(0).getMultiplier() == seconds
    import_study(file, tmp_path / "again", "", None)
    assert Loaded(tmp_path / "again").files.prose.time_unit == unit
