import numpy as np
import pytest
from support import CLOSED_SIR, STUDIES, Loaded, edit, read_csv, run
from zoo import ZOO, Specimen

from epipipe.model.errors import InputError
from epipipe.stages.exchange import export_study, import_study

libsbml = pytest.importorskip("libsbml", reason="the extra sbml is not installed")
roadrunner = pytest.importorskip("roadrunner", reason="libRoadRunner is the independent simulator")
CURATED = [
    "249",
    "708",
    "715",
    "717",
    "851",
    "922",
    "950",
    "962",
    "964",
    "970",
    "974",
    "976",
    "977",
    "978",
    "980",
    "982",
    "984",
    "991",
]


def assert_same_as_roadrunner(file, columns, until):
    peer = roadrunner.RoadRunner(str(file))
    peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-11, 1e-18
    peer.integrator.maximum_time_step, peer.integrator.maximum_num_steps = until / 200, 10**6
    document = libsbml.readSBML(str(file))
    names = list(columns)[1:]
    species = [document.getModel().getSpecies(name) for name in names]
    selections = [
        name if not s or s.getHasOnlySubstanceUnits() else f"[{name}]" for name, s in zip(names, species, strict=True)
    ]
    expected = np.array(peer.simulate(0, until, len(columns["t"]), selections))
    for name, values in zip(names, expected.T, strict=True):
        assert np.abs(np.array(columns[name], float) - values).max() <= 1e-5 * np.abs(values).max(), name


@pytest.mark.parametrize("number", CURATED)
def test_curated_models_simulate_as_in_roadrunner(shared, tmp_path, number):
    file = shared / "sbml" / f"BIOMD0000000{number}.xml"
    said = " ".join(import_study(file, tmp_path / "study", None, 100))
    assert ("simulated only" if number == "922" else "proposed from the structure") in said
    assert_same_as_roadrunner(file, Loaded(tmp_path / "study").simulate(100).trajectory, 100)


@pytest.mark.slow
def test_curated_models_run_through_the_whole_pipeline(shared, tmp_path):
    for number in CURATED:
        import_study(shared / "sbml" / f"BIOMD0000000{number}.xml", tmp_path / "config/models" / number, None, 100)
    run(tmp_path)
    for number in CURATED:
        rows = read_csv(tmp_path / "results" / number / "baseline" / "trajectory.csv")
        columns = {name: [row[name] for row in rows] for name in rows[0]}
        assert_same_as_roadrunner(shared / "sbml" / f"BIOMD0000000{number}.xml", columns, 100)
        assert (tmp_path / "results" / number / "report.html").is_file()


def test_an_event_that_depends_on_the_state_is_refused_by_name(shared, tmp_path):
    with pytest.raises(InputError, match=r"Peak_time_record_start.*rateOf"):
        import_study(shared / "sbml" / "BIOMD0000000956.xml", tmp_path / "study", None, None)
    assert not list(tmp_path.iterdir())


SCHEDULE = "schedule: {baseline: {7.5: {beta: 0.0001}, 40: {beta: 0.0004}}}"
AWKWARD = Specimen(
    "S: pi - time*S*I*piecewise(1, t < 20, 1/3) - min(S, 1)/10; I: time*S*I*piecewise(1, t < 20, 1/3) - sqrt(I^2 +"
    " 1)/9*I",
    "I",
    "pi=2 time=0.01 S(0)=50 I(0)=1",
)


@pytest.mark.parametrize("name", [*sorted(path.name for path in STUDIES.iterdir()), "schedule", "awkward", "no_start"])
def test_an_export_is_valid_simulates_the_same_and_imports_again(tmp_path, name):
    own = {"schedule": (CLOSED_SIR, SCHEDULE), "awkward": (AWKWARD, ""), "no_start": (ZOO["tuberculosis"], "")}
    folder = own[name][0].write(tmp_path / "own", own[name][1]) if name in own else STUDIES / name
    export_study(folder, file := tmp_path / "model.xml", None)
    document = libsbml.readSBML(str(file))
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == document.getNumErrors(libsbml.LIBSBML_SEV_FATAL) == 0
    assert_same_as_roadrunner(file, Loaded(folder).simulate(100).trajectory, 100)
    import_study(file, tmp_path / "again", "", None)
    assert_same_as_roadrunner(file, Loaded(tmp_path / "again").simulate(100).trajectory, 100)


@pytest.fixture
def exported(tmp_path):
    export_study(CLOSED_SIR.write(tmp_path / "own", SCHEDULE), tmp_path / "model.xml", None)
    return tmp_path / "model.xml"


def test_volumes_stoichiometry_local_parameters_and_boundary_species(exported, tmp_path):
    document = libsbml.readSBML(str(exported))
    model = document.getModel()
    model.getCompartment(0).setSize(2.5)
    model.getSpecies("I").setHasOnlySubstanceUnits(False)
    model.getSpecies("S").setBoundaryCondition(True)
    model.getReaction(1).getProduct(0).setStoichiometry(2)
    local = model.getReaction(1).getKineticLaw().createLocalParameter()
    local.setId("gamma")
    local.setValue(0.9)
    libsbml.writeSBML(document, str(exported))
    import_study(exported, tmp_path / "study", None, None)
    assert_same_as_roadrunner(exported, Loaded(tmp_path / "study").simulate(100).trajectory, 100)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('variable="beta"', 'variable="S"', '"change1".*sets S'),
        ("<ci> gamma </ci>", "<apply><floor/><ci> gamma </ci></apply>", '"flow2".*floor'),
        ("<ci> gamma </ci>", "<ci> missing </ci>", '"flow2".*missing'),
        (' value="0.2"', "", '"gamma".*no value'),
        ("</listOfSpecies>", "", r"line \d+"),
    ],
)
def test_what_cannot_be_held_is_refused_by_name(exported, tmp_path, old, new, words):
    edit(exported, old, new)
    with pytest.raises(InputError, match=words):
        import_study(exported, tmp_path / "study", None, None)
    assert not (tmp_path / "study").exists()


def test_nothing_of_the_users_is_overwritten(exported, tmp_path):
    before = (tmp_path / "own" / "model.yaml").read_bytes()
    with pytest.raises(InputError, match="already exists"):
        import_study(exported, tmp_path / "own", None, None)
    with pytest.raises(InputError, match="already exists"):
        export_study(tmp_path / "own", tmp_path / "own" / "model.yaml", None)
    assert (tmp_path / "own" / "model.yaml").read_bytes() == before
