"""Write the part of a kernel that belongs to one model.

The source holds only our own names, indices and operators. Every value reaches it through the array `c`, so one kernel
serves all scenarios.
"""

from collections.abc import Iterable, Sequence
from functools import reduce

import sympy as sp

from epipipe.model.calculus import symbols_of
from epipipe.model.symbols import TIME
from epipipe.stochastic import engine, lanes

_FUNCTIONS = {sp.exp: "exp", sp.log: "log", sp.sin: "math.sin", sp.cos: "math.cos", sp.tanh: "math.tanh", sp.Abs: "abs"}
_CHAINS = {
    sp.Add: "{} + {}",
    sp.Mul: "{} * {}",
    sp.Min: "min({}, {})",
    sp.Max: "max({}, {})",
    sp.And: "{} and {}",
    sp.Or: "{} or {}",
}
_SPAN_CHAINS = {sp.Add: "add", sp.Mul: "mul", sp.Min: "min", sp.Max: "max", sp.And: "min", sp.Or: "max"}
_SPAN_RELATIONS = {
    "<": "span_less({0}, {1})",
    ">": "span_less({1}, {0})",
    "<=": "span_not(span_less({1}, {0}))",
    ">=": "span_not(span_less({0}, {1}))",
    "!=": "span_max(span_less({0}, {1}), span_less({1}, {0}))",
    "==": "span_not(span_max(span_less({0}, {1}), span_less({1}, {0})))",
}


class Source:
    """`constants` are the formulas of the entries of `c`. The state has `width` columns, the compartments first."""

    def __init__(self, rates: Sequence[sp.Expr], compartments: Sequence[sp.Symbol], width: int) -> None:
        self.columns = {name: index for index, name in enumerate(compartments)}
        self.constants: dict[sp.Expr, int] = {}
        self.is_timed = any(TIME in symbols_of(rate) for rate in rates)
        self.rates, self.width = rates, width
        self.window = _Body(self)
        self.slots: dict[sp.Basic, int] = {}
        functions = [self._rates(rates), _choose(len(rates)), _fire(width)]
        if self.is_timed:
            functions += self._bounds(rates)
        self.text = "\n\n".join(functions)

    def _rates(self, rates: Sequence[sp.Expr]) -> str:
        body = _Body(self)
        values = [body.value(rate) for rate in rates]
        total, lowest = body.chain("{} + {}", values), body.chain("{1} if {1} < {0} else {0}", values)
        stores = [f"a[{index}] = {value}" for index, value in enumerate(values)]
        return _function("fill_rates(x, c, t, a)", [*body.lines, *stores, f"return {total}, {lowest}"])

    def _bounds(self, rates: Sequence[sp.Expr]) -> list[str]:
        """What depends on time alone is bounded once for each window, and the rest after each event."""
        body = _Body(self)
        spans = [body.span(rate) for rate in rates]
        for index, span in enumerate(spans):
            body.lines += [f"low[{index}] = max({span}[0], 0.0)", f"high[{index}] = max({span}[1], 0.0)"]
        total = body.chain("{} + {}", [f"high[{index}]" for index in range(len(spans))])
        for node, slot in self.slots.items():
            self.window.lines.append(f"w[{slot}], w[{slot + 1}] = {self.window.span(node)}")
        return [
            _function("fill_window(c, start, end, w)", self.window.lines),
            _function("fill_bounds(x, c, w, low, high)", [*body.lines, f"return {total}"]),
        ]

    def step(self, jumps: Sequence[Sequence[float]], infected: Sequence[int]) -> str:
        """One event in each lane, with no branch. After the constants, a lane holds each infected person's foothold."""
        body, width = _LaneBody(self), self.width
        rates, foothold = [body.value(rate) for rate in self.rates], width - engine.FOOTHOLD
        lowest, lines = body.chain("min({}, {})", rates), body.lines
        lines += [f"x{column} = {_cell(lanes.SIZES + column)}" for column in range(width)]
        lines.append(f"sum0 = {rates[0]}")
        lines += [f"sum{event} = sum{event - 1} + {rate}" for event, rate in enumerate(rates) if event]
        smallest = body.chain("min({}, {})", [f"x{column}" for column in self.columns.values()])
        lines += [
            f"total, t = sum{len(rates) - 1}, {_cell(lanes.CLOCK)}",
            "following = t - logarithm(uniform(lanes, lane)) / total",
            "point = uniform(lanes, lane) * total",
            f"goes = ({_cell(lanes.STALLED)} == 0) & ({_cell(lanes.COUNT)} < cap) & (following < {_cell(lanes.DUE)})",
            f"goes &= (total > 0) & is_sound(total, {lowest}) & ({smallest} >= 0)",
            f"goes &= x{width - engine.INFECTED} != {_cell(lanes.ENDS_AT)}",
            "point = point if goes else math.inf",
            _stored(_cell(lanes.CLOCK), "following if goes else t"),
            f"{_cell(lanes.STALLED)} = 0.0 if goes else 1.0",
            f"{_cell(lanes.COUNT)} += 1.0 if goes else 0.0",
        ]
        # Each event up to the chosen one is passed over, so a jump is a sum of differences between neighbours.
        lines += [f"by{event} = 1.0 if point < sum{event} else 0.0" for event in range(len(rates))]
        for column in (column for column in range(width) if column != foothold):
            steps = [int(jump[column]) for jump in jumps]
            differences = [first - second for first, second in zip(steps, [*steps[1:], 0], strict=True)]
            lines += [f"x{column} += {size}.0 * by{event}" for event, size in enumerate(differences) if size]
        first = lanes.SIZES + 2 * width + len(self.constants)
        weighted = [f"{_cell(first + index)} * x{column}" for index, column in enumerate(infected)]
        lines.append(f"x{foothold} = {body.chain('{} + {}', ['0.0', *weighted])}")
        for column in range(width):
            peak = _cell(lanes.SIZES + width + column)
            lines += [f"{_cell(lanes.SIZES + column)} = x{column}", _stored(peak, f"max({peak}, x{column})")]
        return _function("step(lanes, cap)", ["for lane in range(LANES):", *(f"    {line}" for line in lines)])


