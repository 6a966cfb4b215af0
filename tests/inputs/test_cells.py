from fractions import Fraction

import pytest

from epipipe.inputs.cells import split_cell
from epipipe.inputs.numbers import parse_number
from epipipe.inputs.units import time_power
from epipipe.model.errors import ExpressionError

ROWS = {"mu", "N0", "d", "a", "gamma", "I(0)"}


@pytest.mark.parametrize(
    ("text", "value", "unit", "remark"),
    [
        ("10 per day", "10", "per day", ""),
        ("0.01/hari", "0.01", "1/hari", ""),
        ("0.09 day⁻¹ [12]", "0.09", "day⁻¹", "[12]"),
        ("0.09 day-1", "0.09", "day-1", ""),
        ("0.09 1/day", "0.09", "1/day", ""),
        ("0.09 (per day)", "0.09", "per day", ""),
        ("0.0006 (assumed)", "0.0006", "", "assumed"),
        ("0.0006, diasumsikan", "0.0006", "", "diasumsikan"),
        ("0.5 (Smith et al., 2020)", "0.5", "", "Smith et al., 2020"),
        ("0.5 Smith et al. (2020)", "0.5", "", "Smith et al. (2020)"),
        ("0.5[3, 4]", "0.5", "", "[3, 4]"),
        ("0.5 [3], [4]", "0.5", "", "[3] [4]"),
        ("0.5 (0.1–0.9)", "0.5", "", "(0.1–0.9)"),
        ("0.5 [0.1, 0.9]", "0.5", "", "[0.1, 0.9]"),
        ("0.5 (95% CI 0.2-0.8)", "0.5", "", "95% CI 0.2-0.8"),
        ("0.5 ± 0.1 per day", "0.5", "per day", "± 0.1"),
        (r"$0.09\,\mathrm{day}^{-1}$", "0.09", "day^{-1}", ""),
        ("0.09^{[12]}", "0.09", "", "[12]"),
        ("(14 days)^-1", "1/(14)", "1/days", ""),
        ("0.09*", "0.09", "", "*"),
        ("0.09†", "0.09", "", "†"),
        ("0.09$^{b}$", "0.09", "", "^{b}"),
        ("0.09^a", "0.09^a", "", ""),
        ("1/7 ≈ 0.143 per day", "1/7", "per day", ""),
        ("1/7 = 0.5", "1/7 = 0.5", "", ""),
        ("0.09 WHO", "0.09", "", "WHO"),
        ("0.09ᵇ", "0.09", "", "ᵇ"),
        ("≈ 0.3", "0.3", "", ""),
        ("1/14 days", "1/14", "1/days", ""),
        ("1/(70 years)", "1/(70)", "1/years", ""),
        ("1/(70*365) per day", "1/(70*365)", "per day", ""),
        ("8 × 10⁻⁸ per orang per hari", "8 × 10⁻⁸", "per orang per hari", ""),
        ("2e-3 /day", "2e-3", "1/day", ""),
        ("1000 jiwa", "1000", "jiwa", ""),
        ("μ*N0 per day [4]", "μ*N0", "per day", "[4]"),
        ("N0 - I(0)", "N0 - I(0)", "", ""),
        ("2 mu", "2 mu", "", ""),
        ("0.5 (1 - gama)", "0.5 (1 - gama)", "", ""),
        ("2*[N0 - 1]", "2*[N0 - 1]", "", ""),
        ("exp(mu)", "exp(mu)", "", ""),
        ("80% (70–90%)", "80%", "", "(70–90%)"),
        ("80 persen", "80%", "", ""),
        ("5.2 (95% CI, 4.1 to 7.0) days", "5.2", "days", "95% CI, 4.1 to 7.0"),
        ("5.2 (2–14 days)", "5.2", "days", "(2–14 days)"),
        ("5×10⁻³ (4×10⁻³ – 7×10⁻³)", "5×10⁻³", "", "(4×10⁻³ – 7×10⁻³)"),
        ("0.5 (Li et al. 2020a; Wu 2020)", "0.5", "", "Li et al. 2020a; Wu 2020"),
        ("0.2 (5 days)", "0.2", "", "(5 days)"),
        ("10 cells/mm3/day", "10", "cells/mm3/day", ""),
        ("0.5 mu per day", "0.5 mu", "per day", ""),
        ("2π/year", "2π", "1/year", ""),
        ("ln(2)/5 per day", "ln(2)/5", "per day", ""),
        ("μN0 orang/hari", "μN0", "orang/hari", ""),
    ],
)
def test_what_stands_beside_a_value_is_set_apart(text, value, unit, remark):
    cell = split_cell(text, ROWS)
    assert (cell.value, cell.unit, cell.remark) == (value, unit, remark)


