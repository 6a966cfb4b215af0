import datetime
import re
import zipfile
from fractions import Fraction

import openpyxl
import pandas as pd
import pytest
from odf.opendocument import OpenDocumentSpreadsheet
from odf.style import Style, TextProperties
from odf.table import Table, TableCell, TableRow
from odf.text import P, Span
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from support import CLOSED_SIR, faults_of

from epipipe.inputs.parameters import read_parameters
from epipipe.inputs.study import read_study
from epipipe.inputs.text import Remarks
from epipipe.model.errors import InputError

WANTED = {"beta": Fraction("0.0005"), "gamma": Fraction("0.2")}


def read(path):
    remarks = Remarks()
    table = read_parameters(path, remarks)
    remarks.raise_faults()
    return table, remarks.notices


def baseline(path):
    return {name: row.values["baseline"] for name, row in read(path)[0].rows.items()}


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "parameters.csv").write_bytes(text.encode(encoding))
    return tmp_path / "parameters.csv"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("symbol,value\nbeta,0.0005\ngamma,0.2\n", "utf-8-sig"),
        ("Symbol\tValue\r\nβ\t5e-4\r\nγ\t1/5\r\n", "utf-16"),
        ("symbol\tvalue\rbeta\t0.0005\rgamma\t20%", "utf-16-be"),
        ("sep=;\nSIMBOL;NILAI\nβ;0,0005\nγ;0,2\n", "cp1253"),
        ("Tableau 1 (année)\n\nsymbole;valeur;description\nbeta;0,0005;contact élevé\ngamma;0,2\n", "cp1252"),
        ('# a "comment\nNo,Value,Ref,Symbol,Notes\n1,0.0005,6,beta,3\n,,,,\n2, 0.2 ,7, gamma ,,,\n', "utf-8"),
        ('symbol,value\nRates of the model\nbeta,"0,0005"\ngamma,"0,2"\nSource: our own estimates\n', "utf-8"),
        ("Parameter,Symbol,Value\ntransmission,beta,0.0005\nrecovery,gamma,0.2\n", "utf-8"),
        ("Name,Parameter,Value(s)\nTransmission,β,0.0005\nRecovery,γ,0.2\n* assumed\n", "utf-8"),
        ('Parameter,Value\nDisease,\nContact rate (β),0.0005\n"Recovery rate, γ",0.2\n', "utf-8"),
        ("| Symbol | Value |\n|---|---|\n| β | 0.0005 |\n| γ | 0.2 |\n", "utf-8"),
        (",symbol,value\n0,beta,0.0005\n1,gamma,0.2\n", "utf-8"),
    ],
)
def test_an_ordinary_file_reads_as_a_clean_one(tmp_path, text, encoding):
    assert baseline(saved(tmp_path, text, encoding)) == WANTED


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('symbol,value\nA,"67,447"\nb,2\n', ['row 2, column "value"', "67,447", "ambiguous"]),
        ("symbol;value\nA;67.447\nb;2\n", ["67.447", "ambiguous"]),
        ("symbol;value\nA;0,5\nb;0.25\n", ["decimal comma", "decimal point"]),
        ("symbol,value\nA,0,5\n", ["row 2", "3 cells"]),
        ("symbol,value,description\nA,0,5\n", ["cut in two"]),
        ("symbol,value\ngamma,07-Jan\n", ["gamma", "07-Jan", "date"]),
        ("symbol,max,weak\nq,1,1.9\n", ['row 2, column "weak"', "q is 1.9, above its maximum of 1"]),
        ("symbol,min,max,value\nq,2,1,1\n", ["minimum of q is above"]),
        ("symbol,value\nµ,1\nmu,2\n", ["row 3", "mu is given twice"]),
        ("symbol,a,b\nx,1,fast\ny,,2\n", ['column "b"', "fast", 'column "a"', "y has no value"]),
        ("symbol,value,value\nx,1,2\n", ["another column"]),
        ("symbol,value,\nx,1,7\n", ["no header"]),
        ('symbol,value,description\nx,1,"open\ny,2,z\n', ["never closed"]),
        ("x,1\ny,2\n", ["no header row"]),
        ("", ["no header row"]),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, text, words):
    with pytest.raises(InputError) as raised:
        read(saved(tmp_path, text))
    assert all(word in str(raised.value) for word in ["parameters.csv", *words]), raised.value


def test_other_numbers_decide_a_doubtful_mark(tmp_path):
    assert baseline(saved(tmp_path, "symbol;value\nA;67,447\nb;0,5\n"))["A"] == Fraction("67.447")
    assert baseline(saved(tmp_path, "symbol;value\nA;67,447\nb;0.5\n"))["A"] == 67447
    assert "thousands" in read(tmp_path / "parameters.csv")[1][0]


def test_blanks_take_the_baseline_and_text_columns_get_a_notice(tmp_path):
    table, notices = read(saved(tmp_path, "symbol,value,high,who\nx,1,,us\ny,2,3,\n"))
    assert [row.values["high"] for row in table.rows.values()] == [1, 3]
    assert table.scenarios == ("baseline", "high")
    assert '"who": ignored' in notices[0]


def test_statistics_ranges_and_references_are_no_scenarios(tmp_path):
    rows = "".join(f"{name},1,0.1,0.5-2,12,2020,3\n" for name in "xyz")
    table = read(saved(tmp_path, "symbol,value,Std. Error,Kisaran,Reference(s),Year,SD\n" + rows))[0]
    assert table.scenarios == ("baseline", "SD")


