import pytest

from epipipe.inputs.observations import read_observations
from epipipe.inputs.settings import Fit
from epipipe.inputs.text import Remarks
from epipipe.model import limits
from epipipe.model.errors import InputError


def read(path, text=None, unit="", column="cases", remarks=None, **settings):
    if text is not None:
        path.write_text(text, encoding="utf-8")
    fit = Fit.model_validate({"data": "-", "time": "date", "observe": {column: "I"}, "estimate": ["beta"]} | settings)
    return read_observations(path, fit, unit, remarks or Remarks())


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
        ("date,cases\n2020-01-01,1\nUnknown,1\n", {}, "row 3.*no time"),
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


NEW = {"cases": {"incidence": "I"}}
RUNNING = {"cases": {"incidence": "I", "cumulative": True}}


def series(header, labels):
    return f"{header},cases\n" + "".join(f"{label},{count}\n" for count, label in enumerate(labels.split(";"), 1))


@pytest.mark.parametrize(
    ("header", "labels", "unit", "expected"),
    [
        ("t", "2020-11;2020-12;2021-02", "month", [0, 1, 3]),
        ("t", "01/2020;02/2020;03/2020", "day", [0, 31, 60]),
        ("t", "2020M01;2020M07", "year", [0, 0.5]),
        ("t", "Nov-20;Dec-20;Jan-21", "month", [0, 1, 2]),
        ("t", "Agustus 2020;Okt 2020", "bulan", [0, 2]),
        ("bulan", "November;Desember;Januari", "month", [0, 1, 2]),
        ("bulan", "11;12;1", "month", [0, 1, 2]),
        ("t", "202011;202012;202101", "month", [0, 1, 2]),
        ("t", "2020.09;2020.10;2020.11", "month", [0, 1, 2]),
        ("t", "201851;201852;201901", "week", [0, 1, 2]),
        ("t", "202052;202053;202101", "day", [0, 7, 14]),
        ("t", "201452;201453;201501", "week", [0, 1, 2]),
        ("t", "201852.0;201901.0", "week", [0, 1]),
        ("t", "M1;M3", "week", [0, 2]),
        ("t", "201552;201601", "week", [0, 1]),
        ("t", "2020-W52;2021-W01", "week", [0, 2]),
        ("year_week", "2020-01;2020-02", "day", [0, 7]),
        ("t", "Week 3 2020;Week 5 2020", "week", [0, 2]),
        ("t", "Minggu ke-3;Minggu ke-5", "hari", [0, 14]),
        ("week", "51;52;1;2", "week", [0, 1, 2, 3]),
        ("week", "1;2", "week", [1, 2]),
        ("week", "1;2", "day", [7, 14]),
        ("t", "Day 1;Day 4", "day", [0, 3]),
        ("t", "2020 Q4;Triwulan II 2021", "month", [0, 6]),
        ("tahun", "2019;2020;2021", "day", [0, 365, 731]),
        ("year", "2019;2021", "", [0, 2]),
        ("t", "2019.5;2020", "year", [0, 0.5]),
        ("season", "2018/19;2019/20", "year", [0, 1]),
        ("date", "43831;43838", "week", [0, 1]),
        ("day", "2000;2001", "day", [2000, 2001]),
        ("YEAR,WEEK", "2020,52;2020,53;2021,1", "week", [0, 1, 2]),
        ("Bulan,Tahun", "Des,2020;Jan,2021;Feb,", "month", [0, 1, 2]),
        ("day,month,year", "28,2,2020;1,3,2020", "day", [0, 2]),
        ("Time (weeks)", "0.5;1", "day", [3.5, 7]),
        ("Minggu Epidemiologi", "1;2", "day", [7, 14]),
        ("hours", "12;48", "day", [0.5, 2]),
        ("t", "51;52;1;2", "week", [0, 1, 2, 3]),
        ("Week ending", "43891;43898", "week", [0, 1]),
        ("key", "1583020800000;1583107200000", "day", [0, 1]),
        ("Bulan", "2020-01-01;2020-02-01;2020-04-01", "month", [0, 1, 3]),
        ("Tahun", "2019;2020*", "year", [0, 1]),
        ("year,day", "2020,366;2021,1", "day", [0, 1]),
        ("year,quarter", "2020,I;2020,IV", "month", [0, 9]),
        ("date,hour", "2020-01-01,06:00;2020-01-01,18:00", "day", [0, 0.5]),
    ],
)
def test_times_as_they_are_labelled(tmp_path, header, labels, unit, expected):
    assert read(tmp_path / "data.csv", series(header, labels), unit, time=header.split(",")).times == expected


