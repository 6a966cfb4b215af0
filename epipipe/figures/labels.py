"""The text in figures: names, numbers, and users' words as plain text."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from epipipe.language.catalogue import numeral, words
from epipipe.model.notation import name_latex

R0 = r"$\mathcal{R}_0$"
AT_ONE = r"$\mathcal{R}_0 = 1$"
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def plain(text: str, width: int = 40) -> str:
    """A user's text, shortened, in a form that matplotlib does not read as mathematics."""
    short = text if len(text) <= width else text[: width - 1].rstrip() + "…"
    return re.sub(r"\s", " ", short).replace("\\", "∖").replace("$", r"\$").lstrip("_")


def math_name(name: str) -> str:
    """A long name, as SBML files have them, is set as words."""
    bare = name.removesuffix("(0)")
    start, latex = name[len(bare) :], name_latex(bare)
    if len(bare) > 5 and "mathit" in latex:
        return plain(bare.replace("_", " "), 32) + start
    return f"${latex}{start}$"


def component_name(key: str) -> str:
    return rf"$\mathcal{{R}}_0[{name_latex(key)}]$"


def tick_text(value: float, digits: int = 9) -> str:
    """Each label whole: a shared power of ten in a corner collides with titles, and is easily missed."""
    value = float(f"{value:.{digits}g}")
    if value == 0:
        return "0"
    if 1e-3 <= abs(value) < 1e5:
        text = f"{value:.9g}"
    else:
        mantissa, _, exponent = f"{value:.8e}".partition("e")
        text = f"{mantissa.rstrip('0').rstrip('.')}×10{str(int(exponent)).translate(_RAISED)}".removeprefix("1×")
    return numeral(text).replace("-", "−")


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


@dataclass(frozen=True)
class Labels:
    """`rows` has each name's description and unit."""

    rows: Mapping[str, Sequence[str]]
    time_unit: str
    illustrative: Collection[str]

    def described(self, name: str, width: int = 34) -> str:
        description = re.sub(r"\s*\(illustrative\)", "", self.rows.get(name, [""])[0])
        if description and len(name) < 12:
            return f"{math_name(name)}, {plain(description, width)}"
        return math_name(name)

    def unit(self, name: str) -> str:
        return plain(self.rows.get(name, ["", ""])[1], 24)

    def axis(self, name: str) -> str:
        return _with_unit(self.described(name, 44), self.unit(name))

    def size(self, names: Sequence[str]) -> str:
        units = {self.unit(name) for name in names}
        return _with_unit(words("Compartment size"), units.pop() if len(units) == 1 else "")

    @property
    def time(self) -> str:
        return _with_unit(words("Time"), plain(self.time_unit, 20))

    def mark(self, figure: Figure, uses_initial_values: bool) -> Figure:
        """Say in the figure itself that values are illustrative, since it may be reused without its caption."""
        if any(not row.endswith("(0)") for row in self.illustrative):
            remark = words("Illustrative values")
        elif uses_initial_values and self.illustrative:
            remark = words("Illustrative initial values")
        else:
            return figure
        figure.suptitle(remark, x=0.995, ha="right", fontsize=7.5, style="italic", color="#555555")
        return figure
