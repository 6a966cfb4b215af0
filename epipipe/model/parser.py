"""Parse an expression into SymPy objects. The text is never evaluated as Python."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

import sympy as sp

from epipipe.model import arithmetic, limits
from epipipe.model.arithmetic import checked, number
from epipipe.model.endings import NUMBER, number_or_factor, without_ending
from epipipe.model.errors import ExpressionError
from epipipe.model.grammar import CLOSING, Grammar
from epipipe.model.names import listed, quoted
from epipipe.model.phrases import phrase
from epipipe.model.scope import Scope
from epipipe.model.shorthand import deepest_bracket, end_of_bracket, with_arguments_bracketed, with_decimal_commas_read
from epipipe.model.symbols import TIME, symbol
from epipipe.model.tokens import Token, tokenize
from epipipe.model.words import CALLS, Words

_LARGEST_CALL = limits.EXPANDED_SIZE // 10


@dataclass
class Parsed:
    """The signed terms of the outermost sum, in the order typed and with no product expanded."""

    terms: list[sp.Expr] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    forms: set[tuple[str, bool]] = field(default_factory=set)
    tokens_read: int = 0


def parse(text: str, names: Collection[str], varying: Collection[str] = ()) -> sp.Expr:
    """The expression that a user typed. `names` are declared; those in `varying` may be written S(t)."""
    return parse_in(text, Scope(frozenset(names), frozenset(varying)))


def parse_in(text: str, scope: Scope) -> sp.Expr:
    return checked(sp.Add(*read_expression(text, scope).terms))


def parse_terms(text: str, names: Collection[str], varying: Collection[str] = ()) -> list[sp.Expr]:
    return read_expression(text, Scope(frozenset(names), frozenset(varying))).terms


def read_expression(text: str, scope: Scope) -> Parsed:
    parsed = Parsed()
    try:
        parsed.terms = _UserParser(text, scope, parsed).whole()
    except ExpressionError:
        raise
    except (TypeError, ValueError, OverflowError, NotImplementedError, RecursionError) as error:
        # SymPy raises these when it is asked to compare or order something that is not real.
        raise ExpressionError("this has no real value. Check the roots, logarithms and conditions.") from error
    return parsed


def mentioned_names(text: str, scope: Scope) -> frozenset[str]:
    """The declared names in an expression. None, if its words cannot be read."""
    try:
        return frozenset(token.text for token in _tokens(text, scope, Parsed())) & scope.declared
    except ExpressionError:
        return frozenset()


@cache
def parse_formula(text: str, shadowed: frozenset[str] = frozenset()) -> sp.Expr:
    """A formula from one of our own files. `shadowed` holds `t` or `pi` where the model declares them."""
    return sp.Add(*Grammar(tokenize(text), shadowed).whole())


def _tokens(text: str, scope: Scope, parsed: Parsed) -> list[Token]:
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ExpressionError(
            f"the expression is over {limits.EXPRESSION_LENGTH:,} characters long. Split it with definitions."
        )
    formula, notices = without_ending(text)
    parsed.notices += notices
    tokens = Words(tokenize(formula), scope, forms=parsed.forms, notices=parsed.notices).resolved()
    # The next step reads each bracket to its end, which takes long where thousands nest.
    if deepest_bracket(tokens) > 2 * limits.EXPRESSION_DEPTH:
        raise _too_deep()
    tokens = with_arguments_bracketed(with_decimal_commas_read(tokens, scope, parsed.notices), scope)
    parsed.tokens_read += len(tokens)
    if parsed.tokens_read > limits.EXPANDED_SIZE:
        raise _too_large()
    return tokens


def _size(value: sp.Basic) -> int:
    """The number of its parts, counted no further than one past the limit."""
    return sum(1 for _ in islice(sp.preorder_traversal(value), _LARGEST_CALL + 1))


def _too_deep() -> ExpressionError:
    return ExpressionError(f"brackets or powers nest over {limits.EXPRESSION_DEPTH} deep. Split them with definitions.")


def _too_large() -> ExpressionError:
    return ExpressionError("with its functions written out, this is too large. Simplify it.")


class _UserParser(Grammar):
    """Adds what papers print (decimals, products without a sign, functions), and the limits."""

    def __init__(self, text: str, scope: Scope, parsed: Parsed) -> None:
        super().__init__(_tokens(text, scope, parsed), scope.names)
        self.scope, self.parsed = scope, parsed
        self.arguments: Mapping[str, sp.Expr] = {}
        self.callers: tuple[str, ...] = ()

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self.depth >= limits.EXPRESSION_DEPTH:
            raise _too_deep()
        with super().nested():
            yield

    def implied(self, previous: str) -> str:
        token, before = self.next, self.tokens[self.position - 1]
        is_word = token.text in ("and", "or") and token.text not in self.names
        if is_word or (token.kind not in ("name", "joined", "number") and token.text not in CLOSING):
            return ""
        if token.kind == before.kind == "number":
            raise ExpressionError("two numbers stand in a row. Join them, or put an operator between them.")
        self.refuse_equation_number()
        self.refuse_lost_layout()
        if previous == "/":
            raise ExpressionError('"a/b c" has two readings. Write a/(b*c) or a/b*c.')
        return "*"

    def refuse_equation_number(self) -> None:
        token, before = self.next, self.tokens[self.position - 1]
        ahead = self.tokens[self.position : self.position + 6]
        if token.gap > 1 and ahead[1].kind == "end" and re.fullmatch(r"[1-9]\d?(\.\d\d?)?", token.text):
            raise number_or_factor(token.text, token.text)
        written = "".join(item.text for item in ahead).replace("{", "(").replace("}", ")")
        found = re.match(NUMBER, written)
        if not found or before.text in CALLS or before.kind == "number":
            return
        is_last = found[0] == written
        is_plain_number = ahead[1].kind == "number" and ahead[2].text in CLOSING.values()
        follows_a_name = before.kind != "operator"
        if (is_plain_number and (token.gap or follows_a_name)) or (is_last and (token.gap or "." in found[0])):
            raise number_or_factor(found[0], found[0])

    def refuse_lost_layout(self) -> None:
        """A PDF's text has μI 2 for μI², β 1 for β₁, and βSI N for βSI over N."""
        before, token, after = self.tokens[self.position - 1 : self.position + 2]
        ends_the_term = after.kind == "end" or after.text in ("+", "-", *CLOSING.values())
        if token.kind == "number" and after.text not in ("^", "pi"):
            if ends_the_term or re.fullmatch(r"\d\d?", token.text):
                shown = token.text[:30]
                raise ExpressionError(
                    f"the {shown} after {quoted(before.text)} could be a power, an index, a denominator, an "
                    f"equation's number or a factor. Write ^{shown}, _{shown}, /{shown} or *{shown}, or remove it."
                )
        elif token.gap and ends_the_term and re.fullmatch(r"N(_?\w)?", token.text) and before.kind == "joined":
            if {before.text, self.tokens[self.position - 2].text} <= self.scope.varying:
                raise ExpressionError(
                    f"{token.text} could be a denominator that has lost its bar. Write /{token.text} or *{token.text}."
                )
        elif before.kind == "number" and token.kind == "name" and not token.gap:
            letter = re.search(r"([eE])[-+]", before.text)
            if letter and letter[1] in self.names:
                raise ExpressionError(
                    f"in {quoted(before.text + token.text)}, {letter[1]} could be a name or a power of ten. "
                    f"Put spaces round the sign, or write {before.text[:30]}*{token.text}."
                )

    def multiply(self, factors: list[sp.Basic]) -> sp.Expr:
        constant, factors = sp.S.One, [_as_factor(factor) for factor in factors]
        for factor in map(number, factors):
            constant = checked(constant * factor.as_coeff_Mul()[0]) if factor.is_number else constant
        return checked(sp.Mul(*factors))

    def exponent(self) -> sp.Expr:
        exponent = super().exponent()
        if self.next.kind == "joined":
            raise ExpressionError('"a^bc" has two readings. Write a^(b*c) or a^b*c.')
        return exponent

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if exponent == 0 and base.is_Symbol and not self.callers:
            raise ExpressionError(f"{base}^0 would be 1. If the 0 is a label, write {base}_0 and give it a row.")
        return arithmetic.power(base, exponent)

    def literal(self, text: str) -> sp.Expr:
        return checked(arithmetic.literal(text))

    def atom(self) -> sp.Basic:
        return self.named(self.take().text) if self.next.kind == "joined" else super().atom()

    def named(self, name: str) -> sp.Expr:
        if name in self.arguments:
            self.skip_time()
            return self.arguments[name]
        if name in self.scope.functions and (name not in self.names or self.is_called(name)):
            return self.applied(name)
        if name in self.names:
            self.skip_arguments(name)
            return symbol(name)
        if name in ("e", "exp") and self.accept("^"):
            return self.exponential()
        if name in CALLS:
            if self.next.text not in CLOSING:
                raise ExpressionError(f"{name} is a function. Put its argument in brackets: {name}(x).")
            return _built_in(name, self.bracketed())
        if name in ("t", "pi"):
            return TIME if name == "t" else sp.pi
        raise ExpressionError(f'"{name}" is out of place. Look for a missing name, number or operator.')

    def exponential(self) -> sp.Expr:
        is_bracketed = self.next.text in CLOSING
        exponent = self.exponent()
        if not is_bracketed and self.next.kind == "name":
            raise ExpressionError('"e^a b" has two readings. Write e^(a*b) or e^a*b.')
        return arithmetic.call("exp", [exponent])

    def is_called(self, name: str) -> bool:
        """With `λ(I): ...` declared, λ(J) is a call, and λ(1 - p) could be one, or a product."""
        if self.next.text not in CLOSING:
            return False
        inside = self.inside_brackets()
        has_comma = any(token.text == "," for token in inside)
        if not has_comma and not any(token.text in self.scope.varying | {*self.arguments} for token in inside):
            if [token.text for token in inside] == ["t"]:
                return False
            if any(token.kind == "name" for token in inside):
                raise ExpressionError(
                    f"{name}(...) has two readings, since {name} is a function. For a product, write {name}*(...)."
                )
        return True

    def applied(self, name: str) -> sp.Expr:
        function = self.scope.functions[name]
        values = [number(value) for value in self.bracketed()] if self.next.text in CLOSING else []
        if len(values) != len(function.arguments):
            raise ExpressionError(f"{name} is a function. Write it like {name}({', '.join(function.arguments)}).")
        if name in self.callers:
            raise ExpressionError(f"{listed(self.callers)} cannot be defined in a circle. Break it.")
        if name in self.names and [str(value) for value in values] == list(function.arguments):
            return symbol(name)
        body = _UserParser(function.body, self.scope.with_names(function.arguments), self.parsed)
        body.arguments = dict(zip(function.arguments, values, strict=True))
        body.callers, body.depth = (*self.callers, name), self.depth
        if body.arguments.get("t", TIME) != TIME and self.scope.varying & mentioned_names(function.body, body.scope):
            raise _delay(name)
        # Counted beforehand too, since SymPy may expand a polynomial in t to learn its sign.
        sizes = {argument: _size(value) for argument, value in body.arguments.items()}
        if sum(sizes.get(token.text, 0) for token in body.tokens) > _LARGEST_CALL:
            raise _too_large()
        value = sp.Add(*body.whole())
        if _size(value) > _LARGEST_CALL:
            raise _too_large()
        return value

    def inside_brackets(self) -> list[Token]:
        """The tokens within the bracket that opens next."""
        return self.tokens[self.position + 1 : end_of_bracket(self.tokens, self.position) - 1]

    def skip_time(self) -> None:
        if self.next.text in CLOSING and [token.text for token in self.inside_brackets()] == ["t"]:
            self.position += 3

    def skip_arguments(self, name: str) -> None:
        """S(t) is S, and T(I) is T. Read as products, they, S(0) and S(t - tau) would be wrong without a word."""
        if self.next.text not in CLOSING:
            return
        inside = self.inside_brackets()
        words = [token.text for token in inside]
        is_timed = "t" not in self.names
        if words == ["0"]:
            raise ExpressionError(f"{name}(0) cannot stand in an expression. Give that value a parameter.")
        if is_timed and words == ["t"]:
            if name not in self.scope.varying:
                raise ExpressionError(
                    f"{name}(t) has two readings. Write {name}*t, or make {name} a definition that uses t. "
                    f"For a constant or a control, write {name} alone."
                )
            self.skip_time()
        elif self.are_its_arguments(name, words):
            self.position += len(inside) + 2
        elif is_timed and name in self.scope.varying and _is_shifted_time(words):
            raise _delay(name)

    def are_its_arguments(self, name: str, words: list[str]) -> bool:
        """Whether the bracket only says what a definition depends on. One that could also be a factor is refused."""
        arguments = re.sub(r"(?<=\w) \( t \)", "", " ".join(words)).split(" , ")
        states = {argument for argument in arguments if argument != "t"}
        uses = self.scope.uses.get(name, frozenset()) & self.scope.varying
        written_out = {part for used in uses for part in self.scope.uses.get(used, [used])} & self.scope.varying
        is_attached = not self.next.gap
        call = f"{name}({''.join(words)[:60]})"
        if not states <= self.scope.varying:
            mentioned = self.scope.varying.intersection(words)
            is_of_states = mentioned and mentioned in (uses, written_out) and words[:2] not in (["1", "-"], ["1", "+"])
            if is_attached and is_of_states and self.next.text == "(":
                raise _call_or_product(call, name)
            return False
        parts = [self.scope.uses.get(state, frozenset()) & self.scope.varying for state in states - uses]
        if uses and all(part and part <= uses for part in parts) and (is_attached or len(arguments) > 1):
            self.parsed.notices.append(phrase("{call} was read as the definition {name}.", call=call, name=name))
            return True
        is_compartment = name in self.scope.varying and name not in self.scope.uses
        if states & uses or (is_attached and self.next.text == "(" and not is_compartment):
            raise _call_or_product(call, name)
        return False