@pytest.mark.parametrize(
    ("labels", "unit", "words"),
    [
        ("1/2;3/4", "day", "no time"),
        ("2019;2020", "day", "could be calendar years"),
        ("2020-01;2020-02", "week", "a week or a month"),
        ("Mar 30;Mar 31;Apr 01", "day", "a day with no year"),
        ("20189;201810", "week", "a year and a week"),
        ("201852;201853", "week", "2018 has 52"),
        ("2020-W01;Mar 2020", "week", "a month among weeks"),
        ("Jan 2020;Feb 2020", "", "time_unit"),
        ("29;30;31;1;2", "day", "begin again"),
        ("20-03-30;20-03-31;20-04-01", "day", "begin or end with its year"),
        ("200330;200331;200401", "day", "a week or a day"),
        ("30032020;31032020", "day", "code for a date"),
        ("2020-11-03;2020-12-03;13/03/2020", "day", "swapped their days and months"),
        ("2020-03-01;2020-03-02;2002-03-03;2020-03-04", "day", "row 4.*out of order"),
        ("2019-W51;2019-W52;2019-W01;2020-W02", "week", "row 4.*out of order"),
        ("Jan;Feb;Jan", "month", "given twice"),
    ],
)
def test_doubtful_times_are_refused(tmp_path, labels, unit, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path / "data.csv", series("t", labels), unit, time="t")


def test_days_with_no_year_name_a_start_that_is_no_date(tmp_path):
    with pytest.raises(InputError, match=r'study.yaml, "start": "2020-02-30" is no date'):
        read(tmp_path / "data.csv", series("t", "30-Dec;31-Dec;1-Jan"), "day", time="t", start="2020-02-30")


def test_the_system_of_weeks_is_named_and_can_be_set(tmp_path):
    remarks, text = Remarks(), series("date", "2020-W02;2020-W03")
    assert read(tmp_path / "a.csv", text, "day", remarks=remarks, start="2020-01-01").times == [5, 12]
    assert "assumed to be ISO" in remarks.notices[0]
    assert read(tmp_path / "a.csv", text, "day", start="2020-01-01", weeks="cdc").times == [4, 11]


def test_an_incidence_covers_its_period_and_a_level_holds_at_its_start(tmp_path):
    text = "date,cases,ill\n2020-01,5,50\n2020-02,6,60\n2020-04,8,80\n"
    data = read(tmp_path / "data.csv", text, "month", observe=NEW | {"ill": "I"})
    assert data.times == [0, 1, 2, 3, 4]
    assert data.columns == {"cases": [None, 5, 6, None, 8], "ill": [50, 60, None, 80, None]}


def test_a_window_keeps_its_ends_and_the_interval_of_its_first_row(tmp_path):
    text = series("date", "2020-01-10;2020-01-20;2020-01-31 18:00;2020-02-01") + "2020-02-02,unknown\nTotal,10\n"
    window = {"from": "2020-01-20", "to": "Jan 2020"}
    assert read(tmp_path / "a.csv", text, **window).times == [0, 11.75]
    data = read(tmp_path / "a.csv", text, observe=NEW, start="2020-01-01", **window)
    assert (data.times, data.columns["cases"]) == ([9, 19, 30.75], [None, 2, 3])


def test_a_running_total_gives_its_rises(tmp_path):
    remarks, totals = Remarks(), [10, 12, "", 20, 25, 24, 30, 37]
    text = "date,cases\n" + "".join(f"{day},{total}\n" for day, total in enumerate(totals))
    data = read(tmp_path / "a.csv", text, observe=RUNNING, remarks=remarks)
    assert (data.times, data.columns["cases"]) == ([1, 3, 4, 5, 6, 7], [2, 8, None, None, None, 7])
    assert 'falls at 1 of its times, first at "5"' in remarks.notices[0]
    text = "date,cases\n2020-W01,100\n2020-W02,110\n2020-W03,125\n"
    data = read(tmp_path / "a.csv", text, "week", observe=RUNNING, **{"from": "2020-W02"})
    assert (data.times, data.columns["cases"]) == ([1, 2], [10, 15])


