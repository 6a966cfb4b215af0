"""The admissible parameter values: proofs of sign over all of them, and a search for counterexamples."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import chain

import flint
import numpy as np
import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.forms import expanded
from epipipe.algebra.rational import Polynomial, Ring, substituted, variables
from epipipe.model.admissible import admissible_bounds, partitions_of, presumed_positive
from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import Array, Compiled, evaluate, evaluate_precisely
from epipipe.model.model import Bounds, Model
from epipipe.model.printing import is_negative_term
from epipipe.model.scenario import exact
from epipipe.model.symbols import TIME, by_name
from epipipe.results.record import Status

Point = dict[sp.Symbol, Fraction]
SAMPLES = 3000
_POSITIVE = Bounds()


@dataclass(frozen=True, eq=False)
class Domain:
    """The open box inside the bounds. A symbol with no bounds, such as a compartment, is positive.

    `required` are expressions that a counterexample must keep non-negative, such as the disease-free state.
    `implicit` symbols depend on the others in an unknown way, so no example may choose their values.
    With `new` and `transitions`, which are F and V, an example lies where R0 exists.
    An example keeps the `presumed` expressions positive. Proofs use that each of the `partitions` sums to less than 1.
    """

    bounds: Mapping[sp.Symbol, Bounds] = field(default_factory=dict)
    abbreviations: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    required: Sequence[sp.Expr] = ()
    implicit: frozenset[sp.Symbol] = frozenset()
    new: Sequence[Sequence[sp.Expr]] = ()
    transitions: Sequence[Sequence[sp.Expr]] = ()
    presumed: Sequence[sp.Expr] = ()
    partitions: Sequence[tuple[sp.Symbol, ...]] = ()

    @classmethod
    def of(cls, model: Model) -> "Domain":
        box = cls(admissible_bounds(model))
        presumed = [value for value in presumed_positive(model) if box.sign(value) is None]
        partitions = [group for group in partitions_of(model) if 1 - sp.Add(*group) in presumed]
        return replace(box, presumed=presumed, partitions=partitions)

    def expand(self, expression: sp.Expr) -> sp.Expr:
        return expanded(expression, self.abbreviations)

    @cached_property
    def _signs(self) -> dict[sp.Expr, int | None]:
        return {}

    def sign(self, expression: sp.Expr) -> int | None:
        """1, -1 or 0 if the expression is proved to have that sign throughout. Otherwise None."""
        if expression not in self._signs:
            self._signs[expression] = self._sign(expression)
        return self._signs[expression]

    def _sign(self, expression: sp.Expr) -> int | None:
        if expression.is_Rational:
            return int(sp.sign(expression))
        if expression.is_Symbol and (low := self._range(expression).low) is not None and low >= 0:
            return 1
        if expression.is_Pow and expression.exp.is_Integer and (sign := self.sign(expression.base)):
            return sign ** abs(int(expression.exp))
        if expression.is_Mul and all(self.sign(factor) is not None for factor in expression.args):
            return int(sp.prod(map(self.sign, expression.args)))
        is_plain_sum = expression.is_Add and not any(map(is_negative_term, expression.args))
        if is_plain_sum and all(self.sign(term) == 1 for term in expression.args):
            return 1
        for form in dict.fromkeys([expression, self.expand(expression)]):
            try:
                ring = Ring([form])
                ratio = ring(form)
                top, bottom = (self._sign_by_factors(ring, part) for part in (ratio.top, ratio.bottom))
            except NoAnswerError:
                continue
            if top == 0 or (top and bottom):
                return top and top * (bottom or 0)
        return None

    def _sign_by_factors(self, ring: Ring, polynomial: Polynomial) -> int | None:
        sign = self.coefficient_sign(ring, polynomial)
        if sign is not None or len(polynomial) > 5_000:
            return sign
        content, factors = polynomial.factor()
        sign = 1 if content > 0 else -1
        for factor, power in factors:
            part = self.coefficient_sign(ring, factor) or self._sign_with_root(ring, factor)
            if not part:
                return None
            sign *= part ** int(power)
        return sign

    def _sign_with_root(self, ring: Ring, polynomial: Polynomial) -> int | None:
        """The sign of a + b·sqrt(c) is that of b if b²c > a², and that of a if b²c < a²."""
        roots = [i for i in variables(polynomial) if ring.generators[i].is_Pow and ring.generators[i].exp == sp.S.Half]
        if len(roots) != 1 or polynomial.degrees()[roots[0]] != 1 or len(polynomial) > 200:
            return None
        a, b = ring.expression(polynomial.subs({roots[0]: 0})), ring.expression(polynomial.derivative(roots[0]))
        larger = self.sign(b**2 * ring.generators[roots[0]].base - a**2)
        if not larger:
            return None
        return self.sign(b if larger == 1 else a)

    def coefficient_sign(self, ring: Ring, polynomial: Polynomial) -> int | None:
        """The common sign of the coefficients, once each generator's range is mapped onto x > 0."""
        if polynomial.is_zero():
            return 0
        ranges = {index: self._range(ring.generators[index]) for index in sorted(variables(polynomial))}
        if sign := self._sign_in_box(ring, polynomial, ranges):
            return sign
        groups = [[index for index in ranges if ring.generators[index] in group] for group in self.partitions]
        groups = [group for group in groups if len(group) > 1]
        images = list(ring.context.gens())
        for group in groups:
            # Each share becomes a part, between 0 and 1, of what the earlier ones leave.
            left = ring.context.constant(1)
            for index in group:
                images[index], ranges[index] = left * images[index], Bounds(Fraction(0), Fraction(1))
                left -= images[index]
        return self._sign_in_box(ring, polynomial.compose(*images), ranges) if groups else None

    @staticmethod
    def _sign_in_box(ring: Ring, polynomial: Polynomial, ranges: Mapping[int, Bounds]) -> int | None:
        if any(bounds.low is None for bounds in ranges.values()):
            return None
        if all((bounds.low or 0) >= 0 for bounds in ranges.values()) and (sign := _common_sign(polynomial)):
            return sign
        for index, (low, high) in ranges.items():
            x = ring.context.gen(index)
            if high is not None:
                polynomial = substituted(polynomial, index, _fmpq(low) + _fmpq(high) * x, 1 + x)
            elif low:
                polynomial = substituted(polynomial, index, _fmpq(low) + x, x**0)
        return _common_sign(polynomial)

    def _range(self, generator: sp.Expr) -> Bounds:
        if generator in self.bounds or (generator.is_Symbol and generator not in self.abbreviations):
            return self.bounds.get(generator, _POSITIVE)
        if generator.is_Symbol:
            is_positive = self.sign(self.abbreviations[generator]) == 1
        elif isinstance(generator, sp.exp):
            return Bounds(Fraction(0), Fraction(1) if self.sign(generator.args[0]) == -1 else None)
        elif generator.is_Pow:
            is_positive = self.sign(generator.base) == 1
        elif isinstance(generator, sp.Max | sp.Min | sp.Piecewise):
            options = [part.expr if isinstance(generator, sp.Piecewise) else part for part in generator.args]
            is_positive = (any if isinstance(generator, sp.Max) else all)(self.sign(o) == 1 for o in options)
        else:
            is_positive = bool(generator.is_number and generator.is_positive)
        return _POSITIVE if is_positive else Bounds(None, None)

    def column(self, name: sp.Symbol) -> Array:
        """A symbol's value in each sample: short decimals, mild at first and then over six decades."""
        if name not in self._columns:
            random = np.random.default_rng(zlib.crc32(name.name.encode()))
            low, high = self.bounds.get(name, _POSITIVE).floats()
            decades = np.repeat([1.0, 2.0, 3.0], SAMPLES // 3)
            steps = random.choice([1, 2, 3, 5, 8], SAMPLES) * 10 ** np.floor(decades * random.uniform(-1, 1, SAMPLES))
            if np.isfinite(high - low):
                shares = np.where(decades > 1, [0.001, 0.01, 0.99] * (SAMPLES // 3), 0.5)
                shares = np.where(random.random(SAMPLES) < 0.8, random.integers(1, 10, SAMPLES) / 10, shares)
                values = low + (high - low) * shares
            elif np.isfinite(low):
                values = low + steps
            elif np.isfinite(high):
                values = high - steps
            else:
                values = steps
            self._columns[name] = np.array([float(f"{value:.10g}") for value in values])
        return self._columns[name]

    @cached_property
    def _columns(self) -> dict[sp.Symbol, Array]:
        return {}

    def sampled(self, expression: sp.Expr) -> Array:
        expression = self.expand(expression)
        values = evaluate(expression, {name: self.column(name) for name in symbols_of(expression)})
        return np.broadcast_to(values, SAMPLES)

    @cached_property
    def admissible(self) -> Array:
        """Which samples keep the `required` expressions non-negative, and the `presumed` ones positive."""
        holds = np.all([np.ones(SAMPLES, bool), *(self.sampled(item) >= 0 for item in self.required)], axis=0)
        return holds & self.are_as_presumed({name: self.column(name) for name in self._in_presumed})

    @cached_property
    def _in_presumed(self) -> frozenset[sp.Symbol]:
        return frozenset().union(*map(symbols_of, self.presumed))

    def are_as_presumed(self, values: Mapping[sp.Symbol, Array]) -> Array:
        """The margin is for decimals that sum to 1, but not in floating point."""
        holds = np.asarray(True)
        for item in self.presumed:
            value = evaluate(item, {name: values[name] for name in symbols_of(item)})
            holds = holds & np.isfinite(value) & (value > 1e-15)
        return holds

    def point(self, sample: int, symbols: Sequence[sp.Symbol]) -> Point:
        return {name: exact(self.column(name)[sample]) for name in symbols}

    def example(
        self,
        positive: Sequence[sp.Expr],
        scaling: Mapping[sp.Symbol, sp.Expr] | None = None,
        stable: Sequence[Sequence[sp.Expr]] = (),
    ) -> Point | None:
        """Admissible values at which all these expressions are positive, R0 exists, and the matrix is `stable`.

        `scaling` is a substitution that the caller has made in the expressions, and will make in the values.
        """
        moved = {name: self.expand(value) for name, value in (scaling or {}).items()}
        new, transitions, required, slopes = (
            [self.expand(entry).xreplace({TIME: sp.S.Zero}).xreplace(moved) for entry in entries]
            for entries in (chain(*self.new), chain(*self.transitions), self.required, chain(*stable))
        )
        forms = [self.expand(expression) for expression in positive]
        if any(self.implicit & symbols_of(form) for form in (*forms, *transitions, *slopes)):
            return None
        samples = self._samples_with(forms)
        if not len(samples):
            return None
        used = (*forms, *new, *transitions, *required, *self.presumed, *slopes)
        symbols = by_name(frozenset().union(*map(symbols_of, used)))
        if stable:
            entries = Compiled(slopes, symbols)(*(self.column(name)[samples] for name in symbols))
            entries = np.broadcast_to(entries.T, (len(samples), len(slopes)))
            samples = samples[_are_stable(entries.reshape(len(samples), len(stable), len(stable)))]
        conditions, size = Compiled([*new, *transitions, *required], symbols), len(self.new)
        for batch in np.array_split(samples, 1 + len(samples) * size**2 // 20_000):
            values = conditions(*(self.column(name)[batch] for name in symbols))
            values = np.broadcast_to(values.T, (len(batch), conditions.size))
            matrices = values[:, : 2 * size**2].reshape(len(batch), 2, size, size)
            is_sound = _has_r0(matrices[:, 0], matrices[:, 1]) & (values[:, 2 * size**2 :] >= 0).all(axis=1)
            chosen = [name for name in symbols if name not in self.implicit]
            point = self._checked(batch[is_sound], forms, chosen, [item for item in required if item != 0])
            if point is not None:
                return point
        return None

    def _samples_with(self, positive: Sequence[sp.Expr]) -> Array:
        return np.flatnonzero(np.all([self.admissible, *(self.sampled(form) > 0 for form in positive)], axis=0))

    def _checked(
        self, samples: Array, positive: Sequence[sp.Expr], symbols: Sequence[sp.Symbol], present: Sequence[sp.Expr] = ()
    ) -> Point | None:
        """The first of these samples at which the expressions are positive in high precision too.

        So must those that are `present` be: short decimals often make K*(1 - m/b) exactly 0, and rounding hides it.
        """
        for sample in samples[:20]:
            point = self.point(int(sample), symbols)
            known = [*positive, *(item for item in present if symbols_of(item) <= point.keys())]
            if all(1e-30 < evaluate_precisely(form, point) < np.inf for form in known):
                return point
        return None

    def decide(self, expression: sp.Expr) -> tuple[Status, Point | None]:
        """Whether the expression is never negative, even where R0 does not exist: proved, refuted or undecided."""
        if self.sign(expression) in (0, 1):
            return Status.PROVED, None
        opposite = self.expand(-expression)
        if self.implicit & symbols_of(opposite):
            return Status.UNDECIDED, None
        point = self._checked(self._samples_with([opposite]), [opposite], by_name(symbols_of(opposite)))
        return (Status.UNDECIDED if point is None else Status.REFUTED), point


def _has_r0(new: Array, transitions: Array) -> Array:
    """For stacks of F and V: whether F ≥ 0 and V is a non-singular M-matrix, by the signs of its pivots."""
    size = new.shape[-1]
    holds = np.asarray(((new >= 0) & ((transitions <= 0) | np.eye(size, dtype=bool))).all(axis=(1, 2)))
    rest = transitions
    with np.errstate(all="ignore"):
        for index in range(size):
            holds &= rest[:, 0, 0] > 1e-12 * np.abs(transitions[:, index, index])
            rest = rest[:, 1:, 1:] - rest[:, 1:, :1] * rest[:, :1, 1:] / rest[:, :1, :1]
    return holds


def _are_stable(matrices: Array) -> Array:
    is_finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2)))
    eigenvalues = np.linalg.eigvals(np.where(is_finite[:, None, None], matrices, 0))
    return np.asarray(eigenvalues.real.max(axis=1) < -1e-12 * np.abs(eigenvalues).max(axis=1))


def _common_sign(polynomial: Polynomial) -> int | None:
    signs = {coefficient > 0 for coefficient in polynomial.coeffs()}
    if len(signs) != 1:
        return None
    return 1 if signs.pop() else -1


def _fmpq(value: Fraction | None) -> flint.fmpq:
    return flint.fmpq(*(value or Fraction(0)).as_integer_ratio())


def point_json(point: Point | None) -> dict[str, float] | None:
    return None if point is None else {name.name: float(value) for name, value in point.items()}
