"""Dates in the spellings that outbreak tables have. Day and month are never swapped on a guess."""

import datetime
import re
from collections.abc import Iterable

from epipipe.model.errors import ExpressionError
from epipipe.model.names import quoted

# English and Indonesian, by their first three letters.
_MONTHS = {
    word: number
    for number, words in enumerate(
        ["jan", "feb", "mar", "apr", "may,mei", "jun", "jul", "aug,agu,ags,agt", "sep", "oct,okt", "nov", "dec,des"], 1
    )
    for word in words.split(",")
}
_CLOCK = re.compile(r"[ T]+(\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?: ?(?:Z|UTC|[-+]\d\d:?\d\d))?$", re.I)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", re.I)
_IN_FIGURES = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")


def _split_clock(text: str) -> tuple[str, datetime.timedelta]:
    text = _WEEKDAY.sub("", text.strip().lstrip("'")[:60])
    found = _CLOCK.search(text)
    if not found:
        return text, datetime.timedelta()
    hours = int(found[1]) % 12 + 12 * (found[4].lower() == "pm") if found[4] else int(found[1])
    return text[: found.start()], datetime.timedelta(hours=hours, minutes=int(found[2]), seconds=int(found[3] or 0))


def date_order(texts: Iterable[str]) -> str | None:
    """`day_first` or `month_first`, if some date in the column can be read only that way."""
    for text in texts:
        if found := _IN_FIGURES.fullmatch(_split_clock(text)[0]):
            if int(found[1]) > 12:
                return "day_first"
            if int(found[3]) > 12:
                return "month_first"
    return None


def parse_date(text: str, order: str | None) -> datetime.datetime | None:
    """The moment that the text names, or None if it is not written as a date."""
    plain, clock = _split_clock(text)
    words = re.findall(r"[a-z]+|\d+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b", "", plain.lower()))
    numbers = [word for word in words if word.isdigit()]
    months = [_MONTHS.get(word[:3]) for word in words if not word.isdigit()]
    if found := re.fullmatch(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)|((?:19|20)\d\d)()([01]\d)([0-3]\d)", plain):
        year, _, month, day = (part for part in found.groups() if part is not None)
    elif found := _IN_FIGURES.fullmatch(plain):
        day, _, month, year = found.groups()
        if order is None and int(day) != int(month):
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
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return datetime.datetime(century + int(year), int(month), int(day)) + clock
    except (ValueError, OverflowError) as error:
        raise ExpressionError(f"{quoted(text)} is no date ({error}). Write it like 2014-03-22.") from error