def _as_factor(value: sp.Basic) -> sp.Basic:
    """Programs switch a term on with a condition as its factor: beta*(t > 10)."""
    return value if isinstance(value, sp.Expr) else arithmetic.call("piecewise", [sp.S.One, value, sp.S.Zero])


def _is_shifted_time(words: Sequence[str]) -> bool:
    """Whether t is a term of the sum, or starts it."""
    depth = 0
    for index, word in enumerate(words):
        if word in CLOSING:
            depth += 1
        elif word in CLOSING.values():
            depth -= 1
        elif word == "t" and depth == 0:
            is_term = words[index - 1] == "+" and list(words[index + 1 : index + 2]) in ([], ["+"], ["-"])
            if index == 0 or is_term:
                return True
    return False


def _delay(name: str) -> ExpressionError:
    return ExpressionError(
        f"{name}(t ...) looks like a delay, which an ODE cannot have. For a product, write {name}*(t ...)."
    )


def _call_or_product(call: str, name: str) -> ExpressionError:
    return ExpressionError(
        f"{call} has two readings. For a product, write {name}*{call.removeprefix(name)}. "
        f'For a function, write {name} alone, or give "{name}(x): ..." under definitions.'
    )


def _built_in(name: str, arguments: Sequence[sp.Basic]) -> sp.Expr:
    if name in ("pow", "power"):
        if len(arguments) != 2:
            raise ExpressionError(f"{name} takes a base and an exponent. Write it like {name}(I, 2).")
        return arithmetic.power(number(arguments[0]), number(arguments[1]))
    if name in ("ifelse", "where"):
        if len(arguments) != 3:
            raise ExpressionError(f"{name} takes a condition and two values. Write it like {name}(t < 10, a, b).")
        return arithmetic.call("piecewise", [arguments[1], arguments[0], arguments[2]])
    return arithmetic.call(name, arguments)
