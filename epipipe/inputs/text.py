"""Read a text file in whatever encoding an editor or a spreadsheet saved it."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path

from epipipe.model.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\0-\x08\x0b\x0e-\x1f\x7f]")
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]


@dataclass
class Remarks:
    """Faults and notices, gathered so that one run lists them all."""

    faults: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(self.faults)


def read_bytes(path: Path, limit: int) -> bytes:
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check its name and folder.")
    try:
        with path.open("rb") as handle:
            data = handle.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
    if len(data) > limit:
        raise InputError(f"{path}: the file is over the limit of {limit:,} bytes. Is it the right file?")
    return data


def decode(data: bytes, path: Path, remarks: Remarks, control: str = "") -> str:
    """The text, with plain line ends and plain spaces. A control character is a fault, or is replaced by `control`."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: this is not {encoding} text. Save the file as UTF-8.") from error
    if not encoding.startswith("utf"):
        remarks.notices.append(
            f"{path}: not UTF-8, so it was read as code page {encoding}. If letters look wrong, save it as UTF-8."
        )
    text = re.sub("\r\r\n|\r\n?|[\x85\u2028\u2029]", "\n", text.replace("\ufeff", "").rstrip("\x1a\0"))
    if control:
        text = _CONTROL.sub(control, text)
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise InputError(f"{path}, line {line}: holds a control character. Save the file as plain UTF-8 text.")
    return re.sub("[\xa0\u2000-\u200a\u202f\u3000\x0c]", " ", text)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Detectors need running text. A short table has little, so first look at how its letters stand."""
    if not re.search(rb"[\x80-\xff]{3}", data):
        lone_letter = rb"(?:^|[\n,;\t*])[\xc1-\xd6\xd8\xd9\xe1-\xf6\xf8\xf9](?:_\w+|\d*)[,;\t*]"
        if re.search(lone_letter, data):
            return "cp1253"
        if not re.search(rb"[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\xa3\xb3\xb9\xbf\x9c\x9f][a-z]", data):
            return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"