@pytest.mark.parametrize(
    "text",
    ["270 juta", "2 (million)", "12 per 1000 per year", "5 (%)", "3 (×10⁻³)", "7‰", "0.1/d", "5 d", "0.09a", "0.5 (a)",
     "12 per 1000 (assumed)", "12 births per 1,000"],
)  # fmt: skip
def test_words_that_could_change_the_number_are_refused(text):
    with pytest.raises(ExpressionError, match=r"scale|could be"):
        split_cell(text, ROWS)


@pytest.mark.parametrize(
    "text",
    ["0.5(1 - 0.3)", "2×105", "1.2 x 104 cells", "67 M people", "12 rb jiwa", "5 log copies/ml", "0.5(δ)",
     "2 times gamma per day", "0.5 β day⁻¹", "5.2 ± 1.2 × 10⁻³"],
)  # fmt: skip
def test_no_factor_is_dropped_as_a_unit_or_a_remark(text):
    with pytest.raises(ExpressionError):
        parse_number(split_cell(text, ROWS).value)


@pytest.mark.parametrize(
    "text",
    ["1/7 – 1/14", "0.2-0.1", "0.2 − 0.1", "14 - 7", "1-3", "1e-3 - 1e-4", "10⁻³ – 10⁻⁴", "0.1 to 0.5", "1 s.d. 2",
     "[0.1, 0.5]", "20%-10%", "20-10%", "0.5 - 0", "[0.2-0.1]", "(1/7 – 1/14)", "(3–2)*10^-3"],
)  # fmt: skip
def test_a_range_is_never_subtracted(text):
    with pytest.raises(ExpressionError, match="range"):
        parse_number(text)


@pytest.mark.parametrize("text", ["0.09²", "1/7³", "1/10²", "110 ²", "2e-3¹", "0.10¹²"])
def test_a_footnote_is_never_a_power(text):
    with pytest.raises(ExpressionError, match="footnote"):
        parse_number(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1 - 0.3", "0.7"), ("1 - 1/4", "3/4"), ("(0.2 - 0.1)", "0.1"), ("0.09^2", "0.0081"), ("10⁻⁸", "1e-8"),
     ("2×10³", "2000"), ("2x10³", "2000"), ("1000 - 10", "990"), ("1 - 0.2 - 0.1", "0.7"), ("1 + 0", "1"),
     ("1 + 5%", "1.05"), ("5%/365", "1/7300"), ("0.000 039", "3.9e-5"), ("½", "0.5")],
)  # fmt: skip
def test_plain_arithmetic_stays(text, expected):
    assert parse_number(text) == Fraction(expected)


@pytest.mark.parametrize(
    ("unit", "expected"),
    [("per day", ("day", -1)), ("1/(person day)", ("day", -1)), ("day^-1", ("day", -1)), ("yr⁻¹", ("year", -1)),
     ("(orang.hari)^-1", ("day", -1)), ("orang/tahun", ("year", -1)), ("perbulan", ("month", -1)),
     ("person⁻¹ week⁻¹", ("week", -1)), (r"$\text{day}^{-1}$", ("day", -1)), ("Days", ("day", 1)),
     ("annual", ("year", -1)), ("hari-1", ("day", -1)), ("days per person", ("day", 1)), ("people", None),
     ("days per year", None), ("-", None), ("p.a.", ("year", -1)), ("orang sehari", ("day", -1)),
     ("per 2 weeks", None)],
)  # fmt: skip
def test_the_time_in_a_unit(unit, expected):
    assert time_power(unit) == expected


@pytest.mark.parametrize("text", ["0·14", "1/5·2", "2·5 × 10⁻³", "0.09^{2}", "0.09$^2$", "0.09$^2$ per day"])
def test_a_raised_point_or_a_typeset_footnote_is_no_arithmetic(text):
    with pytest.raises(ExpressionError, match=r"decimal point or a product|footnote"):
        parse_number(split_cell(text, ROWS).value)


def test_a_dot_is_times_before_a_power_of_ten_and_in_a_denominator():
    values = [parse_number(text) for text in ("2·10⁻³", "1/(65·12)", "70·365", r"$2\times10^{3}$")]
    assert values == [Fraction(1, 500), Fraction(1, 780), 25550, 2000]