PLACES = 'place,date,cases\nA,1,1\nA,2,2\n"Korea, South",1,10\n"Korea, South",2,20\nC,1,100\nC,2,\n'


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"where": {"Place": "Ｋorea, south."}}, [10, 20]),
        ({"where": {"place": ["A", "Korea, South"]}}, [11, 22]),
        ({"sum_over": "place"}, [111, None]),
    ],
)
def test_places_are_chosen_or_summed(tmp_path, settings, expected):
    assert read(tmp_path / "data.csv", PLACES, **settings).columns["cases"] == expected


@pytest.mark.parametrize(
    ("text", "settings", "words"),
    [
        (PLACES, {}, 'column "place".*"Korea, South".*where.*4 times, first in rows 4, 5, 6, 7'),
        (PLACES, {"where": {"place": ["A", "Korea South"]}}, 'Did you mean "Korea, South"'),
        (PLACES + "Total,1,111\n", {"sum_over": "place"}, "already sums"),
        (PLACES, {"where": {"place": "A"}, "from": "5"}, "no time lies between"),
        ("date,cases\n" + "".join(f"{day},x{day}\n" for day in range(200)), {}, "200 times"),
        ("date,cases\n1,9\n2,1.176\n", {}, "decimals or thousands"),
        ("date,cases\n1,310\n2,1.35\n", {}, "may have marked thousands"),
        ("place,1,2,3\nA,1,2,3\nB,4,5,6\nSleman,5,7,9\n", {"time": "header", "sum_over": "place"}, "already sums"),
        ("date,cases\n1,987\n2,1.17\n", {}, "may have marked thousands"),
        ("place,d1,d2,d3\nA,1,2,3\ncases,4,5,6\n", {"time": "header"}, 'row 1: "d1" is no time'),
        ("place,Jan,,Feb,\ncases,1,2,3,4\n", {"time": "header"}, "one column for each time"),
    ],
)
def test_a_fault_is_said_once(tmp_path, text, settings, words):
    with pytest.raises(InputError, match=words) as raised:
        read(tmp_path / "data.csv", text, **settings)
    assert len(raised.value.faults) == 1


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 1176),
        ({"likelihood": "poisson"}, 1176),
        ({"decimal_mark": "comma"}, 1176),
        ({"decimal_mark": "point"}, 1.176),
    ],
)
def test_a_point_that_may_group_thousands(tmp_path, settings, expected):
    assert read(tmp_path / "data.csv", "date,cases\n1,987\n2,1.176\n", **settings).columns["cases"] == [987, expected]


def test_dates_across_the_top(tmp_path):
    text = (
        "Province/State,Country/Region,Lat,1/12/20,1/13/20,Total\n,Peru,1.5,1,2,3\nA,China,2,10,20,\nB,China,3,5,6,\n"
    )
    path = tmp_path / "data.csv"
    data = read(path, text, column="Peru", time="header")
    assert (data.origin, data.times, data.columns) == ("2020-01-12", [0, 1], {"Peru": [1, 2]})
    assert read(path, column="China", time="header", sum_over="Province/State").columns == {"China": [15, 26]}
    assert read(path, time="header", where={"Province/State": "B"}).columns == {"cases": [5, 6]}
    with pytest.raises(InputError, match='differ in the column "Province/State"'):
        read(path, column="China", time="header")


def test_a_row_for_each_year_and_a_column_for_each_month(tmp_path):
    path, text = tmp_path / "data.csv", "Tahun;Nov;Des;Jumlah\n2019;1;2;3\n2020;4;5;9\nJumlah;5;7;12\n"
    data = read(path, text, "bulan", time=["Tahun", "header"])
    assert (data.times, data.columns) == ([0, 1, 12, 13], {"cases": [1, 2, 4, 5]})


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with pytest.raises(InputError, match=f"{limits.DATA_FILE_ROWS:,} rows"):
        read(tmp_path / "data.csv", "date,cases\n" + "1,1\n" * (limits.DATA_FILE_ROWS + 1))


