"""The functions that generated rates call: on numbers, and on spans that hold every value over a stretch of time.

Their source is copied into each kernel, so they use nothing but `math` and each other. None of them raises.
"""

import math

Span = tuple[float, float]


def ratio(top: float, bottom: float) -> float:
    """Where nobody is left, beta*S*I/N is zero."""
    if bottom == 0:
        return 0.0 if top == 0 else math.inf
    return top / bottom


def exp(x: float) -> float:
    return math.exp(min(x, 700.0))


def log(x: float) -> float:
    if x > 0:
        return math.log(x)
    return -math.inf if x == 0 else math.nan


def power(x: float, y: float) -> float:
    if x == 0 and y < 0:
        return math.inf
    if x < 0 and y != math.floor(y):
        return math.nan
    if x != 0 and y * math.log(abs(x)) > 700:
        return -math.inf if x < 0 and y % 2 == 1 else math.inf
    return math.pow(x, y)


def product(x: float, y: float) -> float:
    return 0.0 if x == 0 or y == 0 else x * y


def span_add(x: Span, y: Span) -> Span:
    return x[0] + y[0], x[1] + y[1]


def span_mul(x: Span, y: Span) -> Span:
    a, b, c, d = product(x[0], y[0]), product(x[0], y[1]), product(x[1], y[0]), product(x[1], y[1])
    return min(a, b, c, d), max(a, b, c, d)


def span_power(x: Span, y: Span) -> Span:
    is_whole = y[0] == y[1] and y[0] == math.floor(y[0])
    if is_whole and y[0] < 0 and x[0] <= 0 <= x[1]:
        return -math.inf, math.inf
    low = x[0] if is_whole else max(x[0], 0.0)
    a, b, c, d = power(low, y[0]), power(low, y[1]), power(x[1], y[0]), power(x[1], y[1])
    if low < 0 < x[1]:
        return min(a, c, 0.0), max(a, c)
    return min(a, b, c, d), max(a, b, c, d)


def span_exp(x: Span) -> Span:
    return exp(x[0]), exp(x[1])


def span_log(x: Span) -> Span:
    return log(max(x[0], 0.0)), log(x[1])


def span_tanh(x: Span) -> Span:
    return math.tanh(x[0]), math.tanh(x[1])


def span_cos(x: Span) -> Span:
    if not x[1] - x[0] < math.tau:
        return -1.0, 1.0
    first, last = math.cos(x[0]), math.cos(x[1])
    has_crest = math.ceil(x[0] / math.tau) <= x[1] / math.tau
    has_trough = math.ceil(x[0] / math.tau - 0.5) <= x[1] / math.tau - 0.5
    return -1.0 if has_trough else min(first, last), 1.0 if has_crest else max(first, last)


def span_sin(x: Span) -> Span:
    return span_cos((x[0] - math.pi / 2, x[1] - math.pi / 2))


def span_abs(x: Span) -> Span:
    return max(x[0], -x[1], 0.0), max(-x[0], x[1])


def span_min(x: Span, y: Span) -> Span:
    return min(x[0], y[0]), min(x[1], y[1])


def span_max(x: Span, y: Span) -> Span:
    return max(x[0], y[0]), max(x[1], y[1])


def span_less(x: Span, y: Span) -> Span:
    """A condition's span is whether it holds throughout, and whether it can hold."""
    return float(x[1] < y[0]), float(x[0] < y[1])


def span_not(x: Span) -> Span:
    return 1 - x[1], 1 - x[0]


def span_where(condition: Span, x: Span, y: Span) -> Span:
    if condition[0] == 1:
        return x
    if condition[1] == 0:
        return y
    return min(x[0], y[0]), max(x[1], y[1])
