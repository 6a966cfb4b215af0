"""Place the times of a data file on the model's clock. They are numbers, dates or periods, and never arithmetic."""

import calendar
import datetime
import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from epipipe.inputs.dates import (
    are_half_converted,
    are_packed_days,
    date_order,
    day_and_month,
    may_be_year_first,
    parse_date,
    serial_date,
    unix_date,
)
from epipipe.inputs.numbers import decimal_mark, parse_number
from epipipe.inputs.periods import (
    IN_A_YEAR,
    YEARS,
    Calendar,
    Period,
    are_weekly,
    kind_begun,
    kind_named,
    likely_kind,
    parse_period,
    unit_named,
)
from epipipe.inputs.settings import Fit
from epipipe.inputs.text import Remarks
from epipipe.inputs.units import DAYS_IN, period_of_model
from epipipe.inputs.workbook import Stored
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.names import quoted

_NUMBER = re.compile(r"[-+−]?[0-9.,]*[0-9]\.?(?:[eE][-+]?[0-9]{1,3})?")
BEGINNING = re.compile("start|begin|commenc|mulai|awal", re.IGNORECASE)
_MOST_PERIODS = 50_000
_EPOCH = datetime.datetime(2000, 1, 1)
_SECONDS_IN = {period: float(days * 86400) for period, days in DAYS_IN.items()}
_SECONDS_IN["quarter"] = 3 * _SECONDS_IN["month"]
_MONTH_TAILS = {f"{month:{width}}" for month in range(1, 13) for width in ("d", "02")}
_WEEKS = {"iso": "ISO weeks, from Monday", "cdc": "CDC weeks, from Sunday"}


class Span(NamedTuple):
    """In a timeline's ticks. A moment ends where it starts."""

    start: float
    end: float


@dataclass(frozen=True)
class Timeline:
    """Ticks are whole seconds, months or periods where they can be, so that equal steps give equal times.

    `span` reads a label of the file, and `setting` one of study.yaml. Both give None for what is no time.
    """

    span: Callable[[str], Span | None]
    setting: Callable[[str], Span | None]
    ticks_per_unit: float = 1.0
    starts_at_zero: bool = False
    name: Callable[[float], str] | None = None


def looks_like_time(text: str) -> bool:
    try:
        return bool(parse_period(text) or parse_date(text, "day_first"))
    except ExpressionError:
        return True


def read_timeline(
    labels: Sequence[str], header: str, place: str, fit: Fit, time_unit: str, remarks: Remarks
) -> Timeline:
    """`labels` are the distinct ones, in the file's order. `header` is that of their column."""
    return _Reader(labels, header, place, fit, time_unit, remarks).timeline()


