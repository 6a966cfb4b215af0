import pytest

from epipipe.inputs.observations import read_observations
from epipipe.inputs.settings import Fit
from epipipe.inputs.text import Remarks
from epipipe.model.errors import InputError


def read(path, text=None, unit="", column="cases", **settings):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    fit = Fit.model_validate({"data": "-", "time": "date", "observe": {column: "I"}, "estimate": ["beta"]} | settings)
    return read_observations(path, fit, unit, Remarks())


def test_rows_are_sorted_and_blanks_and_other_columns_skipped(tmp_path):
    text = "Weekly reports\nnote;Date;Cases\nlate;15/03/2020;7\n;01/03/2020;1.234,5\nx;08/03/2020;\n"
    data = read(tmp_path / "data.csv", text, unit="week", start="2020-02-23")
    assert (data.times, data.columns) == ([1, 2, 3], {"cases": [1234.5, None, 7]})


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        ("date,cases\n01/02/2020,1\n02/02/2020,2\n", {}, "could be swapped"),
        ("date,cases\n1,1\n1,2\n", {}, "row 3.*given twice"),
        ("date,cases\n1,1\n2,2\n", {"start": "2"}, "row 2.*before the start"),
        ("date,cases\n1,1.5\n2,2\n", {"likelihood": "poisson"}, "row 2.*not a count"),
        ("date,cases\n1,few\n2,2\n", {}, "row 2.*few"),
        ("date,cases\n2020-01-01,1\nTotal,1\n", {}, "row 3.*no time"),
        ("date,case\n1,1\n", {}, 'Did you mean "case"'),
        ("date,cases\n2020-02-30,1\n", {}, "no date"),
        ("date,cases\n", {"start": "2020-01-01"}, "no rows"),
    ],
)
def test_faults_name_their_row(tmp_path, text, settings, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "data.csv", text, **settings)


def test_the_order_of_day_and_month_can_be_given(tmp_path):
    text = "date,cases\n01/02/2020,1\n02/02/2020,2\n"
    assert read(tmp_path / "a.csv", text, date_order="day_first").times == [0, 1]
    assert read(tmp_path / "a.csv", text, date_order="month_first").times == [0, 31]


def test_the_ebola_table_is_read_as_it_is_saved(shared):
    data = read(shared / "data" / "ebola_west_africa_2014.csv", column="Guinea_Cases")
    assert (data.origin, data.times[:2], data.times[-1]) == ("2014-03-22", [0, 2], 151)
    assert (data.columns["Guinea_Cases"][0], data.columns["Guinea_Cases"][-1]) == (49, 607)
    assert None in data.columns["Guinea_Cases"]
