"""Print an expression as plain text that the parser reads back.

SymPy's printers write `E`, `Max` and `**`, and would put -p before 1 and I*S before beta.
"""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import sympy as sp


def is_negative_term(term: sp.Expr) -> bool:
    """Whether the term is written with a minus sign."""
    return bool(term.as_coeff_Mul()[0] < 0)


def without_sign(term: sp.Expr) -> sp.Expr:
    """The term without its minus sign, and with no sum multiplied out."""
    coefficient, factors = term.as_coeff_mul()
    if coefficient >= 0:
        return term
    return sp.Mul._from_args([*([] if coefficient == -1 else [-coefficient]), *factors])


class TextPrinter:
    """Gains come before losses, and `compartments` after the other factors, as papers have them."""

    relations = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "==": "==", "!=": "!="}  # noqa: RUF012
    connectives = {sp.And: " & ", sp.Or: " | "}  # noqa: RUF012

    def __init__(self, compartments: Sequence[str] = ()) -> None:
        self.rank = {name: index for index, name in enumerate(compartments)}
        self._printed: dict[sp.Basic, str] = {}

    def __call__(self, expression: sp.Basic) -> str:
        if expression not in self._printed:
            self._printed[expression] = self._print(expression)
        return self._printed[expression]

    def _print(self, expression: sp.Basic) -> str:
        if expression.is_Symbol:
            return self.name(expression.name)
        if expression.is_Add and all(term.as_coeff_Mul()[0].q == 2 for term in expression.args):
            return self.product(sp.Mul._from_args([sp.S.Half, 2 * expression]))
        if expression.is_Add:
            return self.sum(self.ordered_terms(expression))
        if expression.is_Mul or expression.is_Rational or _is_reciprocal(expression):
            return self.product(expression)
        if expression.is_Pow:
            return self.power(expression.base, expression.exp)
        if expression is sp.E:
            return self.function("exp", [sp.S.One])
        if expression is sp.pi:
            return self.name("pi")
        if isinstance(expression, sp.Piecewise):
            return self.piecewise(expression)
        if expression.is_Relational:
            return f"{self(expression.lhs)} {self.relations[expression.rel_op]} {self(expression.rhs)}"
        if expression.func in self.connectives:
            parts = (self(part) if part.is_Relational else self.bracket(self(part)) for part in expression.args)
            return self.connectives[expression.func].join(sorted(parts))
        if isinstance(expression, sp.Not | sp.ITE):
            return self(expression.to_nnf())
        return self.function(type(expression).__name__.lower(), expression.args)

    def ordered_terms(self, expression: sp.Expr) -> list[sp.Expr]:
        def key(term: sp.Expr) -> tuple[bool, bool, int, str]:
            last = max((self.rank.get(item.name, -1) for item in term.free_symbols), default=-1)
            return is_negative_term(term), not term.is_number, last, self(without_sign(term))

        return sorted(sp.Add.make_args(expression), key=key)

    def signed(self, terms: Iterable[sp.Expr]) -> list[str]:
        """Each term with the sign that joins it to the one before."""
        parts: list[str] = []
        for term in terms:
            size = without_sign(term)
            if is_negative_term(term):
                parts.append(("- " if parts else "-") + self.factor(size))
            else:
                parts.append(("+ " if parts else "") + self(size))
        return parts

    def sum(self, terms: Iterable[sp.Expr]) -> str:
        return " ".join(self.signed(terms)) or "0"

    def split(self, expression: sp.Expr) -> tuple[sp.Rational, list[sp.Expr], list[sp.Expr]]:
        """The coefficient, and the factors above and below the line in the order of printing."""
        coefficient, factors = expression.as_coeff_mul()

        def key(factor: sp.Expr) -> tuple[int, bool, str]:
            base = factor.as_base_exp()[0]
            return self.rank.get(base.name, -1) if base.is_Symbol else -1, not base.is_Atom, self(factor)

        above = [factor for factor in factors if not _is_reciprocal(factor)]
        below = [sp.Pow(factor.base, -factor.exp) for factor in factors if _is_reciprocal(factor)]
        return coefficient, sorted(above, key=key), sorted(below, key=key)

    def product(self, expression: sp.Expr) -> str:
        coefficient, above, below = self.split(expression)
        top, bottom = [*map(self.factor, above)], [*map(self.factor, below)]
        if abs(coefficient.p) != 1 or not above:
            top.insert(0, str(abs(coefficient.p)))
        if coefficient.q != 1:
            bottom.insert(0, str(coefficient.q))
        text = ("-" if coefficient < 0 else "") + "*".join(top)
        # Read back, 2*(a + b) would be multiplied out.
        if len(bottom) < 2 or (len(below) == 1 and below[0].is_Add):
            return "/".join([text, *bottom])
        return f"{text}/({'*'.join(bottom)})"

    def factor(self, expression: sp.Expr) -> str:
        return self.bracket(self(expression)) if expression.is_Add else self(expression)

    def tight(self, expression: sp.Expr) -> str:
        """The expression, in brackets unless it can be the base of a power as it is."""
        bare = expression.is_Symbol or expression is sp.pi or (expression.is_Integer and expression >= 0)
        return self(expression) if bare else self.bracket(self(expression))

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        return f"sqrt({self(base)})" if exponent == sp.S.Half else f"{self.tight(base)}^{self.tight(exponent)}"

    def name(self, name: str) -> str:
        return name

    def bracket(self, text: str) -> str:
        return f"({text})"

    def function(self, name: str, arguments: Sequence[sp.Basic]) -> str:
        return f"{name}({', '.join(map(self, arguments))})"

    def piecewise(self, expression: sp.Piecewise) -> str:
        return self.function("piecewise", [part for piece in expression.args for part in piece.args][:-1])


class DecimalPrinter(TextPrinter):
    """For people to read: 0.35 and not 7/20."""

    def product(self, expression: sp.Expr) -> str:
        coefficient, factors = expression.as_coeff_mul()
        if coefficient.q < 10 or 10**30 % coefficient.q:
            return super().product(expression)
        number = f"{Decimal(int(coefficient.p)) / Decimal(int(coefficient.q)):g}"
        rest = self.factor(sp.Mul(*factors)) if factors else "1"
        return number + (rest[1:] if rest == "1" or rest.startswith("1/") else f"*{rest}")


def _is_reciprocal(factor: sp.Basic) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Rational and factor.exp < 0)


def to_text(expression: sp.Basic) -> str:
    return TextPrinter()(expression)
