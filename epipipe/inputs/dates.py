"""Dates in the spellings that outbreak tables have. Day and month are never swapped on a guess."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Iterable, Sequence

from epipipe.model.errors import ExpressionError
from epipipe.model.names import quoted

_NAMES = [
    "january januari",
    "february februari pebruari",
    "march maret",
    "april",
    "may mei",
    "june juni",
    "july juli",
    "august agustus ags agt agst",
    "september",
    "october oktober",
    "november nopember",
    "december desember",
]
# English and Indonesian, whole or cut to three letters or more.
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[ T][0-9]{2}:[0-9]{2}(?::[0-9]{2})?)?")
_CLOCK = re.compile(
    r"[ T]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?: ?(?:Z|UTC|WIB|[-+]\d\d(?::?\d\d)?))?$", re.I
)
_WEEKDAY = re.compile(
    r"^((mon|tues?|wed|wednes|thu|thurs?|fri|sat|satur|sun)(day)?\.?,?"
    r"|(senin|selasa|rabu|kamis|jum'?at|sabtu),?|minggu,) +",
    re.I,
)
_IN_FIGURES = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")


def _split_clock(text: str) -> tuple[str, datetime.timedelta]:
    text = _WEEKDAY.sub("", text.strip().lstrip("'")[:60])
    found = _CLOCK.search(text)
    if not found:
        return text, datetime.timedelta()
    hours = int(found[1])
    if found[4]:
        hours = hours % 12 + (12 if found[4].lower() == "pm" else 0)
    return text[: found.start()], datetime.timedelta(hours=hours, minutes=int(found[2]), seconds=int(found[3] or 0))


def full_year(digits: str) -> int:
    if len(digits) == 4:
        return int(digits)
    return int(digits) + (1900 if int(digits) >= 69 else 2000)


def date_order(texts: Iterable[str]) -> str | None:
    """`day_first` or `month_first`, if some date in the column can be read only that way."""
    for text in texts:
        if text[:4].isdigit():
            continue
        if found := _IN_FIGURES.fullmatch(_split_clock(text)[0]):
            if int(found[1]) > 12:
                return "day_first"
            if int(found[3]) > 12:
                return "month_first"
    return None


def day_and_month(text: str) -> tuple[int, int] | None:
    """Of a day with no year, such as 22-Mar or March 22."""
    words = re.findall("[a-z]+|[0-9]+", text.lower()) if len(text) < 20 else []
    if len(words) != 2:
        return None
    day, month = sorted(words)
    return (int(day), MONTHS[month]) if day.isdigit() and 1 <= int(day) <= 31 and month in MONTHS else None


def serial_date(text: str) -> datetime.datetime | None:
    """A spreadsheet counts days from 1900."""
    if not re.fullmatch(r"[0-9]{5}(\.[0-9]+)?", text):
        return None
    return datetime.datetime(1899, 12, 30) + datetime.timedelta(seconds=round(float(text) * 86400))


def unix_date(text: str) -> datetime.datetime | None:
    """Seconds or milliseconds from 1970."""
    if not re.fullmatch("[0-9]{10}([0-9]{3})?", text):
        return None
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=int(text[:10]))


def are_packed_days(texts: Sequence[str]) -> bool:
    """Whether numbers of six digits step as days do, from 200331 to 200401."""
    return any(
        28 <= int(before[4:]) <= 31 and int(after) == int(before[:4]) * 100 + 101
        for before, after in itertools.pairwise(sorted(texts))
    )


def are_half_converted(texts: Sequence[str]) -> bool:
    """A spreadsheet with the other order of day and month converts the dates that it can, and leaves the rest."""
    typed = [found for text in texts if (found := _IN_FIGURES.fullmatch(text))]
    if not typed or any(max(int(found[1]), int(found[3])) <= 12 for found in typed):
        return False
    converted = [(text[5:7], text[8:10]) for text in texts if _ISO.fullmatch(text)]
    return all(day <= "12" for _, day in converted) and any(month != day for month, day in converted)


def may_be_year_first(texts: Sequence[str]) -> bool:
    """Whether dates such as 20-03-30 lie far closer together with the year first than with the year last."""
    if not all(re.fullmatch(r"(?!01|3)\d\d([-/.])\d\d\1\d\d", text) for text in texts):
        return False
    try:
        spreads = [
            max(dates) - min(dates)
            for order in ("year_first", "day_first")
            if (dates := [date for text in texts if (date := parse_date(text, order))])
        ]
    except ExpressionError:
        return False
    return len(spreads) == 2 and 5 * spreads[0] < spreads[1]


def parse_date(text: str, order: str | None) -> datetime.datetime | None:
    """The moment that the text names, or None if it is not written as a date."""
    if _ISO.fullmatch(text):
        with contextlib.suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    plain, clock = _split_clock(text)
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", plain.lower()))
    numbers = [word for word in words if word.isdigit()]
    months = [MONTHS.get(word[:3]) for word in words if not word.isdigit()]
    if found := re.fullmatch(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|((?:19|20)\d\d)()([01]\d)([0-3]\d)", plain):
        year, _, month, day = (part for part in found.groups() if part is not None)
    elif found := _IN_FIGURES.fullmatch(plain):
        day, _, month, year = found.groups()
        if order == "year_first" and len(year) == 2:
            day, year = year, day
        if (order is None or (order == "year_first" and len(year) == 4)) and int(day) != int(month):
            raise ExpressionError(
                f"in {quoted(text)}, day and month could be swapped. Write dates like 2014-03-22, or set "
                '"date_order" to day_first or month_first under "fit" in study.yaml.'
            )
        day, month = (month, day) if order == "month_first" else (day, month)
    elif len(numbers) == 2 and len(months) == 1 and months[0]:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        month = str(months[0])
    else:
        return None
    try:
        return datetime.datetime(full_year(year), int(month), int(day)) + clock
    except (ValueError, OverflowError) as error:
        raise ExpressionError(f"{quoted(text)} is no date ({error}). Write it like 2014-03-22.") from error
