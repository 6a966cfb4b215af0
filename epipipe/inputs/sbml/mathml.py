"""Between libSBML's syntax trees and our expressions."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import libsbml
import sympy as sp

from epipipe.model import arithmetic, limits
from epipipe.model.errors import ExpressionError
from epipipe.model.scenario import exact
from epipipe.model.symbols import TIME

Node = Any
_DEEPEST = 200
_AVOGADRO = sp.Rational("6.02214179e23")


def _kinds(prefix: str, names: Mapping[str, Any]) -> dict[int, Any]:
    return {getattr(libsbml, prefix + name): value for name, value in names.items()}


_FUNCTIONS = _kinds(
    "AST_FUNCTION_", {name.upper(): name for name in ("exp", "ln", "sin", "cos", "tanh", "abs", "min", "max")}
)
_RELATIONS = _kinds(
    "AST_RELATIONAL_", {"LT": sp.Lt, "LEQ": sp.Le, "GT": sp.Gt, "GEQ": sp.Ge, "EQ": sp.Eq, "NEQ": sp.Ne}
)
_LOGIC = _kinds("AST_LOGICAL_", {"AND": sp.And, "OR": sp.Or, "NOT": sp.Not, "XOR": sp.Xor, "IMPLIES": sp.Implies})
_CONSTANTS = _kinds(
    "AST_",
    {"NAME_TIME": TIME, "CONSTANT_PI": sp.pi, "CONSTANT_E": sp.E, "CONSTANT_TRUE": sp.true, "CONSTANT_FALSE": sp.false},
)


class Reader:
    """Function definitions are written out where they are called."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.left = 20 * limits.EXPANDED_SIZE

    def read(self, node: Node, lookup: Callable[[str], sp.Expr], depth: int = 0) -> sp.Basic:
        self.left -= 1
        if node is None:
            raise ExpressionError("it has no mathematics")
        if self.left < 0 or depth > _DEEPEST:
            raise ExpressionError("its mathematics is too large or too deep")
        kind = node.getType()
        if kind == libsbml.AST_NAME_AVOGADRO:
            return _AVOGADRO
        if node.isNumber():
            if not math.isfinite(node.getValue()):
                raise ExpressionError("it holds a number that is not finite")
            is_ratio = kind == libsbml.AST_RATIONAL
            return (
                sp.Rational(node.getNumerator(), node.getDenominator())
                if is_ratio
                else sp.Rational(f"{node.getValue():.15g}")
            )
        if kind == libsbml.AST_NAME:
            return lookup(node.getName())
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        parts = [self.read(node.getChild(index), lookup, depth + 1) for index in range(node.getNumChildren())]
        if kind == libsbml.AST_FUNCTION:
            return self._called(node.getName(), parts, depth)
        if kind in _LOGIC:
            return _LOGIC[kind](*map(as_condition, parts)).to_nnf(simplify=False)
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            return _piecewise(parts)
        return self._arithmetic(node, [*map(as_number, parts)])

    def check_functions(self) -> None:
        """libSBML's validator writes out each call, which takes for ever if every function calls the last one twice."""
        sizes: dict[str, int] = {}

        def size(node: Node, depth: int) -> int:
            if depth > _DEEPEST:
                raise ExpressionError("its functions call themselves, or nest too deeply. Write them out.")
            own = 1 + sum(size(node.getChild(index), depth + 1) for index in range(node.getNumChildren()))
            called = (
                self.model.getFunctionDefinition(node.getName()) if node.getType() == libsbml.AST_FUNCTION else None
            )
            if called is None or called.getBody() is None:
                return own
            if called.getId() not in sizes:
                sizes[called.getId()] = size(called.getBody(), depth + 1)
            return own + sizes[called.getId()]

        for definition in self.model.getListOfFunctionDefinitions():
            if definition.getBody() is not None and size(definition.getBody(), 0) > limits.EXPANDED_SIZE:
                raise ExpressionError(f'the function "{definition.getId()}" is too large written out. Simplify it.')

    def _arithmetic(self, node: Node, parts: list[sp.Expr]) -> sp.Basic:
        kind = node.getType()
        if kind in _RELATIONS:
            return sp.And(*map(_RELATIONS[kind], parts, parts[1:]))
        if kind in (libsbml.AST_FUNCTION_MIN, libsbml.AST_FUNCTION_MAX) and len(parts) == 1:
            return parts[0]
        if kind in _FUNCTIONS:
            return arithmetic.call(_FUNCTIONS[kind], parts)
        operations: dict[int, Callable[[], sp.Expr]] = {
            libsbml.AST_PLUS: lambda: sp.Add(*parts),
            libsbml.AST_MINUS: lambda: parts[0] - parts[1] if len(parts) == 2 else -parts[0],
            libsbml.AST_TIMES: lambda: sp.Mul(*parts),
            libsbml.AST_DIVIDE: lambda: parts[0] / parts[1],
            libsbml.AST_POWER: lambda: arithmetic.power(*parts),
            libsbml.AST_FUNCTION_POWER: lambda: arithmetic.power(*parts),
            libsbml.AST_FUNCTION_ROOT: lambda: arithmetic.power(
                parts[-1], 1 / parts[0] if len(parts) == 2 else sp.S.Half
            ),
            libsbml.AST_FUNCTION_LOG: lambda: sp.log(parts[-1]) / sp.log(parts[0] if len(parts) == 2 else 10),
            libsbml.AST_FUNCTION_TAN: lambda: sp.sin(parts[0]) / sp.cos(parts[0]),
            libsbml.AST_FUNCTION_SINH: lambda: (sp.exp(parts[0]) - sp.exp(-parts[0])) / 2,
            libsbml.AST_FUNCTION_COSH: lambda: (sp.exp(parts[0]) + sp.exp(-parts[0])) / 2,
        }
        if kind not in operations:
            raise ExpressionError(f'it uses "{node.getName() or libsbml.formulaToL3String(node)[:30]}"')
        return arithmetic.checked(operations[kind]())

    def _called(self, name: str, arguments: list[sp.Basic], depth: int) -> sp.Basic:
        definition = self.model.getFunctionDefinition(name)
        if definition is None or definition.getNumArguments() != len(arguments):
            raise ExpressionError(f'it calls "{name}", which is not defined with {len(arguments)} arguments')
        bound = {definition.getArgument(index).getName(): argument for index, argument in enumerate(arguments)}

        def lookup(identifier: str) -> sp.Expr:
            if identifier not in bound:
                raise ExpressionError(f'the function "{name}" uses "{identifier}", which is not one of its arguments')
            return bound[identifier]

        if name == "rateOf":
            raise ExpressionError('it uses "rateOf"')
        return self.read(definition.getBody(), lookup, depth + 1)


