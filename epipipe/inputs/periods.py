"""Weeks, months, quarters and years as health offices label them. A column's labels are read together."""

import datetime
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from epiweeks import Week, Year

from epipipe.inputs.dates import MONTHS, full_year
from epipipe.inputs.units import period_named
from epipipe.model.errors import ExpressionError
from epipipe.model.names import quoted

YEARS = range(1500, 2201)
IN_A_YEAR = {"week": 53, "month": 12, "quarter": 4, "year": 1}
_WORDS = {
    "day": "day days hari",
    "week": "w wk week weeks ew epiweek epiweeks isoweek yearweek mmwrweek weeknum kw minggu mg mgg pekan se semana",
    "month": "month months yearmonth bulan bln",
    "quarter": "q quarter triwulan tw kuartal",
    "year": "year years yr isoyear epiyear mmwryear tahun thn",
}
_KINDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_FILLERS = ("ke", "of", "epi", "no")
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}


class Period(NamedTuple):
    """`kind` is blank where the label does not say, as in 2020-03. `year` is None where it has none."""

    kind: str
    year: int | None
    number: int


def kind_named(header: str) -> str:
    """The shortest period that a header names: `week` for `year_week`."""
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower())
    named = {_KINDS.get(word) for word in words if len(word) > 1 and word not in ("se", "mg")}
    return next((kind for kind in _WORDS if kind in named), "")


def unit_named(header: str) -> str:
    """What a column of plain numbers counts: `week` for `Time (weeks)`. Blank if its header does not say."""
    bracketed = re.search(r"[(\[](\w+)[)\]]", header)
    if bracketed and (period := period_named(bracketed[1])):
        return period
    return kind_named(header) or ("hour" if re.search(r"(?i)\b(hours?|hrs?|jam)\b", header) else "")


def parse_period(label: str) -> Period | None:
    """None if the text is not written as a period. A plain number is one only if it could be a year, or 202003."""
    text = label.strip().lstrip("'").lower()
    if len(text) > 40 or re.search(r"[^a-z0-9 ,./_'’()\-–]|^[-–.]", text):
        return None
    parts = [part for part in re.findall("[a-z]+|[0-9]+", text) if part not in _FILLERS]
    numbers = [_ROMAN.get(part, part) for part in parts if part.isdigit() or part in _ROMAN]
    words = [part for part in parts if not part.isdigit() and part not in _ROMAN]
    years = [digits for digits in numbers if len(digits) == 4 and int(digits) in YEARS]
    others = [digits for digits in numbers if digits not in years]
    year = int(years[0]) if years else None
    named = [word for word in words if _KINDS.get(word) != "year"]
    if len(named) == 2 and _KINDS.get(named[0]) == "month" and named[1] in MONTHS:
        named = named[1:]
    if len(named) > 1 or len(others) > 1 or (not words and any(part in _ROMAN for part in parts)):
        return None
    if len(years) == 2:
        return Period("year", year, 1) if int(years[1]) == int(years[0]) + 1 and not named and not others else None
    if named and named[0] in MONTHS:
        if others and (years or len(others[0]) != 2):
            return None
        return Period("month", full_year(others[0]) if others else year, MONTHS[named[0]])
    if named:
        # In 2020M03, M is the month. In M3 it may be minggu, the week.
        kind = _KINDS.get(named[0], "month" if re.fullmatch("[0-9]{4} ?m[0-9]+", text) else "")
        is_known = bool(kind) or named[0] == "m"
        if not is_known or not others or len(others[0]) > 4 or (kind == "day" and years):
            return None
        return Period(kind, year, int(others[0]))
    if years and not others:
        return Period("year", year, 1)
    if years and len(others[0]) <= 2:
        return Period("", year, int(others[0]))
    if not years and others and len(others[0]) == 6 and int(others[0][:4]) in range(1900, YEARS.stop):
        return Period("", int(others[0][:4]), int(others[0][4:]))
    return None


