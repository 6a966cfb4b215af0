"""Judge a computed number against the digits that a paper printed."""

from decimal import Decimal

from epipipe.results.claims import Verdict

_ROUNDING = Decimal("1e-12")


def significant_digits(printed: Decimal) -> int:
    return len(printed.as_tuple().digits)


def judge_number(printed: Decimal, computed: float, scale: float = 0.0) -> Verdict:
    """`scale` is the size of the quantity's kind. A printed 0 is met by what is negligible beside it."""
    value, unit = Decimal(computed), Decimal(1).scaleb(int(printed.as_tuple().exponent))
    gap, slack = abs(value - printed), _ROUNDING * abs(value)
    if printed == 0:
        return Verdict.CONFIRMED if gap <= unit / 2 and abs(computed) <= 1e-6 * scale else Verdict.REFUTED
    rounds = gap <= unit / 2 + slack
    is_cut_off = (
        significant_digits(printed) >= 3 and -slack <= (value - printed) * Decimal(1).copy_sign(printed) < unit - slack
    )
    if (rounds or is_cut_off) and (significant_digits(printed) > 1 or gap <= abs(value) / 20):
        return Verdict.CONFIRMED
    return Verdict.CLOSE if gap <= abs(value) / 1000 else Verdict.REFUTED


def shown(value: float, printed: Decimal | None = None) -> str:
    """The value with more digits than were printed."""
    return f"{value:.{min(max(significant_digits(printed) + 1 if printed else 0, 7), 13)}g}"
