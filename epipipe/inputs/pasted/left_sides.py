"""What stands left of an equals sign: a derivative, a name, or a function with its arguments."""

import re
from typing import NamedTuple

from epipipe.model import limits
from epipipe.model.errors import ExpressionError
from epipipe.model.names import NAME, plain_name, with_label_lowered
from epipipe.model.tokens import plain_signs

LONGEST = 2 * limits.NAME_LENGTH
_X = f"({NAME.pattern})"
_DERIVATIVES = [rf"[d∂]{_X}/[d∂]t", rf"[d∂]/[d∂]t{_X}", rf"{_X}\^?'", rf"∂_t{_X}", rf"d{_X}/dtau"]
_CALLED = re.compile(rf"\(?(?:[dD]iff|D|deriv)\({_X}(?:,t)?\)\)?|{_X}\.diff")


class Head(NamedTuple):
    name: str
    arguments: tuple[str, ...] = ()


def derivative_of(left: str) -> str:
    r"""S for dS/dt, \frac{dS(t)}{dt}, S', \dot{S} or diff(S(t), t). Nothing for any other text."""
    if len(left) > LONGEST:
        return ""
    plain = re.sub(r"\(t\)|\[t\]", "", re.sub(r"\s", "", plain_signs(left)))
    plain = with_label_lowered(re.sub(r"(?<=\w)\[(\w+)\]", r"_\1", plain))
    plain = re.sub(r"(?<=\w)\*(?=[/)']|$)", "_star", plain)
    plain = re.sub(r"'(_\w+)$", r"\1'", plain)
    if found := _CALLED.fullmatch(plain):
        return found[1] or found[2]
    if found := re.fullmatch(rf"D_t {_X}(?:\(t\))?", plain_signs(left).strip()):
        return found[1]
    if re.search(r"\w \w", left.strip()) and "/" not in plain and "\\" not in left:
        return ""
    bare = re.sub(r"[(){}*]", "", plain)
    for pattern in _DERIVATIVES:
        if found := re.fullmatch(pattern, bare):
            return found[1]
    if "_dot" in bare and "_dot" not in left and NAME.fullmatch(bare):
        return bare.replace("_dot", "", 1)
    return ""


def head_of(left: str) -> Head:
    """The name that a definition gives, and its arguments. `λ(t)` has none."""
    plain = plain_signs(left[:LONGEST]).strip()
    found = re.fullmatch(r"([^()]+)\(([^()]+)\)", plain.replace("(t),", ",").replace("(t))", ")"))
    if not found:
        return Head(plain_name(left))
    arguments = tuple(plain_name(part) for part in found[2].split(","))
    if len(set(arguments)) < len(arguments):
        raise ExpressionError("a function names one argument twice. Rename one of them.")
    return Head(plain_name(found[1]), () if arguments == ("t",) else arguments)


def is_left_side(left: str) -> bool:
    if len(left) > LONGEST:
        return False
    try:
        return bool(derivative_of(left) or head_of(left))
    except ExpressionError:
        return bool(re.fullmatch(r"[\w.]+ ?[(\[][\d, :]+[)\]]|[A-Za-z][\w.]*", plain_signs(left).strip()))
