import shutil
from string import Formatter

import pytest

from epipipe.language import catalogue, update
from epipipe.language.catalogue import numeral, with_decimal_mark, words, writing_in
from epipipe.language.stored import retold
from epipipe.model.phrases import phrase

TRANSLATED = catalogue.available()[1:]


@pytest.mark.parametrize("code", TRANSLATED)
def test_every_sentence_is_translated_with_its_placeholders(code):
    assert update.faults(code) == [], f"Run python -m epipipe.language.update, and fill in {code}.po"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A package of one module, with its own catalogues."""
    (tmp_path / "page.py").write_text('from epipipe.report.wording import say\nsay("Peak of {name}")\nsay("Time")\n')
    for module, name in ((update, "PACKAGE"), (update, "FOLDER"), (catalogue, "FOLDER")):
        monkeypatch.setattr(module, name, tmp_path)
    return tmp_path


def translate(path, english, translation):
    empty = f'msgid "{english}"\nmsgstr ""'
    path.write_text(path.read_text().replace(empty, f'msgid "{english}"\nmsgstr "{translation}"'))


def test_a_third_language_is_one_file(folder):
    update.update("de")
    assert update.faults("de") == ["de.po has no translation of: Peak of {name}", "de.po has no translation of: Time"]
    shutil.copy(folder / "de.po", folder / "nl.po")
    translate(folder / "de.po", "Peak of {name}", "Gipfel von {name}")
    translate(folder / "de.po", "Time", "Zeit")
    assert update.faults("de") == []
    with writing_in("de"):
        assert words("Peak of {name}", name=numeral("1,234.5")) == "Gipfel von 1.234,5"
    translate(folder / "nl.po", "Peak of {name}", "Piek van {naam}")
    assert "changes a placeholder" in update.faults("nl")[0]


@pytest.mark.parametrize("code", TRANSLATED)
def test_each_stored_sentence_is_recognised_as_its_own_template(code):
    language = catalogue.load(code)
    with writing_in(code):
        for template, translation in language.stored.items():
            values = {name: f"x_{name}" for _, name, _, _ in Formatter().parse(template) if name}
            assert retold(template.format(**values)) == translation.format(**values)


@pytest.mark.parametrize(
    ("english", "indonesian"),
    [
        (
            "The equilibria were not followed: it did not finish within its budget of 0.5 s.",
            "Titik ekuilibrium tidak ditelusuri: perhitungan tidak selesai dalam batas waktu 0,5 detik.",
        ),
        (
            "Counterexample: beta = 0.25, k1 = 1.5e-05. There, endemic.I is 2.5. The computation agrees.",
            "Contoh penyangkal: beta = 0,25; k1 = 1,5e-05. Di sana, endemic.I adalah 2,5. Hasil perhitungan sesuai.",
        ),
        (
            "The sensitivity indices let a, b and c follow the rows that they are computed from.",
            "Dalam indeks sensitivitas, a, b dan c mengikuti baris yang menjadi dasar perhitungannya.",
        ),
        ("There are 12,000 endemic equilibria.", "Terdapat 12.000 titik ekuilibrium endemik."),
        ("Term 2 gives $x = 0.5 y_{1,200}$.", "Suku ke-2 memberikan $x = 0.5 y_{1,200}$."),
        ("Nobody wrote this, 0.5 and so on.", "Nobody wrote this, 0.5 and so on."),
    ],
)
def test_stored_sentences_with_values(english, indonesian):
    assert retold(english) == english
    with writing_in("id"):
        assert retold(english) == indonesian


def test_a_users_text_is_never_translated():
    name = "0.5 and more. The computation agrees."
    with writing_in("id"):
        sentence = retold(phrase('These are the values of the scenario "{name}".', name=name))
    assert sentence == f'Ini adalah nilai-nilai skenario "{name}".'


def test_formulas_get_decimal_commas():
    formula = r"\left.\min(0.25 x,\ y)\right|"
    assert with_decimal_mark(formula) == formula
    with writing_in("id"):
        assert with_decimal_mark(formula) == r"\left.\min(0{,}25 x;\ y)\right|"
