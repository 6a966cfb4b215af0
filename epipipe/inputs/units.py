"""Units as tables print them, in English and Indonesian: `per day`, `day⁻¹`, `1/(orang hari)`."""

import re
from fractions import Fraction
from typing import NamedTuple

from epipipe.model.letters import GREEK_NAMES
from epipipe.model.tokens import plain_signs

DAYS_IN = {
    "second": Fraction(1, 86400),
    "minute": Fraction(1, 1440),
    "hour": Fraction(1, 24),
    "day": Fraction(1),
    "week": Fraction(7),
    "month": Fraction(1461, 48),
    "year": Fraction(1461, 4),
}
_SPELLINGS = {
    "second": "second seconds sec detik",
    "minute": "minute minutes min menit",
    "hour": "hour hours h hr hrs jam",
    "day": "day days d hari",
    "week": "week weeks wk wks minggu pekan mgg",
    "month": "month months mo mos mth bulan bln",
    "year": "year years y yr yrs annum tahun thn th",
}
_PERIODS = {word: period for period, words in _SPELLINGS.items() for word in words.split()}
_ADJECTIVES = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month", "yearly": "year"}
_ADJECTIVES |= {"annual": "year", "annually": "year", "harian": "day", "mingguan": "week"}
_ADJECTIVES |= {"bulanan": "month", "tahunan": "year"}
_DIVIDERS = ("/", "per", "tiap", "setiap", "each", "every", "a")
_NOUNS = re.compile(
    r"per|tiap|setiap|people|persons?|individuals?|ind|humans?|capita|kapita|cases?|births?|deaths?|contacts?|bites?"
    r"|doses?|cells?|virions?|copies|mosquito(es|s)?|vectors?|hosts?|animals?|beds?|ml|dimensionless|unitless"
    r"|orang|jiwa|individu|manusia|penduduk|kasus|ekor|nyamuk|sel|dosis|kontak|gigitan"
    r"|cfu|pfu|km|kg|mg|usd|idr|rupiah|dollars?"
)
# Any other short word may be a factor or a scale, as in `2 k per day` and `67 M people`.
_SHORT_WORDS = ("mm", "cm", "ul", "a")
_ARITHMETIC_WORDS = ("times", "kali", "or", "atau", "plus", "minus")
_SCALE = re.compile(
    r"\b(hundreds?|thousands?|millions?|billions?|lakhs?|crores?|ratus|ribu|juta|jt|mill?[iy]ar|percent|persen|cent"
    r"|mille|permil|(se)(ratus|ribu|juta)|trillions?|triliun|dozens?|rb|bn|mn|mil|log(10)?(?![- ]?normal))\b"
    r"|[%‰]|(per|/|\*|\bx)[ (]*1[., ]?0|^\W*10\s*\^|^\W*1[.,]?000",
    re.IGNORECASE,
)
_POWER = r"\s*+\^?\s*+[({]*+\s*+(-\s*[1-3]|(?<=[({^])[1-3])(?![0-9])"


class TimePower(NamedTuple):
    """The part of a unit that is time. A daily rate has the period `day` and the power -1."""

    period: str
    power: int


def period_named(word: str) -> str | None:
    """`day` for `Days` or `hari`."""
    return _PERIODS.get(word.strip().lower())


def _plain(unit: str) -> str:
    text = re.sub(r"\\(text|mathrm|rm|mbox)\b|[$\\]", " ", plain_signs(unit[:200])).lower()
    text = re.sub(r"\b(per|se)(?=(hari|minggu|bulan|tahun|jam|orang|kapita|day|week|month|year)\b)", "per ", text)
    text = re.sub(r"\bp\.a\b\.?|^\W*1\s*/\s*a\W*$", "per year", text)
    text = re.sub(r"\b(mm|cm|km)[23]\b", r"\1", text)
    return re.sub(r"\{\s*([a-z]+)\s*\}", r"\1", text)


def time_power(unit: str) -> TimePower | None:
    """None where the unit names no period, several, or a multiple of one."""
    text = _plain(unit)
    words = [word for word in re.finditer("[a-z]+", text) if word[0] in _PERIODS or word[0] in _ADJECTIVES]
    if len(words) != 1:
        return None
    word = words[0]
    if word[0] in _ADJECTIVES:
        return TimePower(_ADJECTIVES[word[0]], -1)
    before, after = text[: word.start()], text[word.end() :]
    if re.search(r"(?:per|/)[\s(]*(?!1\s)[0-9.,]+\s*$", before):
        return None
    raised = re.match(_POWER, after) or re.match(r"[^()]*\)" + _POWER, after)
    power = int(raised[1].replace(" ", "")) if raised else 1
    if any(part in _DIVIDERS for part in re.findall("[a-z]+|/", before)):
        power = -abs(power)
    return TimePower(_PERIODS[word[0]], power)


def is_unit(text: str) -> bool:
    """Whether words that follow a number are its unit."""
    words = re.findall("[a-z]+", _plain(text))
    if not words or re.search(r"[0-9+]", re.sub(_POWER + r"|^\W*1\s*/", "", _plain(text))):
        return False
    unknown = [word for word in words if not (word in _PERIODS or word in _ADJECTIVES or _NOUNS.fullmatch(word))]
    if any(word in _ARITHMETIC_WORDS or word in GREEK_NAMES for word in unknown):
        return False
    leads = words[0] in unknown and len(words[0]) <= 2 and words[0] not in _SHORT_WORDS
    return len(unknown) < len(words) and not leads


def unit_at_end(text: str) -> tuple[str, str]:
    """A header or a description, and the unit that ends it, as in `Value (per year)`. The unit may be blank."""
    found = re.search(r"\s*(?:[(\[]((?:[^()\[\]]|\([^()]*\))+)[)\]]|\b((?i:per)\s+\w+))\.?$", text[:300])
    unit = (found[1] or found[2]).strip() if found else ""
    if found and (is_unit(unit) or has_scale(unit)):
        return text[: found.start()], unit
    return text, ""


def period_of_model(time_unit: str) -> str | None:
    """`day` for a `time_unit` such as `days`, `harian` or `time (days)`."""
    words = re.findall("[a-z]+", _plain(time_unit))
    periods = {_PERIODS.get(word) or _ADJECTIVES.get(word) for word in words} - {None}
    return periods.pop() if len(periods) == 1 and not re.search("[0-9]", time_unit) else None


def has_scale(text: str) -> bool:
    """Whether a unit multiplies its number, as `million`, `%` and `per 1000` do."""
    return bool(_SCALE.search(_plain(text)))


def inverse(unit: str) -> str:
    """The unit of a value's reciprocal."""
    if not unit or unit in ("-", "–"):
        return unit
    found = time_power(unit)
    if found and found.power == -1:
        return found.period
    return f"1/{unit}" if unit.isalpha() else f"1/({unit})"