class _Reader:
    def __init__(self, labels: Sequence[str], header: str, place: str, fit: Fit, unit: str, remarks: Remarks) -> None:
        self.labels, self.header, self.place, self.fit, self.remarks = labels, header, place, fit, remarks
        self.time_unit, self.unit = unit, period_of_model(unit)
        self.order = fit.date_order or date_order(labels)
        self.named = kind_named(header)

    def timeline(self) -> Timeline:
        numbers = [label for label in self.labels if _NUMBER.fullmatch(label)]
        if any(self.is_date(label) for label in self.labels):
            self.refuse_doubtful_dates()
            return self.dated(lambda label: parse_date(label, self.order))
        # A column of half a million plain numbers need not be taken apart to see that they are no periods.
        is_counted = len(numbers) > _MOST_PERIODS
        possible = sorted(set(self.labels) - set(numbers)) if is_counted else self.labels
        periods = {label: period for label in possible if (period := parse_period(label))}
        if self.are_days(periods):
            return self.days_of_a_year()
        if len(periods.keys() - set(numbers)) > 0:
            return self.periodic(periods)
        if numbers and not is_counted and (timeline := self.numbered_periods(numbers, periods)):
            return timeline
        counted = unit_named(self.header)
        if not counted or self.unit in (None, counted):
            return self.plain(numbers)
        self.notice(f"its numbers count {counted}s, and were converted to the model's {self.unit}s.")
        return replace(self.plain(numbers), ticks_per_unit=_SECONDS_IN[str(self.unit)] / _SECONDS_IN[counted])

    def is_date(self, label: str) -> bool:
        try:
            return not (label.isdigit() and len(label) != 8) and parse_date(label, self.order) is not None
        except ExpressionError:
            return True

    def refuse_doubtful_dates(self) -> None:
        if not self.fit.date_order and may_be_year_first(self.labels):
            raise self.refuse(
                f"{quoted(self.labels[0])} could begin or end with its year. "
                'Set "date_order" to year_first or day_first under "fit" in study.yaml.'
            )
        if are_half_converted(self.labels):
            raise self.refuse(
                "only the dates up to the 12th of a month are written like 2020-03-12, so a spreadsheet has probably "
                "swapped their days and months. Use the file as it was downloaded, or write all dates in one way."
            )

    def refuse(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def notice(self, message: str) -> None:
        self.remarks.notices.append(f"{self.place}: {message}")

    def known_unit(self, kinds: str, default: str | None) -> str:
        if self.unit or (default and not self.time_unit):
            return self.unit or str(default)
        raise self.refuse(
            f'its times are {kinds}, so "time_unit" in model.yaml must be hour, day, week, month or year.'
        )

    def plain(self, numbers: list[str]) -> Timeline:
        marked = [label for label in numbers if not label.isdigit() and not isinstance(label, Stored)]
        typed = {f"{self.place}, {quoted(label)}": label for label in marked[:_MOST_PERIODS]}
        found = Remarks()
        delimiter = ";" if any("," in label for label in typed.values()) else ","
        mark = decimal_mark(typed, delimiter, found)
        if found.faults:
            raise InputError(found.faults[0])

        def span(label: str) -> Span | None:
            if not _NUMBER.fullmatch(label):
                return None
            if label.isdigit() and len(label) < 16:
                return Span(float(label), float(label))
            number = float(parse_number(label, "." if isinstance(label, Stored) else mark))
            return Span(number, number)

        def setting(text: str) -> Span | None:
            period = parse_period(text)
            if period and period.year is None and period.kind == self.named:
                return Span(period.number, period.number)
            if not _NUMBER.fullmatch(text) and looks_like_time(text):
                return None
            number = float(parse_number(text))
            return Span(number, number)

        return Timeline(span, setting, starts_at_zero=self.fit.first is None)

    def numbered_periods(self, numbers: list[str], periods: dict[str, Period]) -> Timeline | None:
        """Plain numbers that are years, weeks such as 202003, or a spreadsheet's dates."""
        start = self.fit.start
        start_is_plain = bool(start and _NUMBER.fullmatch(start) and not parse_period(start))
        if not start_is_plain and (timeline := self.counted_dates(numbers)):
            return timeline
        whole = [int(label) for label in numbers if label.isdigit() and len(label) < 10]
        if len(whole) < len(numbers):
            return self.with_fractions(numbers, periods)
        if all(len(label) == 6 and 1900 <= int(label[:4]) <= 2100 for label in numbers) and not start_is_plain:
            if are_packed_days(numbers) and not self.named:
                raise self.refuse(
                    f"{quoted(numbers[0])} could be a week or a day. Write it like 2020-W03 or 2020-03-22."
                )
            return self.periodic(periods)
        are_unpadded = all(re.fullmatch("(19|20)[0-9]{3,4}", label) for label in numbers)
        if are_unpadded and "week" in (self.named, self.unit) and not start:
            raise self.refuse(f"{quoted(min(numbers, key=len))} could be a year and a week. Write it like 2020-W03.")
        if self.named == "year" and 2 * sum(number in YEARS for number in whole) > len(whole) and not start_is_plain:
            return self.periodic(periods)
        if all(number in YEARS for number in whole) and not start_is_plain:
            if self.unit == "year" or not self.header:
                return self.periodic(periods)
            if not start and not self.fit.first and not self.named and min(whole) >= 1900:
                raise self.refuse(
                    'its times could be calendar years. If they are, call the column "year". '
                    'If not, set "start" under "fit" in study.yaml.'
                )
        is_far = min(whole) >= 100_000 or min(whole) > max(YEARS.start, max(whole) - min(whole))
        if is_far and not start and not self.fit.first and unit_named(self.header) not in ("day", "hour"):
            raise self.refuse(
                f"{quoted(numbers[0])} looks like a code for a date. Write times like 2020-03-22 or 2020-W03. "
                'If they are plain times, set "start" under "fit" in study.yaml.'
            )
        return self.restarting(numbers, whole)

    def restarting(self, numbers: list[str], whole: list[int]) -> Timeline | None:
        """Numbers of weeks or months that begin again at a new year."""
        falls = [pair for pair in itertools.pairwise(whole) if pair[1] < pair[0]]
        if len(falls) != 1:
            return None
        kind = self.named or self.unit or ""
        if kind in IN_A_YEAR and _is_new_year(*falls[0], kind):
            return self.yearless({label: Period(kind, None, int(label)) for label in numbers}, kind)
        if (
            falls[0] in ((12, 1), (28, 1), (29, 1), (30, 1), (31, 1), (52, 1), (53, 1), (365, 1), (366, 1))
            and len(whole) > 2
        ):
            raise self.refuse(
                f'its numbers begin again after {falls[0][0]}. Name the year or the month too under "time", '
                "or sort the rows if the numbers are right."
            )
        return None

    def counted_dates(self, numbers: list[str]) -> Timeline | None:
        """Dates as spreadsheets and computers count them."""
        if all(re.fullmatch("1[0-9]{9}([0-9]{3})?", label) for label in numbers):
            self.notice("its numbers were read as Unix times, which count from 1970.")
            return self.dated(unix_date)
        if not all(re.fullmatch(r"[2-6][0-9]{4}(\.[0-9]+)?", label) for label in numbers):
            return None
        is_named = not self.header or re.search("date|tanggal|tgl", self.header, re.IGNORECASE)
        is_recent = all("36526" <= label < "51136" for label in numbers)  # 2000 to 2039
        if is_named or (
            is_recent and unit_named(self.header) != "hour" and self.unit not in ("hour", "minute", "second")
        ):
            self.notice("its numbers were read as a spreadsheet's dates, which count days from 1900.")
            return self.dated(serial_date)
        return None

    def with_fractions(self, numbers: list[str], periods: dict[str, Period]) -> Timeline | None:
        """2020.03 is a month or a week, and 2020.25 a quarter of the way through a year."""
        if not all(re.fullmatch(r"(19|20)[0-9]{2}([.,][0-9]+)?", label) for label in numbers):
            return None
        tails = {label[5:] for label in numbers}
        two_digits = all(re.fullmatch("[0-9]{4}[.][0-9]{2}", label) for label in numbers)
        if two_digits and (self.named in ("week", "month") or all(1 <= int(label[5:]) <= 12 for label in numbers)):
            return self.periodic(periods)
        if self.named in ("week", "month", "quarter") or {"1", "11"} <= tails <= _MONTH_TAILS:
            raise self.refuse(f"{quoted(numbers[0])} may have lost a 0. Write weeks and months like 2020-03.")
        if tails == set("1234") and len(numbers) > 4:
            raise self.refuse(f"{quoted(numbers[0])} could be a quarter. Write it like 2020 Q1, or like 2020.25.")
        if self.named != "year" and self.unit != "year":
            return None
        plain = self.plain(numbers)
        per_unit = _SECONDS_IN[self.known_unit("years", "year")] / _SECONDS_IN["year"]
        return Timeline(plain.span, plain.setting, per_unit)

    def dated(self, read: Callable[[str], datetime.datetime | None]) -> Timeline:
        unit = self.known_unit("dates", "day")
        kind, dates = self.period_begun(read)
        if kind in IN_A_YEAR and kind != "week":
            self.notice(f"each date was read as the {kind} that it begins.")
            self.unit, months = unit, 12 // IN_A_YEAR[kind]
            return self.periodic(
                {label: Period(kind, date.year, 1 + (date.month - 1) // months) for label, date in dates.items()}
            )
        if kind:
            self.notice("each date was read as the week that it begins.")
        length = _SECONDS_IN["week"] if kind else 0

        def span(label: str) -> Span | None:
            date = read(label)
            return None if date is None else Span(_seconds(date), _seconds(date) + length)

        def name(ticks: float) -> str:
            return (_EPOCH + datetime.timedelta(seconds=ticks)).isoformat(" ").removesuffix(" 00:00:00")

        return Timeline(
            span, self.settings(Calendar("month", self.fit.weeks or "iso"), _seconds), _SECONDS_IN[unit], name=name
        )

    def period_begun(self, read: Callable[[str], datetime.datetime | None]) -> tuple[str, dict[str, datetime.datetime]]:
        """The period that every date stands for, if any, and the dates. A spreadsheet holds Mar 2020 as 2020-03-01."""
        may_be_weeks = bool(BEGINNING.search(self.header))
        may_be_months = self.named in ("month", "quarter", "year") or self.unit in ("month", "year")
        if self.fit.start or not (may_be_weeks or may_be_months) or len(self.labels) > _MOST_PERIODS:
            return "", {}
        try:
            dates = {label: date for label in self.labels if (date := read(label))}
        except ExpressionError:
            return "", {}
        ordered = sorted(set(dates.values()))
        return kind_begun(ordered) or ("week" if may_be_weeks and are_weekly(ordered) else ""), dates

    def settings(self, usual: Calendar, ticks: Callable[[datetime.datetime], float]) -> Callable[[str], Span | None]:
        """study.yaml may name a day or any period, whatever the file's own labels are."""

        def setting(text: str) -> Span | None:
            if date := parse_date(text, self.order):
                length = datetime.timedelta() if ":" in text else datetime.timedelta(days=1)
                return Span(ticks(date), ticks(date + length))
            period = parse_period(text)
            if period is None or period.year is None:
                return None
            if period.kind == "year":
                return Span(*map(ticks, usual.whole_year(period.year)))
            own = Calendar(period.kind or usual.kind, usual.weeks)
            return Span(*map(ticks, own.dates(own.fitted(period, text))))

        return setting

    def periodic(self, periods: dict[str, Period]) -> Timeline:
        kind = self.kind_of(periods)
        with_year = [period for period in periods.values() if period.year is not None]
        if not with_year:
            return self.yearless(periods, kind)
        own = self.calendar_of(kind, with_year)
        unit = self.known_unit(f"{kind}s", "year" if kind == "year" else None)
        in_months = kind != "week" and unit in ("month", "year")
        ticks = _months if in_months else _seconds

        def span(label: str) -> Span | None:
            period = periods.get(label)
            if period is None or period.year is None:
                return None
            return Span(*map(ticks, own.dates(own.fitted(period, label))))

        per_unit = {"month": 1.0, "year": 12.0}[unit] if in_months else _SECONDS_IN[unit]
        return Timeline(span, self.settings(own, ticks), per_unit)

    def kind_of(self, periods: dict[str, Period]) -> str:
        said = [period.kind for period in periods.values() if period.kind not in ("", "year")]
        open_ones = {label: period for label, period in periods.items() if not period.kind}
        if said or not open_ones:
            return said[0] if said else "year"
        if self.named in ("week", "month", "quarter"):
            return self.named
        # With no year, the label is M3: minggu, or month.
        has_no_year = any(period.year is None for period in open_ones.values())
        if self.fit.weeks or (has_no_year and self.unit == "week"):
            return "week"
        kind, is_sure = likely_kind(list(open_ones), list(open_ones.values()), self.unit)
        ordered = sorted((period.year or 0, period.number) for period in open_ones.values())
        if any(after == (year + 1, 1) and number in (24, 26) for (year, number), after in itertools.pairwise(ordered)):
            raise self.refuse("its years have 24 or 26 periods, which are no weeks. Give each row's date.")
        is_contradicted = not is_sure and kind == "month" and self.unit == "week"
        if is_contradicted or (has_no_year and not is_sure):
            raise self.refuse(
                f"{quoted(next(iter(open_ones)))} could be a week or a month. "
                'Write them like 2020-W03 or Mar 2020, or call the column "week" or "month".'
            )
        if not is_sure:
            self.notice(f"times such as {quoted(next(iter(open_ones)))} were read as {kind}s.")
        return kind

    def are_days(self, periods: dict[str, Period]) -> bool:
        """Mar-20 is a month if the others are Apr-20 and May-20, and a day if they are Mar-21 and Mar-22."""
        if not all(map(day_and_month, periods)) or not any(map(day_and_month, self.labels[:9])):
            return False
        months = sorted(12 * (period.year or 0) + period.number for period in periods.values())
        steps = sorted(after - before for before, after in itertools.pairwise(months))
        return len(periods) < sum(map(bool, map(day_and_month, self.labels))) or not steps or steps[len(steps) // 2] > 3

    def days_of_a_year(self) -> Timeline:
        """Days such as 22-Mar take their year from `start`, and pass new years in the file's order."""
        days = {label: day for label in self.labels if (day := day_and_month(label))}
        try:
            start = parse_date(self.fit.start, self.order or "day_first") if self.fit.start else None
        except ExpressionError as error:
            raise InputError(f'study.yaml, "start": {error}') from error
        if not start:
            raise self.refuse(
                f"{quoted(next(iter(days)))} could be a day with no year, or a month. Write months like Mar 2020. "
                'For days, give the year: under "fit" in study.yaml, set "start" like 2020-03-22.'
            )
        self.notice(f"its days have no year, so the first was taken to be in {start.year}.")
        year, before, years = start.year, 1, {}
        for label, (_, month) in days.items():
            if month < before - 6:
                year += 1
            years[label], before = year, month
        return self.dated(lambda label: parse_date(f"{label} {years[label]}", None) if label in years else None)

    def calendar_of(self, kind: str, periods: list[Period]) -> Calendar:
        if kind != "week" or self.fit.weeks:
            return Calendar(kind, self.fit.weeks or "iso")
        is_cdc = re.search("mmwr|cdc|epi", self.header, re.IGNORECASE) and "iso" not in self.header.lower()
        own = Calendar(kind, "cdc" if is_cdc else "iso").for_weeks(periods)
        other = "iso" if own.weeks == "cdc" else "cdc"
        self.notice(
            f'these were assumed to be {_WEEKS[own.weeks]}. For {_WEEKS[other]}, set "weeks: {other}" under "fit".'
        )
        return own

    def yearless(self, periods: dict[str, Period], kind: str) -> Timeline:
        """Periods with no year, such as Maret or Week 3. They may pass one new year, in the file's order."""
        unit = self.known_unit(f"{kind}s", "day" if kind == "day" else None)
        numbers = [period.number for period in periods.values()]
        steps = list(itertools.pairwise(numbers))
        falls = [index + 1 for index, (before, after) in enumerate(steps) if after < before]
        counts = dict(zip(numbers, numbers, strict=True))
        if len(falls) == 1 and kind in IN_A_YEAR and _is_new_year(*steps[falls[0] - 1], kind):
            length = 52 if kind == "week" and 53 not in numbers else IN_A_YEAR[kind]
            counts |= {number: number + length for number in numbers[falls[0] :]}
            self.notice(
                f"a new year was assumed to begin at {quoted(list(periods)[falls[0]])}, after {length} {kind}s."
            )
        elif falls and len(falls) < len(steps) and kind == "month" and max(numbers) - min(numbers) >= len(numbers):
            raise self.refuse('its months have no year, and are out of order. Add a column of years to "time".')
        if kind in ("month", "quarter") and unit not in ("month", "year"):
            self.notice(f"its {kind}s have no year, so each was taken to be of average length.")

        def span_of(period: Period | None) -> Span | None:
            if period is None or period.year is not None or period.kind not in ("", kind):
                return None
            count = counts.get(period.number, period.number)
            return Span(count, count if kind == "day" else count + 1)

        def setting(text: str) -> Span | None:
            return span_of(Period(kind, None, int(text)) if re.fullmatch("[0-9]{1,3}", text) else parse_period(text))

        return Timeline(lambda label: span_of(periods.get(label)), setting, _SECONDS_IN[unit] / _SECONDS_IN[kind])


def _is_new_year(before: int, after: int, kind: str) -> bool:
    slack = 4 if kind == "week" else 1
    return IN_A_YEAR[kind] - slack <= before <= IN_A_YEAR[kind] and 1 <= after <= 1 + slack and after < before - 1


def _seconds(date: datetime.datetime) -> float:
    return (date - _EPOCH).total_seconds()


def _months(date: datetime.datetime) -> float:
    days = (date - datetime.datetime(date.year, date.month, 1)) / datetime.timedelta(days=1)
    return date.year * 12 + date.month - 1 + days / calendar.monthrange(date.year, date.month)[1]
