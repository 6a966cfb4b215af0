"""Write an expression so that its sign is plain, if need be under a further inequality."""

from collections.abc import Collection, Iterable, Sequence

import sympy as sp

from epipipe.algebra.forms import is_zero, tidy
from epipipe.model.calculus import symbols_of
from epipipe.theorems.certificates import Formulas
from epipipe.theorems.search.polynomials import by_monomials, cancelled, top_and_bottom
from epipipe.theorems.search.setting import Setting

MOST_ASSUMPTIONS = 2


def _power(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """Its base and whole exponent. To assume the base positive is enough."""
    return (factor.base, factor.exp) if factor.is_Pow and factor.exp.is_Integer else (factor, sp.S.One)


class Signs:
    """`assumed` collects what had to be taken as positive. It stays empty unless `may_assume`."""

    def __init__(self, setting: Setting, may_assume: bool = False) -> None:
        self.setting, self.domain, self.may_assume = setting, setting.domain, may_assume
        self.assumed: dict[sp.Symbol, sp.Expr] = {}

    def assume(self, expression: sp.Expr) -> sp.Symbol:
        for name, known in self.assumed.items():
            if is_zero(known - expression):
                return name
        name = self.setting.fresh(f"assumed{len(self.assumed) + 1}")
        self.assumed[name] = expression
        return name

    def assumptions_in(self, expressions: Iterable[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        used = frozenset().union(*map(symbols_of, expressions))
        return {name: value for name, value in self.assumed.items() if name in used}

    def plain(self, expression: sp.Expr, rewrites: Sequence[Formulas] = ()) -> sp.Expr | None:
        """A form that cannot be negative. Each rewrite puts compartments in terms of what is known not to be."""
        if is_zero(expression):
            return sp.S.Zero
        top, bottom = top_and_bottom(expression)
        side = self.domain.sign(bottom)
        if not side:
            return None
        top, bottom, rewrites = side * top, side * bottom, [{}, *rewrites]
        found = self._rewritten(top, rewrites)
        if found is None and len(rewrites) > 1:
            parts = by_monomials(top, self.setting.model.infected)
            pieces = [self._rewritten(monomial * part, rewrites) for monomial, part in parts.items()]
            found = None if None in pieces else sp.factor_terms(sp.Add(*pieces))
        if found is None and self.may_assume:
            found = self._under_assumptions([top.xreplace(rewrite) for rewrite in rewrites])
        return None if found is None else found / bottom

    def _rewritten(self, polynomial: sp.Expr, rewrites: Sequence[Formulas]) -> sp.Expr | None:
        for rewrite in rewrites:
            form = cancelled(polynomial.xreplace(rewrite))
            if self.domain.sign(form) in (0, 1):
                return form
        return None

    def _under_assumptions(self, forms: Sequence[sp.Expr]) -> sp.Expr | None:
        options = []
        for form in forms:
            parts = by_monomials(form, symbols_of(form) - self.domain.bounds.keys())
            doubtful = {monomial: self._doubtful_factor(part) for monomial, part in parts.items()}
            if None in doubtful.values():
                continue
            needed = {_power(factor)[0] for factor in doubtful.values() if factor != 1}
            if len(needed) <= MOST_ASSUMPTIONS and self._are_about_parameters(needed):
                options.append((len(needed), parts, doubtful))
        if not options:
            return None
        _, parts, doubtful = min(options, key=lambda option: option[0])
        terms = []
        for monomial, part in parts.items():
            factor = doubtful[monomial]
            base, power = _power(factor)
            terms.append(monomial * (part if factor == 1 else tidy(part / factor) * self.assume(base) ** power))
        return sp.factor_terms(sp.Add(*terms))

    def _doubtful_factor(self, coefficient: sp.Expr) -> sp.Expr | None:
        """What must be positive for the coefficient to be: 1 if it is, and None if it is negative."""
        doubtful = sp.S.One
        for factor in sp.Mul.make_args(coefficient):
            doubtful *= self.domain.sign(factor) or factor
        return None if doubtful == -1 else doubtful

    def _are_about_parameters(self, expressions: Collection[sp.Expr]) -> bool:
        return all(symbols_of(expression) <= self.domain.bounds.keys() for expression in expressions)
