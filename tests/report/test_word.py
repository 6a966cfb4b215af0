import io
import zipfile
from xml.etree import ElementTree

import pytest

from epipipe.language.catalogue import writing_in
from epipipe.report import word
from epipipe.report.document import Document, Equation, Math, Paragraph
from epipipe.report.word_maths import for_word, lines_of
from epipipe.report.wording import number

LINKS = "_rels/document.xml.rels"


def test_the_same_document_gives_the_same_bytes_and_text_stays_text(tmp_path, monkeypatch):
    pytest.importorskip("pypandoc")
    document = Document("Title", "", [Paragraph(["</w:t> $x$ *a* \x01", Math("0.25 x"), number(-1.5e-9)])])
    with writing_in("id"):
        first = word.render(document, tmp_path)
        monkeypatch.setenv("TZ", "Asia/Jakarta")
        monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
        assert word.render(document, tmp_path) == first
    markup = zipfile.ZipFile(io.BytesIO(first)).read("word/document.xml").decode()
    assert all(part in markup for part in ("&lt;/w:t&gt; $x$ *a*", "<m:t>0,25</m:t>", "−1,5×10"))


def test_pages_are_numbered(tmp_path):
    pytest.importorskip("pypandoc")
    archive = zipfile.ZipFile(io.BytesIO(word.render(Document("Title", "", [Paragraph("Text")]), tmp_path)))
    body, links = (ElementTree.fromstring(archive.read(f"word/{part}")) for part in ("document.xml", LINKS))
    targets = {link.get("Id"): link.get("Target") for link in links}
    [footer] = [targets[value] for value in body.find(".//{*}footerReference").attrib.values() if value in targets]
    assert b" PAGE " in archive.read(f"word/{footer}")
    assert footer.encode() in archive.read("[Content_Types].xml")
    assert "styles.xml" in targets.values()


def test_a_long_equation_is_cut_into_lines_with_whole_brackets():
    pieces = ["x = {}", "( a", *(f"{{}} + k_{{{index}}} y" for index in range(20)), "{} + b)"]
    first, *_, last = map(for_word, lines_of(Equation(" ".join(pieces), pieces)))
    assert first.startswith(r"x =  \text{(} a")
    assert last.endswith(r"b\text{)}")
    assert for_word(r"\left(a\right) (b) [c]") == r"\left(a\right) (b) [c]"


def test_a_power_is_of_its_whole_bracket():
    assert for_word(r"\frac{b}{(1 + a (I))^{2}}") == r"\frac{b}{\left(1 + a (I)\right)^{2}}"