class _Body:
    """The lines of one function, with shared parts computed once."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.lines: list[str] = []
        self._values: dict[sp.Basic, str] = {TIME: "t"}
        self._spans: dict[sp.Basic, str] = {}

    def size(self, column: int) -> str:
        return f"x[{column}]"

    def constant(self, index: int) -> str:
        return f"c[{index}]"

    def _assign(self, text: str) -> str:
        name = f"v{len(self.lines)}"
        self.lines.append(f"{name} = {text}")
        return name

    def chain(self, pattern: str, names: Iterable[str]) -> str:
        return reduce(lambda first, second: self._assign(pattern.format(first, second)), names)

    def _has_state(self, node: sp.Basic) -> bool:
        return not symbols_of(node).isdisjoint(self.source.columns)

    def _is_constant(self, node: sp.Basic) -> bool:
        return TIME not in symbols_of(node) and not self._has_state(node)

    def _operands(self, node: sp.Basic) -> list[sp.Basic]:
        """Those of a sum or product that are constant count as one."""
        fixed = [part for part in node.args if self._is_constant(part)]
        if len(fixed) > 1 and (node.is_Add or node.is_Mul):
            return [node.func(*fixed), *(part for part in node.args if part not in fixed)]
        return list(node.args)

    def value(self, node: sp.Basic) -> str:
        if node not in self._values:
            self._values[node] = self._assign(self._value(node))
        return self._values[node]

    def _value(self, node: sp.Basic) -> str:
        constants = self.source.constants
        if node in self.source.columns:
            return self.size(self.source.columns[node])
        if isinstance(node, sp.Expr) and self._is_constant(node):
            return self.constant(constants.setdefault(node, len(constants)))
        if isinstance(node, sp.Not | sp.ITE):
            return self.value(node.to_nnf())
        if isinstance(node, sp.Piecewise):
            name = self.value(node.args[-1].expr)
            for value, when in node.args[-2::-1]:
                name = self._assign(f"{self.value(value)} if {self.value(when)} else {name}")
            return name
        if node.is_Mul or node.is_Pow:
            return self._product(self._operands(node) if node.is_Mul else [node])
        parts = [self.value(part) for part in self._operands(node)]
        if node.is_Relational:
            return f"{parts[0]} {node.rel_op} {parts[1]}"
        if node.func in _CHAINS:
            return self.chain(_CHAINS[node.func], parts)
        return f"{_FUNCTIONS[node.func]}({parts[0]})"

    def _product(self, factors: Sequence[sp.Basic]) -> str:
        above: list[str] = []
        below: list[str] = []
        for factor in factors:
            if not factor.is_Pow or self._is_constant(factor):
                above.append(self.value(factor))
            elif factor.exp.is_Integer and abs(factor.exp) <= 4:
                side = above if factor.exp > 0 else below
                side.extend(self.value(factor.base) for _ in range(abs(factor.exp)))
            else:
                above.append(self._assign(f"power({self.value(factor.base)}, {self.value(factor.exp)})"))
        top = self.chain("{} * {}", above or ["1.0"])
        return f"ratio({top}, {self.chain('{} * {}', below)})" if below else top

    def span(self, node: sp.Basic) -> str:
        if node not in self._spans:
            self._spans[node] = self._assign(self._span(node))
        return self._spans[node]

    def _span(self, node: sp.Basic) -> str:
        if TIME not in symbols_of(node):
            return f"(float({self.value(node)}), float({self.value(node)}))"
        if self is not self.source.window and not self._has_state(node):
            slot = self.source.slots.setdefault(node, 2 * len(self.source.slots))
            return f"(w[{slot}], w[{slot + 1}])"
        if node == TIME:
            return "(start, end)"
        if isinstance(node, sp.Not | sp.ITE):
            return self.span(node.to_nnf())
        if isinstance(node, sp.Piecewise):
            name = self.span(node.args[-1].expr)
            for value, when in node.args[-2::-1]:
                name = self._assign(f"span_where({self.span(when)}, {self.span(value)}, {name})")
            return name
        operands = self._operands(node)
        steady = [part for part in operands if TIME not in symbols_of(part)]
        if node.is_Mul and len(steady) > 1:
            operands = [sp.Mul(*steady), *(part for part in operands if part not in steady)]
        parts = [self.span(part) for part in operands]
        if node.is_Relational:
            return _SPAN_RELATIONS[node.rel_op].format(*parts)
        if node.func in _SPAN_CHAINS:
            return self.chain(f"span_{_SPAN_CHAINS[node.func]}({{}}, {{}})", parts)
        name = "power" if node.is_Pow else _FUNCTIONS[node.func].removeprefix("math.")
        return f"span_{name}({', '.join(parts)})"


class _LaneBody(_Body):
    def size(self, column: int) -> str:
        return _cell(lanes.SIZES + column)

    def constant(self, index: int) -> str:
        return _cell(lanes.SIZES + 2 * self.source.width + index)


def _stored(cell: str, value: str) -> str:
    """For a cell that may keep its value. Adding 0 stops LLVM from making a masked store, which is slow on AMD."""
    return f"{cell} = ({value}) + 0.0"


def _cell(row: int) -> str:
    return f"lanes[{row * lanes.LANES} + lane]"


def _function(signature: str, lines: Iterable[str]) -> str:
    return f"def {signature}:\n" + "".join(f"    {line}\n" for line in lines)


def _choose(count: int) -> str:
    """Without a branch, since the processor cannot guess which event comes next."""
    lines = ["event, passed = 0, 0.0"]
    for index in range(count - 1):
        lines += [f"passed += a[{index}]", "event += 1 if passed <= point else 0"]
    return _function("choose(a, point)", [*lines, "return event"])


def _fire(width: int) -> str:
    lines = [f"at = event * {width}"]
    lines += [f"x{index} = x[{index}] + jumps[at + {index}]" for index in range(width)]
    lines += [f"x[{index}] = x{index}" for index in range(width)]
    lines += [f"peaks[{index}] = x{index} if x{index} > peaks[{index}] else peaks[{index}]" for index in range(width)]
    compartments = ", ".join(f"x{index}" for index in range(width - engine.INFECTED))
    return _function("fire(x, peaks, jumps, event)", [*lines, f"return min(0.0, {compartments})"])