@pytest.mark.parametrize("suffix", ["xlsx", "ods"])
def test_a_table_on_a_later_sheet(tmp_path, suffix):
    path = tmp_path / f"parameters.{suffix}"
    # Given a Path, pandas writes .xlsx whatever the suffix.
    with pd.ExcelWriter(str(path)) as writer:
        pd.DataFrame({"About": ["nothing here"]}).to_excel(writer, sheet_name="Cover", index=False)
        table = pd.DataFrame({"Simbol": ["β", "γ"], "Nilai": [0.0005, "0,2"]})
        table.to_excel(writer, sheet_name="Data", index=False, startrow=2, startcol=1)
    assert baseline(path) == WANTED


@pytest.mark.parametrize(
    ("cell", "words"), [(datetime.date(2024, 1, 7), "is a date"), ("#DIV/0!", "#DIV/0!"), ("=B2*2", "no saved result")]
)
def test_a_spoilt_workbook_cell_never_takes_the_baseline(tmp_path, cell, words):
    book = openpyxl.Workbook()
    for row in (["symbol", "value", "other"], ["beta", 1, 2], ["gamma", 1, cell]):
        book.active.append(row)
    book.save(tmp_path / "parameters.xlsx")
    with pytest.raises(InputError, match=f"row 3.*{words}"):
        read(tmp_path / "parameters.xlsx")


def with_raised_text(path, rows):
    """What follows a ^ is raised by its font."""
    book, document, sheet = openpyxl.Workbook(), OpenDocumentSpreadsheet(), Table(name="Sheet")
    raised = Style(name="T1", family="text")
    raised.addElement(TextProperties(textposition="super 58%"))
    document.automaticstyles.addElement(raised)
    for row in rows:
        cells = [cell.partition("^")[::2] for cell in row]
        font = InlineFont(vertAlign="superscript")
        book.active.append([CellRichText(level, TextBlock(font, high)) if high else level for level, high in cells])
        sheet.addElement(line := TableRow())
        for level, high in cells:
            line.addElement(cell := TableCell(valuetype="string"))
            cell.addElement(paragraph := P(text=level))
            paragraph.addElement(Span(stylename=raised, text=high))
    document.spreadsheet.addElement(sheet)
    (book if path.suffix == ".xlsx" else document).save(str(path))
    return path


@pytest.mark.parametrize("name", ["parameters.xlsx", "parameters.ods"])
def test_digits_that_a_font_raises_are_never_read_level(tmp_path, name):
    rows = [["symbol", "value"], ["N", "10^6"], ["β", "3×10^−5"], ["μ^-1", "50"], ["k", "0.5^[12]"]]
    expected = {"N": 10**6, "beta": Fraction("3e-5"), "mu": Fraction(1, 50), "k": Fraction(1, 2)}
    assert baseline(with_raised_text(tmp_path / name, rows)) == expected
    with pytest.raises(InputError, match="footnote"):
        read(with_raised_text(tmp_path / name, [rows[0], ["γ", "0.09^2"]]))


def test_a_workbook_that_would_fill_the_memory_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "symbol", 1
    book.save(tmp_path / "sparse.xlsx")
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", b" " * 60_000_000)
    for name, words in (("sparse.xlsx", "span over"), ("packed.xlsx", "unpacked")):
        with pytest.raises(InputError, match=words):
            read(tmp_path / name)


def test_published_tables(shared):
    table = read(shared / "tables" / "mcmaster_ICU1.csv")[0]
    assert (len(table.rows), table.rows["sigma"].values["baseline"]) == (29, Fraction(10, 52))
    assert table.rows["N"].description == "Population size"
    assert baseline(shared / "tables" / "mcmaster_ICU_diffs.csv")["psi2"] == Fraction(1, 8)


def test_scenario_labels_get_safe_folders(tmp_path):
    folder = CLOSED_SIR.write(tmp_path)
    saved(folder, "symbol,R0 > 1,R0 < 1,../up\nbeta,1,2,3\ngamma,1,2,3\n")
    assert read_study(folder).labels == {"R0_gt_1": "R0 > 1", "R0_lt_1": "R0 < 1", "up": "../up"}
    saved(folder, "symbol,figures\nbeta,1\ngamma,1\nS(0),1\nX(0),1\n")
    said = faults_of(folder)
    assert all(words in said for words in ('"figures": results use', '"X" is not a compartment', "but not I(0), R(0)"))


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ('table:formula="of:=1/0" office:value-type="string" office:string-value=""><text:p>#DIV/0!</text:p>', "#DIV"),
        ('table:formula="of:=A" office:value-type="float" office:value="0"><text:p>Err:502</text:p>', "Err:502"),
        ('table:formula="of:=[.B2]*2">', "no saved result"),
    ],
)
def test_a_spoilt_ods_cell_never_takes_the_baseline(tmp_path, cell, words):
    table = pd.DataFrame({"symbol": ["beta"], "value": [1], "other": [77]})
    table.to_excel(tmp_path / "whole.ods", index=False, engine="odf")
    with zipfile.ZipFile(tmp_path / "whole.ods") as whole, zipfile.ZipFile(tmp_path / "spoilt.ods", "w") as spoilt:
        for name in whole.namelist():
            pattern = rb'(?<=<table:table-cell )[^>]*value="77".*?(?=</table:table-cell>)'
            spoilt.writestr(name, re.sub(pattern, cell.encode(), whole.read(name)))
    with pytest.raises(InputError, match=f'column "other".*{words}'):
        read(tmp_path / "spoilt.ods")