@pytest.mark.parametrize(
    ("header", "last", "words"),
    [("week_start", "23", "If a date begins"), ("date", "30", 'first before "2020-03-30"'), ("date", "23", None)],
)
def test_a_dated_count_that_may_cover_another_interval_gets_a_notice(tmp_path, header, last, words):
    remarks, text = Remarks(), series(header, f"2020-03-02;2020-03-09;2020-03-16;2020-03-{last}")
    read(tmp_path / "data.csv", text, remarks=remarks, time=header, observe=NEW, start="2020-02-24")
    assert [words in notice for notice in remarks.notices] == ([True] if words else [])


def test_a_count_covers_the_week_or_the_month_that_its_date_begins(tmp_path):
    path = tmp_path / "data.csv"
    assert read(path, series("week_start", "2020-03-02;2020-03-09"), time="week_start", observe=NEW).times == [7, 14]
    assert read(path, series("month", "2020-01-01;2020-02-01"), time="month", observe=NEW).times == [31, 60]


def test_a_year_of_weeks_begins_with_its_first_week(tmp_path):
    path, text = tmp_path / "data.csv", series("date", "2018-W51;2018-W52;2019-W01;2019-W02")
    assert read(path, text, "week", **{"from": "2019"}).columns["cases"] == [3, 4]
    assert read(path, text, "week", to="2018").columns["cases"] == [1, 2]


def test_a_year_that_is_first_or_missing_can_be_given(tmp_path):
    path = tmp_path / "data.csv"
    assert read(path, series("date", "20-02-28;20-03-01"), date_order="year_first").times == [0, 2]
    assert read(path, series("date", "31-Dec;2 Jan;1 Maret"), start="2019-12-30").times == [1, 3, 62]


def test_weekly_reports_in_a_daily_file_cover_their_weeks(tmp_path):
    path, days = tmp_path / "data.csv", range(1, 31)
    new = "date,cases\n" + "".join(f"2023-03-{day:02},{70 if day % 7 == 1 else 0}\n" for day in days)
    running = "date,cases\n" + "".join(f"2023-03-{day:02},{70 * ((day - 1) // 7)}\n" for day in days)
    for data in (read(path, new, observe=NEW), read(path, running, observe=RUNNING)):
        assert (data.times, data.columns["cases"]) == ([7, 14, 21, 28], [70] * 4)


@pytest.mark.parametrize(
    ("text", "column", "settings"),
    [
        ("place,Lat,X1.22.20,X1.23.20\nPeru,9.2,10,20", "Peru", {}),
        ("place,2019 [YR2019],2020*\nPeru,10,20", "Peru", {}),
        ("place,2019,2020\n,Des,Jan\nDepok,10,20", "Depok", {}),
        ("Kec;Bulan;\n;Jan;Feb\n(1);(2);(3)\nA;4;5\nB;6;15", "cases", {"sum_over": "Kec"}),
        ("Kab;Kec;Jan;Feb\nA;x;4;5\n;y;6;15\nB;z;1;1\n;w;1;1", "cases", {"where": {"Kab": "A"}, "sum_over": "Kec"}),
        (
            "Province,Country,Jan,Feb\nHubei,China,10,20\n,Peru,1,1\n,Chile,2,2",
            "cases",
            {"where": {"Province": "Hubei"}},
        ),
        ("Kab;Bulan;cases\nA;Jan;10\n;Feb;20\nB;Jan;1\n;Feb;2", "cases", {"time": "Bulan", "where": {"Kab": "A"}}),
        ("No;Tahun;cases\n1;2;3\n1;2018;10\n2;2019;20\nJumlah;;30", "cases", {"time": "Tahun"}),
        ("Bulan;Kasus;;\n;L;P;Jumlah\nJan;4;6;10\nFeb;8;12;20\nRata-rata;6;9;15", "Kasus Jumlah", {"time": "Bulan"}),
    ],
)
def test_tables_that_were_laid_out_for_print_or_saved_by_r(tmp_path, text, column, settings):
    data = read(tmp_path / "data.csv", text, "month", column, **{"time": "header"} | settings)
    assert data.columns == {column: [10, 20]}


@pytest.mark.parametrize(("cell", "words"), [("-", "write 0"), ("-999", "negative"), ("12/1", "two counts")])
def test_a_count_that_may_be_meant_otherwise_gets_a_notice(tmp_path, cell, words):
    read(tmp_path / "data.csv", f"date,cases\n0,5\n1,{cell}\n", remarks=(remarks := Remarks()))
    assert words in remarks.notices[0]