def likely_kind(labels: Sequence[str], periods: Sequence[Period], time_unit: str | None) -> tuple[str, bool]:
    """Weeks or months, for labels such as 202003 and 2020-03 under a header that does not say; and if that is sure."""
    ordered = sorted({(period.year or 0, period.number) for period in periods})
    if len(ordered) > 1 and all(number == (year + 1) % 100 for year, number in ordered):
        return "year", True
    if any(number > 12 for _, number in ordered):
        return "week", True
    if any((year + 1, 1) == after and number == 12 for (year, number), after in itertools.pairwise(ordered)):
        return "month", True
    if time_unit in ("month", "year"):
        return "month", time_unit == "month"
    return ("week" if all(label.isdigit() for label in labels) else "month"), False


def kind_begun(dates: Sequence[datetime.datetime]) -> str:
    """`month`, `quarter` or `year`, if these rising dates are the first days of such periods, and otherwise blank."""
    if not all(date == datetime.datetime(date.year, date.month, 1) and date.year in YEARS for date in dates):
        return ""
    months = [12 * date.year + date.month - 1 for date in dates]
    step = min((after - before for before, after in itertools.pairwise(months)), default=0)
    kind = {1: "month", 3: "quarter", 12: "year"}.get(step, "")
    return kind if kind and all(month % step == 0 for month in months) else ""


def are_weekly(dates: Sequence[datetime.datetime]) -> bool:
    steps = {(after - before) / datetime.timedelta(weeks=1) for before, after in itertools.pairwise(dates)}
    return 1 in steps and all(step.is_integer() for step in steps)


@dataclass(frozen=True)
class Calendar:
    """`weeks` is `iso` or `cdc`."""

    kind: str
    weeks: str = "iso"

    def fitted(self, period: Period, label: str) -> Period:
        """The period as one of this calendar's kind, if the year has it."""
        if self.kind == "year" and period.kind in ("", "year"):
            return Period("year", period.year, 1)
        if period.kind not in ("", self.kind):
            raise ExpressionError(f"{quoted(label)} is a {period.kind} among {self.kind}s. Keep one kind of time.")
        if period.year is not None:
            most = self.weeks_in(period.year) if self.kind == "week" else IN_A_YEAR.get(self.kind, 0)
            if not 1 <= period.number <= most:
                system = f" {self.weeks.upper()}" if self.kind == "week" else ""
                raise ExpressionError(f"{quoted(label)} is no time: {period.year} has {most}{system} {self.kind}s.")
        return period._replace(kind=self.kind)

    def weeks_in(self, year: int) -> int:
        return int(Year(year, self.weeks).totalweeks())

    def dates(self, period: Period) -> tuple[datetime.datetime, datetime.datetime]:
        """The period's first moment, and that of the next."""
        assert period.year is not None
        if period.kind == "week":
            first = datetime.datetime.combine(Week(period.year, period.number, self.weeks).startdate(), datetime.time())
            return first, first + datetime.timedelta(days=7)
        length = 12 // IN_A_YEAR[period.kind]
        months = period.year * 12 + (period.number - 1) * length
        return _first_of(months), _first_of(months + length)

    def whole_year(self, year: int) -> tuple[datetime.datetime, datetime.datetime]:
        """A year of weeks begins with its first week."""
        return self.dates(Period(self.kind, year, 1))[0], self.dates(Period(self.kind, year + 1, 1))[0]

    def for_weeks(self, periods: Sequence[Period]) -> "Calendar":
        """This calendar, unless its long years contradict the labels and those of the other system do not."""
        seen = {(period.year, period.number) for period in periods if period.year is not None}

        def contradictions(calendar: Calendar) -> int:
            extra = [year for year, number in seen if number == 53 and calendar.weeks_in(year) == 52]
            leaps = [year for year, number in seen if number == 52 and (year + 1, 1) in seen and (year, 53) not in seen]
            return 2 * len(extra) + len([year for year in leaps if calendar.weeks_in(year) == 53])

        return min(self, replace(self, weeks="cdc" if self.weeks == "iso" else "iso"), key=contradictions)


def _first_of(months: int) -> datetime.datetime:
    return datetime.datetime(months // 12, months % 12 + 1, 1)
