"""The grammar of expressions, from tokens to SymPy objects."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import sympy as sp

from epipipe.model import arithmetic
from epipipe.model.arithmetic import condition, number
from epipipe.model.errors import ExpressionError
from epipipe.model.names import quoted
from epipipe.model.symbols import TIME, symbol
from epipipe.model.tokens import END, Token

CLOSING = {"(": ")", "[": "]", "{": "}"}
_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "==": sp.Eq, "!=": sp.Ne}


class Grammar:
    """Recursive descent over the explicit grammar that our printer writes."""

    def __init__(self, tokens: list[Token], names: Collection[str]) -> None:
        self.tokens = tokens
        self.position = 0
        self.depth = 0
        self.names = names

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        token = self.next
        if token is not END:
            self.position += 1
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
        if text in CLOSING.values():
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
            if sign == "-":
                negative = not negative
        return [sp.S.NegativeOne] if negative else []

    def product(self) -> sp.Basic:
        # One Mul of all the factors: built two at a time, SymPy would distribute -(mu + gamma).
        factors = [*self.signs(), self.power()]
        operator = ""
        while operator := self.accept("*", "/") or self.implied(operator):
            factors += self.signs()
            factor = self.power()
            factors.append(number(factor) ** -1 if operator == "/" else factor)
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
            return self.raised(number(base), self.exponent())

    def exponent(self) -> sp.Expr:
        return sp.Mul(*self.signs(), number(self.power()))

    def raised(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        return base**exponent

    def atom(self) -> sp.Basic:
        if self.next.kind == "number":
            return self.literal(self.take().text)
        if self.next.kind == "name":
            return self.named(self.take().text)
        if self.next.text not in CLOSING:
            raise self.unexpected()
        inside = self.bracketed()
        if len(inside) > 1:
            raise ExpressionError("a comma stands outside a function. Write decimals with a point.")
        return inside[0]

    def literal(self, text: str) -> sp.Expr:
        return sp.Integer(text)

    def bracketed(self) -> list[sp.Basic]:
        closing = CLOSING[self.take().text]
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
