import json
import re

import pytest
from support import CLOSED_SIR, ROOT, faults_of, load

from epipipe.inputs.json_schemas import FILES, json_schema
from epipipe.inputs.study import read_study
from epipipe.model import limits

CLEAN = "equations:\n  S: -beta*S*I\n  I: beta*S*I - gamma*I\n  R: gamma*I\ninfected: [I]\n"


def with_model(tmp_path, text, encoding="utf-8"):
    folder = CLOSED_SIR.write(tmp_path)
    (folder / "model.yaml").write_bytes(text.encode(encoding))
    return folder


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN.replace("\n", "\r\n"), "utf-16"),
        ("title: Modèle\n" + CLEAN, "cp1252"),
        (CLEAN.replace("  ", "\t"), "utf-8-sig"),
        (CLEAN.replace("  ", "\xa0\xa0"), "utf-8"),
        ("title: SIR: a closed population\n" + CLEAN, "utf-8"),
        (CLEAN.replace("gamma*I\ninfected: [I]", "“gamma*I”\ninfected: [‘I’]"), "utf-8"),
        (CLEAN.replace("-beta", "- beta"), "utf-8"),
        (CLEAN.replace("S: -", "S:-"), "utf-8"),
        (f"```yaml\n{CLEAN}```\n", "utf-8"),
        (CLEAN.replace("I: beta*S*I - gamma*I", "I’: [beta S − gamma] I").replace("R:", "dR(t)/dt:"), "utf-8"),
        ('flows:\n  - "S -> I: beta*S*I"\n  - "I -> R: gamma*I"\ninfected: I\n', "utf-8"),
        ("flows:\n  - S → I: beta*S*I\n  - I -> R: gamma*I\ninfected: I\n", "utf-8"),
    ],
)
def test_an_ordinary_model_file_reads_as_a_clean_one(tmp_path, text, encoding):
    model = read_study(with_model(tmp_path, text, encoding)).model
    assert {name: rate.expand() for name, rate in model.equations.items()} == load(CLOSED_SIR).model.equations
    assert [name.name for name in model.infected] == ["I"]


BOMB = "a: &a [x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join(['*' + a] * 8)}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)
DOUBLING = "definitions:\n  d0: S + I\n" + "".join(f"  d{i + 1}: d{i}*S + d{i}*I\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            CLEAN.replace("R: gamma", "R: gama"),
            'line 4: "gama" is not a compartment or a parameter. Did you mean "gamma"',
        ),
        (CLEAN.replace("infected", "infcted"), 'line 5: "infcted" is not a key here. Did you mean "infected"'),
        (CLEAN.replace("R:", "I:"), 'line 4: "I" is already given on line 3'),
        (CLEAN.replace("R:", "dI/dt:"), "line 4: I is already a compartment"),
        (CLEAN.replace("[I]", "[J]"), 'line 5: "J" is not a compartment'),
        (CLEAN.replace("  S:", "\tS:"), "line 2: this line is indented with a tab"),
        (CLEAN.replace("  I:", "\tI:"), "line 3: this line is indented with a tab"),
        (CLEAN.replace("[I]", "[I"), "line 5: this is not valid YAML"),
        (CLEAN.replace("infected: [I]", ""), '"infected" is missing'),
        (CLEAN + "definitions: {a: b, b: a}\n", "in a circle"),
        (CLEAN + "definitions: {gamma: 1}\n", "line 6: gamma is also a row"),
        (CLEAN + "period: 12\n", "no equation depends on t"),
        (CLEAN + "flows: [S -> I: 1]\n", "not both"),
        (CLEAN + "title: !!python/object/apply:os.getcwd []\n", "line 6: YAML tags"),
        (CLEAN + "---\ntitle: again\n", "second document"),
        (BOMB, "aliases expanded"),
        (CLEAN + DOUBLING, "too large"),
        ("title: " + "[" * 500, "nested over"),
        ("#" * 1_100_000, "over the limit"),
    ],
    ids=lambda text: text[-25:],
)
def test_a_faulty_model_file_is_named_with_its_line(tmp_path, text, words):
    said = faults_of(with_model(tmp_path, text))
    assert "model.yaml" in said
    assert words in said


