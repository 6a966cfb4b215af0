"""Turn parsed expressions into fast functions, and put exact values into them.

The generated source holds only our own variable names, integers and operators, never a user's text.
`lambdify` does the same job, but takes seconds on a large Jacobian and has no complex step.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath
import numpy as np
import sympy as sp
from numpy.typing import NDArray

from epipipe.model import limits
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError
from epipipe.model.printing import to_text

Array = NDArray[Any]
Functions = Mapping[str, Callable[..., Any]]
DIGITS = 60
_ELEMENTARY = ("exp", "log", "sin", "cos", "tanh")
_CHOICES: Functions = {"abs": abs, "min": min, "max": max, "where": lambda when, a, b: a if when else b}
_SCALARS: Functions = {name: getattr(math, name) for name in _ELEMENTARY} | dict(_CHOICES)
# A solver may step a hair below zero, where I^1.5 has no real value.
_SCALARS = {**_SCALARS, "power": lambda x, y: (x if y % 1 == 0 else max(x, 0.0)) ** y, "number": lambda p, q: p / q}
_PRECISE: Functions = {name: getattr(mpmath, name) for name in (*_ELEMENTARY, "power")} | dict(_CHOICES)
_PRECISE = {**_PRECISE, "number": lambda p, q: mpmath.mpf(p) / q}
_ARRAYS: Functions = {name: getattr(np, name) for name in (*_ELEMENTARY, "power", "where")} | {
    "abs": lambda x: np.where(np.real(x) < 0, -x, x),
    "min": np.minimum,
    "max": np.maximum,
    "number": lambda p, q: np.float64(p / q),
}


class Compiled:
    """Several expressions as one function of `arguments`, with shared parts computed once."""

    def __init__(self, expressions: Sequence[sp.Expr], arguments: Sequence[sp.Symbol]) -> None:
        self.size = len(expressions)
        self._names: dict[sp.Basic, str] = {argument: f"a{index}" for index, argument in enumerate(arguments)}
        self._constants: list[str] = []
        self._lines: list[str] = []
        signature = ", ".join(f"a{index}" for index in range(len(arguments)))
        self._filled = [index for index, expression in enumerate(expressions) if expression != 0]
        results = ", ".join([self._emit(sp.S(expression)) for expression in expressions])
        body = "".join(f"    {line}\n" for line in self._lines)
        source = "".join(self._constants) + f"def function({signature}):\n{body}    return [{results}]\n"
        self.operations = len(self._lines)
        self._code = compile(source, "<model>", "exec")

    def using(self, functions: Functions) -> Callable[..., list[Any]]:
        """The function over another kind of number. `functions` has `number(p, q)`, `exp` and so on."""
        namespace: dict[str, Any] = {"__builtins__": {}, **functions}
        exec(self._code, namespace)
        function: Callable[..., list[Any]] = namespace["function"]
        return function

    @cached_property
    def _on_arrays(self) -> Callable[..., list[Any]]:
        return self.using(_ARRAYS)

    @cached_property
    def _on_scalars(self) -> Callable[..., list[Any]]:
        return self.using(_SCALARS)

    def __call__(self, *arguments: Any) -> Array:
        """One row for each expression, over arrays that may be complex. What is undefined is NaN or inf."""
        arrays = [np.asarray(argument) + 0.0 for argument in arguments]
        with np.errstate(all="ignore"):
            values = self._on_arrays(*arrays)
        shape = np.broadcast_shapes(*{array.shape for array in arrays})
        result = np.zeros((self.size, *shape), np.result_type(float, *{array.dtype for array in arrays}))
        for index in self._filled:
            result[index] = values[index]
        return result

    def scalars(self, *arguments: float) -> Any:
        """The same for Python floats, some twenty times faster."""
        try:
            return self._on_scalars(*arguments)
        except (ArithmeticError, ValueError):
            return self(*arguments)

    def precise(self, *arguments: Any) -> list[Any]:
        """The same at mpmath's working precision."""
        try:
            values = self.using(_PRECISE)(*map(precise, arguments))
        except (ArithmeticError, TypeError):
            values = [mpmath.mpf(value) for value in self(*map(float, arguments))]
        return [value if isinstance(value, mpmath.mpf) else mpmath.nan for value in values]

    def _emit(self, node: sp.Basic) -> str:
        if node not in self._names:
            if node.is_Rational or node.is_NumberSymbol:
                value = node if node.is_Rational else sp.Rational(str(node.evalf(2 * DIGITS)))
                self._names[node] = f"c{len(self._constants)}"
                self._constants.append(f"{self._names[node]} = number({int(value.p)}, {int(value.q)})\n")
            else:
                self._names[node] = self._assign(self._source(node))
        return self._names[node]

    def _assign(self, source: str) -> str:
        name = f"v{len(self._lines)}"
        self._lines.append(f"{name} = {source}")
        return name

    def _source(self, node: sp.Basic) -> str:
        if node.is_Symbol:
            raise KeyError(f"{node} is not an argument")
        if node in (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            return f"{self._emit(sp.S.One)} / {self._emit(sp.S.Zero)}"
        if node.is_Pow and node.exp.is_Integer:
            base, power = self._emit(node.base), abs(int(node.exp))
            product = "*".join([base] * power) if power <= 3 else f"{base}**{power}"
            return product if node.exp > 0 else f"{self._emit(sp.S.One)} / ({product})"
        if isinstance(node, sp.Piecewise):
            source = self._emit(node.args[-1].expr)
            for value, when in node.args[-2::-1]:
                source = self._assign(f"where({self._emit(when)}, {self._emit(value)}, {source})")
            return source
        if isinstance(node, sp.Not | sp.ITE):
            return self._emit(node.to_nnf())
        parts = [self._emit(argument) for argument in node.args]
        if node.is_Relational:
            return f"{parts[0]} {node.rel_op} {parts[1]}"
        if operator := {sp.Add: " + ", sp.Mul: "*", sp.And: " & ", sp.Or: " | "}.get(node.func):
            while len(parts) > 100:
                parts = [self._assign(operator.join(parts[:100])), *parts[100:]]
            return operator.join(parts)
        name = "power" if node.is_Pow else type(node).__name__.lower()
        if name not in _ARRAYS:
            raise KeyError(f"no function {name}")
        while len(parts) > 2:
            parts = [self._assign(f"{name}({parts[0]}, {parts[1]})"), *parts[2:]]
        return f"{name}({', '.join(parts)})"


def precise(value: Any) -> Any:
    return mpmath.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else mpmath.mpf(value)


def evaluate(expression: sp.Expr, values: Mapping[sp.Symbol, Any]) -> Array:
    """The expression over floats or arrays."""
    symbols = list(symbols_of(expression))
    result: Array = Compiled([expression], symbols)(*(values[item] for item in symbols))[0]
    return result


def evaluate_precisely(expression: sp.Expr, values: Mapping[sp.Symbol, Any]) -> Any:
    """The expression to `DIGITS` digits, or NaN."""
    symbols = list(symbols_of(expression))
    with mpmath.workdps(DIGITS):
        return Compiled([expression], symbols).precise(*(values[item] for item in symbols))[0]


class Substitution:
    """Puts rational values into expressions. `is_exact` turns false if a constant had to be rounded.

    `formulas` stand for symbols that follow one without a value.
    """

    def __init__(
        self, values: Mapping[sp.Symbol, Fraction], formulas: Mapping[sp.Symbol, sp.Expr] | None = None
    ) -> None:
        self._done: dict[sp.Basic, sp.Basic] = {name: sp.Rational(value) for name, value in values.items()}
        self.is_exact = True
        self._done |= {name: self(formula) for name, formula in (formulas or {}).items()}

    def __call__(self, node: sp.Basic) -> sp.Expr:
        if node not in self._done:
            self._done[node] = self._rebuilt(node)
        return self._done[node]

    def _rebuilt(self, node: sp.Basic) -> sp.Basic:
        if node.is_NumberSymbol:
            return self._rounded(node, node)
        if isinstance(node, sp.Piecewise):
            pieces = []
            for value, when in node.args:
                if self(when) != sp.false:
                    pieces.append((self(value), self(when)))
                if self(when) == sp.true:
                    break
            return sp.Piecewise(*pieces)
        parts = [self(part) for part in node.args]
        if node.is_Pow and parts[0] == 0 and parts[1].is_negative:
            raise ComputationError(f"the denominator {to_text(node.base)} is zero at these values. Change one of them.")
        if node.is_Pow and parts[1].is_Rational:
            if parts[1].is_Integer and abs(parts[1]) <= limits.EXPONENT:
                return parts[0] ** parts[1]
            if not parts[0].is_Rational:
                # Apart, since SymPy would take the exact root of the coefficient, at any cost.
                coefficient, rest = parts[0].as_coeff_Mul()
                scale = self._rounded(sp.Pow(abs(coefficient), parts[1], evaluate=False), node)
                return scale * (sp.sign(coefficient) * rest) ** parts[1]
        if (node.is_Pow or type(node).__name__ in _ELEMENTARY) and all(part.is_Rational for part in parts):
            return self._rounded(node.func(*parts, evaluate=False), node)
        return node.func(*parts) if parts else node

    def _rounded(self, constant: sp.Expr, origin: sp.Expr) -> sp.Expr:
        value = evaluate_precisely(constant, {})
        if not abs(value) < 1e300:
            raise ComputationError(f"{to_text(origin)} has no finite real value at these values. Change one of them.")
        if value in (0, 1):
            return sp.Integer(int(value))
        self.is_exact = False
        return sp.Rational(mpmath.nstr(value, 30)) if abs(value) > 1e-300 else sp.S.Zero