def as_number(value: sp.Basic) -> sp.Expr:
    """In SBML, true is 1 and false is 0."""
    return value if isinstance(value, sp.Expr) else sp.Piecewise((1, value), (0, True))


def as_condition(value: sp.Basic) -> sp.Basic:
    """In SBML, any number but 0 is true."""
    if not isinstance(value, sp.Expr):
        return value
    if not isinstance(value, sp.Piecewise):
        return sp.Ne(value, 0)
    condition = sp.false
    for piece, when in reversed(value.args):
        condition = sp.Or(sp.And(when, as_condition(piece)), sp.And(sp.Not(when), condition))
    return condition.to_nnf(simplify=False)


def _piecewise(parts: list[sp.Basic]) -> sp.Expr:
    values, conditions = [*map(as_number, parts[::2])], [*map(as_condition, parts[1::2])]
    if len(values) == len(conditions):
        if sp.Or(*conditions).simplify() != sp.true:
            raise ExpressionError('it has a piecewise with no "otherwise"')
        conditions.pop()
    if not conditions:
        return values[0]
    pieces = [part for piece in zip(values, conditions, strict=False) for part in piece]
    return arithmetic.call("piecewise", [*pieces, values[-1]])


def to_node(expression: sp.Basic) -> Node:
    """Built node by node: libSBML's own parser would take a parameter called pi or time for its constant."""
    if expression.is_Rational and abs(expression.p) < 2**31 and expression.is_Integer:
        node = libsbml.ASTNode(libsbml.AST_INTEGER)
        node.setValue(int(expression))
        return node
    if expression.is_Rational:
        if sp.Rational(exact(float(expression))) != expression and max(abs(expression.p), expression.q) < 1e15:
            return _node(libsbml.AST_DIVIDE, *(_real(float(part)) for part in (expression.p, expression.q)))
        return _real(float(expression))
    constant = next((kind for kind, value in _CONSTANTS.items() if value is expression or value == expression), None)
    if constant is not None or expression.is_Symbol:
        node = libsbml.ASTNode(libsbml.AST_NAME if constant is None else constant)
        if expression.is_Symbol:
            node.setName(expression.name)
        return node
    if isinstance(expression, sp.Piecewise):
        return _node(
            libsbml.AST_FUNCTION_PIECEWISE,
            *map(to_node, [part for piece in expression.args for part in piece.args][:-1]),
        )
    if expression.is_Pow and expression.exp == -1:
        return _node(libsbml.AST_DIVIDE, to_node(sp.S.One), to_node(expression.base))
    kinds = {
        sp.Add: libsbml.AST_PLUS,
        sp.Mul: libsbml.AST_TIMES,
        sp.Pow: libsbml.AST_POWER,
        sp.log: libsbml.AST_FUNCTION_LN,
    }
    kinds |= {function: kind for kind, function in (_RELATIONS | _LOGIC).items()}
    kind = kinds.get(expression.func) or getattr(libsbml, f"AST_FUNCTION_{type(expression).__name__.upper()}")
    return _node(kind, *map(to_node, expression.args))


def _real(value: float) -> Node:
    node = libsbml.ASTNode(libsbml.AST_REAL)
    node.setValue(value)
    return node


def _node(kind: int, *children: Node) -> Node:
    node = libsbml.ASTNode(kind)
    for child in children:
        node.addChild(child)
    return node
