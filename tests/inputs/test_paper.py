"""Papers made up for these tests are in papers/. Each expected R0 is a textbook formula, worked out here."""

import importlib.util
import math
from pathlib import Path

import pytest
from support import Loaded, bundled, edit, read_csv

from epipipe.inputs.study import read_study
from epipipe.model.errors import EpipipeError, InputError
from epipipe.stages.import_paper import import_paper, is_paper

PAPERS = Path(__file__).parent / "papers"
SIR = "dS/dt = Λ − βSI − μS\ndI/dt = βSI − (γ + μ)I\n\n"


def imported(paper, tmp_path, system=None):
    said = "\n".join(import_paper(paper, tmp_path / "study", system))
    rows = {row["symbol"]: row for row in read_csv(tmp_path / "study/parameters.csv")}
    return tmp_path / "study", said, rows


def from_text(text, tmp_path, name="paper.md"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return imported(tmp_path / name, tmp_path)


def dengue_r0():
    mu = 1 / (70 * 365)
    return math.sqrt(0.5**2 * 0.75**2 * (5000 / 0.1) / (10 / mu) / ((1 / 7 + mu) * 0.1))


def test_latex_with_macros_definitions_and_two_scenarios(tmp_path):
    study, said, rows = imported(PAPERS / "dengue.tex", tmp_path)
    assert 'In "Wet", no value was found for mu_v' in said
    assert "5,000 was taken to part thousands" in said
    assert (rows["mu_v"]["Wet"], rows["mu_v"]["unit"], rows["A"]["source"]) == ("", "1/day", "line 30, 2019")
    assert "# line 14: " in (study / "model.yaml").read_text()
    edit(study / "parameters.csv", "0.1,,", "0.1,0.1,")
    loaded = Loaded(study)
    assert [name.name for name in loaded.model.infected] == ["I_h", "I_v"]
    assert loaded.result["r0"] == pytest.approx(dengue_r0())


def test_several_systems_are_listed_and_nothing_is_written(tmp_path):
    for system in (None, 0, 3):
        with pytest.raises(InputError, match=r"(?s)2 systems.*1\. S, I, R \(line 5\).*2\. N, I, R \(line 9\)"):
            import_paper(PAPERS / "measles.md", tmp_path / "study", system)
    assert list(tmp_path.iterdir()) == []


def test_each_table_is_a_scenario_and_all_that_was_assumed_is_said(tmp_path):
    _, said, rows = imported(PAPERS / "measles.md", tmp_path, 1)
    values = {name: (row["Tabel 3"], row["Tabel 4"]) for name, row in rows.items()}
    assert values == {
        "A": ("1200", "1200"), "beta": ("0.5", "0.5"), "p": ("0.7", "0.9"), "q": ("0.25", "0.9"),
        "mu": ("0.02", "0.2"), "varphi": ("0.06", "0.06"), "phi": ("0.07", "0.07"),
        "S(0)": ("", ""), "I(0)": ("10", "10"), "R(0)": ("", ""),
    }  # fmt: skip
    for words in ("S(0) and R(0)", "1.200", "sensitivity", 'q as "0,35"', '"Tabel 4" has no', "Infected: I."):
        assert words in said


def test_text_from_a_pdf(tmp_path):
    study, said, rows = imported(PAPERS / "extracted.txt", tmp_path)
    assert "have y, which no table lists. It looks like gamma (γ)" in said
    assert (rows["y"]["value"], rows["delta"]["value"], rows["S(0)"]["value"]) == ("", "0.05", "990")
    edit(study / "parameters.csv", "y,,", "y,,0.09")
    assert Loaded(study).result["r0"] == pytest.approx(0.0006 * 1000 * 0.2 / 0.21 / 0.15)


@pytest.mark.parametrize(
    "table",
    [
        "Λ\tβ\tγ\tμ\n10\t0.0006\t0.09\t0.01",
        "Name      Value\nΛ         10 per day\nβ         6e-4 [3]\nγ         0.09\nμ         1/100",
        "Parameter | Value\n--|--\nBirth rate (Λ) | 10\nContact rate (β) | 6 × 10<sup>-4</sup>\nγ | 9%\nμ | 0.01",
        "<table><tr><th>Symbol</th><th>Value</th></tr>\n"
        + "".join(f"<tr><td>{a}</td><td>{b}</td></tr>\n" for a, b in zip("Λβγμ", (10, 0.0006, 0.09, 0.01), strict=True))
        + "</table>",
        r"$\Lambda = 10$, $\beta = 0{,}0006$, $\gamma=0,09$ dan $\mu = 0,01$, sehingga $\gamma + \mu = 0,1$.",
        "Symbol\tValue\nΛ\t10\nβ\t0.0006\nγ\t0.09 per day\n$1/\\mu$\t100 days",
        "Λ = 10; β = 0.0006\nγ = 0.09, μ = 0.01",
        "- $\\Lambda$ : births (10)\n\n$$\\Lambda = 10, \\quad \\beta = 0.0006 \\\\ \\gamma = 0.09, \\mu = 0.01$$",
    ],
)
def test_values_in_any_layout(tmp_path, table):
    _, _, rows = from_text(SIR + table, tmp_path)
    assert {name: float(row["value"]) for name, row in rows.items()} == {
        "Lambda": 10, "beta": 0.0006, "mu": 0.01, "gamma": 0.09,
    }  # fmt: skip


@pytest.mark.parametrize("cell", ["0.1 - 0.2", "2 juta", "0.5 μ", "1.234", "5 per 1000", "0.1, 0.2", "10-8", "0.5N"])
def test_a_value_with_two_readings_is_left_blank(tmp_path, cell):
    _, said, rows = from_text(f"{SIR}Symbol\tValue\nΛ\t10\nβ\t{cell}\nγ\t1\nμ\t1\n", tmp_path)
    assert rows["beta"]["value"] == ""
    assert "No value was found for beta" in said


def test_headers_name_the_scenarios_and_a_table_of_results_is_none(tmp_path):
    tables = """| Simbol | Nilai ($R_0 < 1$) | Nilai ($R_0 > 1$) |
        | Λ <br> β | 10 <br> 0.1 | 10 <br> 0.3 |
        | γ | 1 | 1 |
        | μ | 2 | 2 |
        Tabel 2. Nilai awal
        | Variabel | Nilai |
        | S | 99 |
        | I | 1 |
        Tabel 3. Pengaruh laju
        | β | $R_0$ | $I^*$ |
        | 0.5 | 1 | 0 |"""
    _, said, rows = from_text(SIR + tables, tmp_path)
    assert list(rows["beta"])[2:-1] == ["R0 < 1", "R0 > 1"]
    assert [rows[name][label] for name in ("beta", "S(0)") for label in ("R0 < 1", "R0 > 1")] == [
        "0.1",
        "0.3",
        "99",
        "99",
    ]
    assert "To do" not in said


def test_a_stray_byte_leaves_the_greek_letters(tmp_path):
    (tmp_path / "paper.txt").write_bytes(b"Caf\xe9\n\n" + SIR.encode())
    assert list(imported(tmp_path / "paper.txt", tmp_path)[2]) == ["Lambda", "beta", "mu", "gamma"]


def test_an_equation_that_cannot_be_read_is_kept_as_printed(tmp_path):
    study, said, _ = from_text(SIR.replace("βSI − (", "βSI(t − τ) − ("), tmp_path)
    assert "line 2: dI/dt was copied as printed, since I(t ...) looks like a delay" in said
    with pytest.raises(InputError, match="delay"):
        read_study(study)


def test_refusals_leave_everything_as_it_was(tmp_path):
    with pytest.raises(InputError, match="no system"):
        from_text("Only words, and $x = 1$.", tmp_path)
    study, _, _ = from_text(SIR, tmp_path)
    with pytest.raises(InputError, match="already exists"):
        import_paper(tmp_path / "paper.md", study)
    with pytest.raises(InputError, match="Save the paper as"):
        import_paper(tmp_path / "paper.pdf", tmp_path / "other")
    assert [is_paper(Path(name)) for name in ("a.TEX", "a.xml")] == [True, False]


def test_word(tmp_path):
    pypandoc = pytest.importorskip("pypandoc")
    text = (PAPERS / "dengue.tex").read_text().replace("0.05--0.1", "0.1")
    pypandoc.convert_text(text, "docx", "latex", outputfile=tmp_path / "paper.docx")
    study, said, _ = imported(tmp_path / "paper.docx", tmp_path)
    assert "paper.md" in said
    assert Loaded(study).result["r0"] == pytest.approx(dengue_r0())
    (tmp_path / "broken.docx").write_text("not a zip")
    with pytest.raises(InputError, match="cannot be read as a Word file"):
        import_paper(tmp_path / "broken.docx", tmp_path / "other")


def test_word_without_its_extra(tmp_path, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(EpipipeError, match='needs the extra "word"'):
        import_paper(tmp_path / "paper.docx", tmp_path / "study")


def test_a_published_paper_with_two_letters_for_one_parameter(shared, tmp_path):
    study, said, _ = imported(shared / "papers/seiprs_pneumonia.md", tmp_path, 2)
    assert "have a, which no table lists. It looks like alpha (α)" in said
    edit(study / "parameters.csv", "\na,,,", "\na,,0.5,0.4")
    loaded = Loaded(study)
    r0 = [loaded.at(**scenario.values)["r0"] for scenario in loaded.files.scenarios.values()]
    assert r0 == pytest.approx([0.0947303, 3.67666], rel=2e-6)


def test_a_published_thesis_with_no_values(shared, tmp_path):
    study, said, rows = imported(shared / "papers/seirs_pneumonia.md", tmp_path, 2)
    assert {row["value"] for row in rows.values()} == {""}
    assert "Infected: E and I." in said
    (study / "parameters.csv").write_text("symbol,value\n" + "".join(f"{name},0.5\n" for name in rows))
    assert read_study(study).model.equations == bundled("seirs_pneumonia").model.equations


def test_a_model_without_its_susceptible_has_its_infected_proposed(tmp_path):
    text = "dN/dt = A − μN\ndE/dt = β(N − E − I − R)I/N − σE\ndI/dt = σE − γI\ndR/dt = γI − μR\n"
    assert "Infected: E and I." in from_text(text, tmp_path)[1]
