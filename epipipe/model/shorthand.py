"""Write out what print leaves to convention: 0,5 for 0.5, cos 2πt for cos(2πt), and sin²x for (sin x)²."""

import re
from collections.abc import Sequence

from epipipe.model.errors import ExpressionError
from epipipe.model.grammar import CLOSING
from epipipe.model.names import quoted
from epipipe.model.phrases import phrase
from epipipe.model.scope import Scope
from epipipe.model.tokens import Token
from epipipe.model.words import CALLS

_OF_AN_ANGLE = frozenset(["sin", "cos", "tanh"])
_OF_ONE_ARGUMENT = _OF_AN_ANGLE | {"exp", "log", "ln", "sqrt", "abs"}
_OPEN, _CLOSE = Token("operator", "("), Token("operator", ")")


def end_of_bracket(tokens: Sequence[Token], start: int) -> int:
    """The place after the bracket that opens at `start`, or that of the last token if it never closes."""
    depth = 0
    for place in range(start, len(tokens)):
        if tokens[place].text in CLOSING:
            depth += 1
        elif tokens[place].text in CLOSING.values():
            depth -= 1
        if depth == 0:
            return place + 1
    return len(tokens) - 1


def deepest_bracket(tokens: Sequence[Token]) -> int:
    depth = deepest = 0
    for token in tokens:
        if token.text in CLOSING:
            depth += 1
            deepest = max(deepest, depth)
        elif token.text in CLOSING.values():
            depth = max(depth - 1, 0)
    return deepest


def with_decimal_commas_read(tokens: Sequence[Token], scope: Scope, notices: list[str]) -> list[Token]:
    """A comma between figures is a decimal mark wherever it cannot part a function's arguments."""
    with_arguments = (CALLS - _OF_ONE_ARGUMENT) | scope.functions.keys()
    read: list[Token] = []
    holds_arguments = [False]
    for token in tokens:
        if token.text in CLOSING:
            holds_arguments.append(bool(read) and read[-1].text in with_arguments)
        elif token.text in CLOSING.values() and len(holds_arguments) > 1:
            holds_arguments.pop()
        follows_a_comma = len(read) > 1 and read[-1].text == "," and not read[-1].gap and not token.gap
        if follows_a_comma and token.kind == "number" and read[-2].text.isdigit() and not holds_arguments[-1]:
            whole, part = read[-2].text, token.text
            if "." in part or (re.fullmatch(r"[1-9]\d{0,2}", whole) and re.fullmatch(r"\d{3}", part)):
                raise ExpressionError(
                    f"in {quoted(f'{whole},{part}')}, the comma could part decimals or thousands. "
                    "Write decimals with a point, and thousands with no mark."
                )
            notices.append(phrase("A comma between figures was read as a decimal point."))
            read[-2:] = [read[-2]._replace(text=f"{whole}.{part}")]
        else:
            read.append(token)
    return read


def with_arguments_bracketed(tokens: Sequence[Token], scope: Scope) -> list[Token]:
    """Each function with its argument in brackets, and its power after them."""
    read = list(tokens)
    # From the last, so that the argument of each has been written out.
    for place in reversed(range(len(read) - 1)):
        name = read[place].text
        if name not in _OF_AN_ANGLE | {"log", "ln"} or name in scope.declared:
            continue
        start = _end_of_factor(read, place) if read[place + 1].text == "^" else place + 1
        power = read[place + 1 : start]
        if power and not re.fullmatch(r"\^\(?[1-9]\d?\)?", "".join(token.text for token in power)):
            raise ExpressionError(f"this power of {name} could be its inverse. Write a power like {name}(x)^n.")
        end = _end_of_argument(read, start, name, scope)
        if end > start:
            is_bracketed = read[start].text in CLOSING and end == end_of_bracket(read, start)
            argument = read[start:end] if is_bracketed else [_OPEN, *read[start:end], _CLOSE]
            read[place + 1 : end] = [*argument, *power]
    return read


def _end_of_factor(tokens: Sequence[Token], start: int) -> int:
    """The place after a name, a number or a bracket with its power. `start` itself, if none stands there."""
    end = start
    while tokens[end].text in CLOSING or tokens[end].kind in ("name", "joined", "number"):
        end = end_of_bracket(tokens, end) if tokens[end].text in CLOSING else end + 1
        if tokens[end].text != "^":
            break
        end += 1
    return end


def _end_of_argument(tokens: Sequence[Token], start: int, name: str, scope: Scope) -> int:
    """An angle runs up to the factor that holds t, and any other argument is one factor. The rest is refused."""
    ends = [start]
    while tokens[ends[-1]].text not in CALLS and (end := _end_of_factor(tokens, ends[-1])) > ends[-1]:
        if tokens[end - 1].text in scope.varying and [token.text for token in tokens[end : end + 3]] == [*"(t)"]:
            end += 3
        ends.append(end)
        if any(token.text == "t" for token in tokens[ends[-2] : end]):
            break
    if len(ends) == 1:
        return start
    last, following = ends[-1], tokens[ends[-1]]
    texts = [token.text for token in tokens[start:last]]
    is_angle = name in _OF_AN_ANGLE and "t" in texts and scope.varying.isdisjoint(texts)
    if tokens[start].text in CLOSING:
        # \frac has brought brackets that the page does not show, as in \cos\frac{2\pi}{365}t.
        first = end_of_bracket(tokens, start)
        is_fraction = texts[1:2] == ["("] and tokens[end_of_bracket(tokens, start + 1)].text == "/"
        if not (is_angle and is_fraction and tokens[start].gap and len(ends) > 2):
            return first
    goes_on = following.text == "/" or (_end_of_factor(tokens, last) > last and following.text not in CALLS)
    if is_angle and following.text in scope.varying:
        return last
    if goes_on or (following.text == "*" and not is_angle) or (len(ends) > 2 and not is_angle):
        raise ExpressionError(f"it is not clear where the argument of {name} ends. Put it in brackets: {name}(x).")
    return last
