import contextlib
import datetime
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epipipe.inputs.dates import date_order, parse_date
from epipipe.inputs.numbers import parse_number
from epipipe.inputs.study_text import decimal_text
from epipipe.model.errors import ExpressionError


@pytest.mark.parametrize(
    ("text", "mark", "expected"),
    [
        ("0,016667", ",", "0.016667"),
        ("1/5.2", ".", "5/26"),
        ("1/5,2", ",", "5/26"),
        ("90%", ".", "0.9"),
        ("8 × 10⁻⁸", ".", "8e-8"),
        ("7.9 x 10^-8", ".", "7.9e-8"),
        ("5.38e−9", ".", "5.38e-9"),
        ("1.00E+06", ".", "1000000"),
        ("1.234.567,5", ",", "1234567.5"),
        ("1,234,567.5", ".", "1234567.5"),
        ("67 447", ".", "67447"),
        ("1/(70*365)", ".", "1/25550"),
        ("=1/7", ".", "1/7"),
    ],
)
def test_numbers_are_exact(text, mark, expected):
    assert parse_number(text, mark) == Fraction(expected)


@pytest.mark.parametrize(
    "text",
    ["01-Feb", "Jan-07", "1/2/2024", "2024-01-07", "07.01.2024", "01/07", "7-Mei", "0.5 [6]", "0.5 (0.1)", "8 x 10-8",
     "0.1–0.5", "1.2.3", "12,34", "0.2 per day", "nan", "inf", "9^9^9^9", "1 2", "5%%", "3.10^-2"],
)  # fmt: skip
def test_what_is_not_one_number_is_refused_by_its_text(text):
    with pytest.raises(ExpressionError) as raised:
        parse_number(text)
    assert text in str(raised.value)


@settings(max_examples=1000)
@given(
    st.one_of(st.text(max_size=20), st.text("0123456789.,/*^()%eE+- x⁻⁸", max_size=12)), st.sampled_from([".", ",", ""])
)
def test_any_text_gives_a_number_or_our_error(text, mark):
    with contextlib.suppress(ExpressionError):
        assert isinstance(parse_number(text, mark), Fraction)


@given(st.fractions(-(10**6), 10**6, max_denominator=10**5))
def test_printing_then_parsing_gives_the_same_number(number):
    assert parse_number(decimal_text(number)) == number
    assert parse_number(decimal_text(number).replace(".", ","), ",") == number


@pytest.mark.parametrize(
    "text",
    ["2014-03-22", "2014/3/22", "22 Mar 2014", "22-Mar-14", "March 22nd, 2014", "22 Maret 2014", "22.03.2014",
     "3/22/2014", "Sat, 22 Mar 2014", "2014-03-22T00:00:00", "20140322"],
)  # fmt: skip
def test_dates_in_their_usual_spellings(text):
    assert parse_date(text, date_order([text])) == datetime.datetime(2014, 3, 22)


def test_day_and_month_are_not_guessed():
    with pytest.raises(ExpressionError, match="could be swapped"):
        parse_date("03/04/2014", date_order(["03/04/2014", "05/04/2014"]))
