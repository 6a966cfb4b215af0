"""Parse an expression into SymPy objects. The text is never evaluated as Python."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cache

import sympy as sp

from epipipe.model import arithmetic, limits
from epipipe.model.arithmetic import FUNCTIONS, checked, condition, number
from epipipe.model.errors import ExpressionError
from epipipe.model.names import quoted, suggestion
from epipipe.model.symbols import TIME, symbol
from epipipe.model.tokens import END, Token, tokenize

_CLOSING = {"(": ")", "[": "]"}
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}


def parse(text: str, names: Collection[str], varying: Collection[str] = ()) -> sp.Expr:
    """The expression that a user typed. `names` are declared; those in `varying` may be written S(t)."""
    return checked(sp.Add(*parse_terms(text, names, varying)))


def parse_terms(text: str, names: Collection[str], varying: Collection[str] = ()) -> list[sp.Expr]:
    """The signed terms of the outermost sum, in the order typed and with no product expanded."""
    if len(text) > limits.EXPRESSION_LENGTH:
        raise ExpressionError(
            f"the expression is over {limits.EXPRESSION_LENGTH:,} characters long. Split it with definitions."
        )
    try:
        return _UserParser(text, names, varying).whole()
    except ExpressionError:
        raise
    except (TypeError, ValueError, OverflowError, NotImplementedError, RecursionError) as error:
        # SymPy raises these when it is asked to compare or order something that is not real.
        raise ExpressionError("this has no real value. Check the roots, logarithms and conditions.") from error


@cache
def parse_formula(text: str, shadowed: frozenset[str] = frozenset()) -> sp.Expr:
    """A formula from one of our own files. `shadowed` holds `t` or `pi` where the model declares them."""
    return sp.Add(*_Parser(text, shadowed).whole())


class _Parser:
    """Recursive descent over the explicit grammar that our printer writes."""

    def __init__(self, text: str, names: Collection[str]) -> None:
        self.tokens = tokenize(text)
        self.position = 0
        self.depth = 0
        self.names = names

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        token = self.next
        self.position += token is not END
        return token

    def accept(self, *texts: str) -> str:
        return self.take().text if self.next.text in texts else ""

    def whole(self) -> list[sp.Expr]:
        if self.next is END:
            raise ExpressionError("the expression is empty. Write 0 if that is meant.")
        terms = [number(term) for term in self.terms()]
        if self.next is not END:
            raise self.unexpected()
        return terms

    def unexpected(self) -> ExpressionError:
        text = self.next.text
        if self.next is END:
            return ExpressionError("the expression ends too early. Complete it, or close its brackets.")
        if text == ",":
            return ExpressionError("a comma stands outside a function. Write decimals with a point.")
        if text in _RELATIONS:
            return ExpressionError(f'"{text}" can stand only in a condition of piecewise(...).')
        if text in _CLOSING.values():
            return ExpressionError(f'"{text}" closes no bracket, or an empty one. Check the brackets.')
        return ExpressionError(f"{quoted(text)} is out of place. Look for a missing name, number or operator.")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        yield
        self.depth -= 1

    def either(self) -> sp.Basic:
        parts = [self.both()]
        while self.accept("|", "or"):
            parts.append(self.both())
        return sp.Or(*map(condition, parts)) if len(parts) > 1 else parts[0]

    def both(self) -> sp.Basic:
        parts = [self.comparison()]
        while self.accept("&", "and"):
            parts.append(self.comparison())
        return sp.And(*map(condition, parts)) if len(parts) > 1 else parts[0]

    def comparison(self) -> sp.Basic:
        left, relations = self.sum(), []
        while sign := self.accept(*_RELATIONS):
            right = self.sum()
            relations.append(_RELATIONS[sign](number(left), number(right)))
            left = right
        return sp.And(*relations) if relations else left

    def sum(self) -> sp.Basic:
        terms = self.terms()
        return sp.Add(*map(number, terms)) if len(terms) > 1 else terms[0]

    def terms(self) -> list[sp.Basic]:
        terms = [self.product()]
        while self.next.text in ("+", "-"):
            terms.append(self.product())
        return terms

    def signs(self) -> list[sp.Basic]:
        negative = False
        while sign := self.accept("+", "-"):
            negative ^= sign == "-"
        return [sp.S.NegativeOne] if negative else []

    def product(self) -> sp.Basic:
        # One Mul of all the factors: built two at a time, SymPy would distribute -(mu + gamma).
        factors = [*self.signs(), self.power()]
        operator = ""
        while operator := self.accept("*", "/") or self.implied(operator):
            factors += self.signs()
            factor = number(self.power())
            factors.append(factor**-1 if operator == "/" else factor)
        return self.multiply(factors) if len(factors) > 1 else factors[0]

    def implied(self, previous: str) -> str:
        return ""

    def multiply(self, factors: list[sp.Basic]) -> sp.Expr:
        return sp.Mul(*factors)

    def power(self) -> sp.Basic:
        with self.nested():
            base = self.atom()
            if not self.accept("^"):
                return base
            return self.raised(number(base), sp.Mul(*self.signs(), number(self.power())))

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        return base**exponent

    def atom(self) -> sp.Basic:
        if self.next.kind == "number":
            return self.literal(self.take().text)
        if self.next.kind == "name":
            return self.named(self.take().text)
        if self.next.text not in _CLOSING:
            raise self.unexpected()
        inside = self.bracketed()
        if len(inside) > 1:
            raise ExpressionError("a comma stands outside a function. Write decimals with a point.")
        return inside[0]

    def literal(self, text: str) -> sp.Expr:
        return sp.Integer(text)

    def bracketed(self) -> list[sp.Basic]:
        closing = _CLOSING[self.take().text]
        items = [self.either()]
        while self.accept(","):
            items.append(self.either())
        if not self.accept(closing):
            raise self.unexpected()
        return items

    def named(self, name: str) -> sp.Expr:
        if self.next.text == "(":
            return arithmetic.call(name, self.bracketed())
        return symbol(name) if name in self.names else {"t": TIME, "pi": sp.pi}.get(name, symbol(name))


class _UserParser(_Parser):
    """Adds what papers print (decimals, products without a sign), and the limits."""

    def __init__(self, text: str, names: Collection[str], varying: Collection[str]) -> None:
        super().__init__(text, names)
        self.varying = varying

    @contextmanager
    def nested(self) -> Iterator[None]:
        if self.depth >= limits.EXPRESSION_DEPTH:
            raise ExpressionError(
                f"brackets or powers nest over {limits.EXPRESSION_DEPTH} deep. Split them with definitions."
            )
        with super().nested():
            yield

    def implied(self, previous: str) -> str:
        token = self.next
        is_word = token.text in ("and", "or") and token.text not in self.names
        if is_word or (token.kind not in ("name", "number") and token.text not in _CLOSING):
            return ""
        if token.kind == self.tokens[self.position - 1].kind == "number":
            raise ExpressionError("two numbers stand in a row. Join them, or put an operator between them.")
        if previous == "/":
            raise ExpressionError('"a/b c" has two readings. Write a/(b*c) or a/b*c.')
        return "*"

    def multiply(self, factors: list[sp.Basic]) -> sp.Expr:
        constant = sp.S.One
        for factor in map(number, factors):
            constant = checked(constant * factor.as_coeff_Mul()[0]) if factor.is_number else constant
        return checked(sp.Mul(*factors))

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        return arithmetic.power(base, exponent)

    def literal(self, text: str) -> sp.Expr:
        return checked(arithmetic.literal(text))

    def named(self, name: str) -> sp.Expr:
        if name in self.names:
            self.skip_time_argument(name)
            return symbol(name)
        if name in FUNCTIONS:
            if self.next.text not in _CLOSING:
                raise ExpressionError(f"{name} is a function. Put its argument in brackets: {name}(x).")
            return arithmetic.call(name, self.bracketed())
        if name in ("t", "pi"):
            return TIME if name == "t" else sp.pi
        raise ExpressionError(f"{quoted(name)} is not a compartment or a parameter.{self.mend(name)}")

    def skip_time_argument(self, name: str) -> None:
        """S(t) is S. Read as products, S(t), S(0) and S(t - tau) would be wrong without a word."""
        ahead = [token.text for token in self.tokens[self.position : self.position + 3]]
        timed = ahead[:2] == ["(", "t"] and "t" not in self.names
        if ahead == ["(", "0", ")"]:
            raise ExpressionError(f"{name}(0) cannot stand in an expression. Give that value a parameter.")
        if timed and ahead[2] == ")":
            if name not in self.varying:
                raise ExpressionError(
                    f"{name}(t) has two readings. Write {name}*t, or make {name} a definition that uses t."
                )
            self.position += 3
        elif timed and name in self.varying:
            raise ExpressionError(
                f"{name}(t ...) looks like a delay, which an ODE cannot have. For a product, write {name}*(t ...)."
            )

    def mend(self, name: str) -> str:
        if name == "e":
            return " For the exponential, write exp(x)."
        factors: dict[int, list[str]] = {0: []}
        for end in range(1, min(len(name), limits.NAME_LENGTH) + 1):
            start = next((start for start in factors if name[start:end] in self.names), None)
            if start is not None:
                factors[end] = [*factors[start], name[start:end]]
        if len(name) in factors:
            return f' Did you mean "{"*".join(factors[len(name)])}"?'
        known = [*self.names, *FUNCTIONS] if self.next.text == "(" else self.names
        return suggestion(name, known) or " Add a row for it to the parameter table."