def test_one_run_lists_the_faults_of_every_file(tmp_path):
    folder = CLOSED_SIR.write(tmp_path, "simulate: {untl: 3}", "a: {quantity: R0}")
    (folder / "model.yaml").write_text(CLEAN.replace("beta", "bta"))
    (folder / "parameters.csv").write_text("symbol,value\nbeta,-1\ngamma,fast\n")
    said = faults_of(folder)
    assert all(words in said for words in ("line 2", "line 3", "beta is -1", "fast", '"until"', '"stated" is missing'))


@pytest.mark.parametrize(
    ("study", "claims", "words"),
    [
        ("sweeps: {a: {vary: {bet: [0, 1]}}}", "", 'Did you mean "beta"'),
        ("sweeps: {a: {vary: {beta: [1, 0]}}}", "", "lower end first"),
        ("sweeps: {a: {vary: {beta: [-1, 1]}}}", "", "outside its bounds"),
        ("sweeps: {a: {vary: {beta: [0,5, 1]}}}", "", "decimals with a point"),
        ("sweeps: {a: {vary: {beta: [0, 1]}, scenarios: [base]}}", "", 'Did you mean "baseline"'),
        ("sweeps: {a: {vary: {beta: [0, 1], gamma: [0, 1]}, points: 4000}}", "", "at most 1000"),
        ("uncertainty: {samples: 1e12}", "", "less than or equal"),
        ("uncertainty: {outputs: [peek.I]}", "", 'Did you mean "peak.I"'),
        ("uncertainty: {ranges: {beta: {distribution: normal, sdd: 1}}}", "", 'Did you mean "sd"'),
        ("schedule: {baseline: {0: {beta: 1}}}", "", "above 0"),
        ("illustrative: [S0]", "", 'Did you mean "S(0)"'),
        ("fit: {data: ../x.csv, time: t, observe: {a: I}, estimate: [beta]}", "", "inside the study's folder"),
        ("fit: {data: x.csv, time: t, observe: {a: S -> R}, estimate: [beta]}", "", "has no flow"),
        ("", "a: {quantity: endemc.I, stated: 1}", 'Did you mean "endemic"'),
        ("", "a: {quantity: R0, stated: stable}", "cannot describe"),
        ("", "a: {quantity: R0, stated: 1,5}", "holds a comma"),
    ],
)
def test_settings_and_claims_are_checked_against_the_model(tmp_path, study, claims, words):
    assert words in faults_of(CLOSED_SIR.write(tmp_path, study, claims))


def test_a_scenario_may_be_named_in_another_case():
    files = load(CLOSED_SIR, "illustrative: [BASELINE]", "x: {quantity: R0, stated: 2, scenario: Baseline}").files
    assert (files.settings.illustrative, files.claims[0][0].scenario) == (["baseline"], "baseline")


def test_scalars_arrive_as_typed():
    claims = load(CLOSED_SIR, claims="no: {quantity: R0, stated: 1.6800, where: 010}").files.claims
    assert [(claim.id, claim.stated, entry.where) for claim, entry in claims] == [("no", "1.6800", "010")]


@pytest.mark.parametrize("name", FILES)
def test_the_docs_and_the_published_schemas_have_every_key(name):
    schema = json_schema(name)
    assert json.loads((ROOT / "docs" / "schemas" / f"{name}.json").read_text()) == schema, "run: make schemas"
    keys = {key for part in (schema, *schema.get("$defs", {}).values()) for key in part.get("properties", ())}
    in_code_font = " ".join(re.findall("`([^`\n]+)`", (ROOT / "docs" / "inputs.md").read_text()))
    assert keys <= set(re.findall(r"\w+", in_code_font))


def test_the_docs_state_every_limit():
    page = (ROOT / "docs" / "limits.md").read_text()
    rows = {name: int(number.replace(",", "")) for number, name in re.findall(r"\| ([\d,]+) \| `(\w+)` \|", page)}
    assert rows == {name: value for name, value in vars(limits).items() if name.isupper()}
