"""One project with hostile text and every kind of section, read in a browser, by pdflatex and as Word.

Its second study is in Indonesian.
"""

import re
import shutil
import subprocess
import zipfile
from urllib.parse import unquote, urlparse

import pytest
from support import CLOSED_SIR, STUDIES, edit, epipipe, read_csv, read_json, run

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("pages")]
HOSTILE = "<script>alert(1)</script> 50% a_b & \\input{/no/such} $x^ β ϕ 中 {{ 1 }} << 2 >> #~"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("pages") / "étude à moi"
    study = root / "config/models/it's a $tudy"
    CLOSED_SIR.write(
        study,
        "simulate: {until: 60}\nillustrative: [gamma]\nuncertainty: {samples: 40, sobol_samples: 64, outputs: [R0]}\n"
        "sweeps: {'../a b': {vary: {beta: [0, 0.001]}}}\nschedule: {'R0 > 1': {10: {beta: 0.0001}}}\n"
        "fit: {data: d.csv, time: t, observe: {'=y$': I}, estimate: [beta], starts: 1}",
        f"'=cmd|x': {{quantity: disease_free.I, stated: 7, scenario: 'R0 > 1', where: '@w', note: '+{HOSTILE}'}}",
    )
    edit(study / "study.yaml", "[0, 0.001]}}}", "[0, 0.001]}, scenarios: ['R0 > 1']}}")
    edit(study / "study.yaml", "outputs: [R0]", "outputs: [R0], scenarios: ['R0 > 1']")
    edit(
        study / "model.yaml", "equations:", f"title: '{HOSTILE}'\nsource: '{HOSTILE}'\ntime_unit: '$\\day'\nequations:"
    )
    rows = "".join(f'{pair.replace("=", ",")},"{HOSTILE}",$%\n' for pair in CLOSED_SIR.values.split())
    (study / "parameters.csv").write_text(f"symbol,R0 > 1,description,unit\n{rows}", encoding="utf-8")
    (study / "d.csv").write_text("t,=y$\n2,19\n4,31\n6,55\n8,90\n")
    shutil.copytree(
        STUDIES / "seiqr_covid19", root / "config/models/seiqr", ignore=shutil.ignore_patterns("*.csv", "claims*")
    )
    table = read_csv(STUDIES / "seiqr_covid19/parameters.csv")
    (root / "config/models/seiqr/parameters.csv").write_text(
        "symbol,value\n" + "".join(f"{r['symbol']},{r['value']}\n" for r in table)
    )
    (root / "config/models/seiqr/study.yaml").write_text("sweeps: {}\nlanguage: id\n")
    run(root)
    return root


def check_in_browser(pages):
    chromium = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        for path in pages:
            page, problems = browser.new_page(), []
            messages, requests = [], []
            page.on("console", lambda message, kept=messages: kept.append(message))
            page.on("request", lambda request, kept=requests: kept.append(request.url))
            for event in ("pageerror", "dialog", "requestfailed"):
                page.on(event, lambda what, p=problems: p.append(what))
            page.goto(path.as_uri())
            for width in (360, 1300):
                page.set_viewport_size({"width": width, "height": 800})
                assert page.evaluate("document.documentElement.scrollWidth") <= width, path
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            assert page.locator("script").count() == 1
            assert not page.evaluate(
                "[...document.querySelectorAll('math')].filter(m => m.textContent.includes('\\\\')).length"
            )
            ids = page.evaluate("[...document.querySelectorAll('[id]')].map(item => item.id)")
            for link in map(urlparse, page.evaluate("[...document.links].map(link => link.href)")):
                assert link.scheme == "file"
                assert type(path)(unquote(link.path)).is_file(), link
                assert not link.fragment or link.fragment in ids
            yield page
            assert problems == []
            assert [message.text for message in messages if message.type == "error"] == []
            assert [url for url in requests if not url.startswith(("file:", "data:"))] == []


def check_compiles(source, scratch):
    pdflatex = shutil.which("pdflatex") or pytest.skip("pdflatex is not installed")
    command = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", f"-output-directory={scratch}", source.name]
    done = subprocess.run(command, cwd=source.parent, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    assert "Overfull" not in done.stdout, source


def test_pages_in_a_browser(project):
    pages = [project / "results" / name for name in ("it_s_a_tudy/report.html", "seiqr/report.html", "index.html")]
    for index, page in enumerate(check_in_browser(pages)):
        assert (HOSTILE in page.inner_text("body")) == (index != 1)
        if index < 2:
            page.evaluate("navigator.clipboard.writeText = async text => { window.copied = text }; 0")
            page.locator("button").first.click()
            assert page.evaluate("window.copied").startswith(r"\frac{dS}{dt} = ")


@pytest.mark.parametrize("study", ["it_s_a_tudy", "seiqr"])
def test_latex_compiles_with_nothing_off_the_page(project, tmp_path, study):
    check_compiles(project / "results" / study / "report.tex", tmp_path)


@pytest.mark.parametrize("study", ["it_s_a_tudy", "seiqr"])
def test_word_has_native_equations_headings_captions_and_figures(project, study):
    pytest.importorskip("pypandoc")
    docx = pytest.importorskip("docx")
    folder = project / "results" / study
    document, page = docx.Document(folder / "report.docx"), (folder / "report.html").read_text(encoding="utf-8")
    styles = [paragraph.style.name for paragraph in document.paragraphs]
    assert styles.count("Heading 1") == page.count("<h2")
    assert styles.count("Caption") == len(document.inline_shapes) == page.count("<figure>")
    assert len(document.tables) == page.count("<table")
    with zipfile.ZipFile(folder / "report.docx") as archive:
        markup = archive.read("word/document.xml").decode()
    assert markup.count("<m:oMathPara>") >= page.count('class="equation"')
    if study == "seiqr":
        assert "$" not in markup, "pandoc leaves a formula that it cannot read as LaTeX"
    else:
        assert document.paragraphs[0].text == HOSTILE


def test_an_indonesian_report_has_the_fields_terms_and_no_english(project):
    folder = project / "results/seiqr"
    page = (folder / "report.html").read_text(encoding="utf-8")
    main = re.sub(r"<h3>Daftar pustaka.*?</table>", "", page.partition("<main>")[2].partition("</main>")[0], flags=re.S)
    prose = re.sub(r"<[^>]*>", " ", main)
    for term in ("Bilangan reproduksi dasar", "titik ekuilibrium bebas penyakit", "stabil asimtotik", "1,84136"):
        assert term in prose
    assert re.findall(r".{30}\b(?:the|and|is|of|not|stable)\b", prose) == []
    assert re.findall(r"\b0\.\d+", re.sub(r"Dibuat dengan.*", "", prose)) == []
    assert r"7{,}9 \times 10^{-8}" in (folder / "report.tex").read_text(encoding="utf-8")
    assert list(read_csv(folder / "baseline/figures/sensitivity.csv")[0]) == ["parameter", "R0[E]", "R0[I]"]
    assert read_csv(project / "results/summary.csv")[-1]["outcome"] == "persists"


def test_no_cell_can_become_a_formula(project):
    tables = list((project / "results").rglob("*.csv"))
    cells = {cell for path in tables for row in read_csv(path) for cell in (*row, *row.values())}
    assert {"'=cmd|x", "'@w", f"'+{HOSTILE}", "'=y$"} <= cells
    assert not [cell for cell in cells if cell.startswith(("=", "+", "@"))]


def test_labels_are_kept_and_illustrative_values_marked(project):
    rows = read_csv(project / "results/summary.csv")
    assert [(row["scenario"], row["label"]) for row in rows[:2]] == [
        ("R0_gt_1", "R0 > 1"),
        ("R0_gt_1_fitted", "R0 > 1 (fitted)"),
    ]
    assert 'R0 &gt; 1<sup class="illustrative"' in (project / "results/it_s_a_tudy/report.html").read_text()
    assert all(read_json(path)["format"] == 1 for path in (project / "results").rglob("*.json"))


def test_snakemakes_own_report(project):
    done = epipipe("run", "-d", project, "--report", "snakemake.html")
    assert done.returncode == 0, done.said
    assert all(
        words in (project / "snakemake.html").read_text()
        for words in ("flow_diagram", "Scenario baseline", "as transcribed")
    )


def test_the_bundled_reports(tmp_path):
    shutil.copytree(STUDIES, tmp_path / "config/models")
    run(tmp_path)
    reports = sorted((tmp_path / "results").glob("*/report.html"))
    assert len(list(check_in_browser([*reports, tmp_path / "results/index.html"]))) == 6
    for report in reports:
        check_compiles(report.with_suffix(".tex"), tmp_path)
