"""Follow every equilibrium along a parameter, and locate the bifurcations.

At each node of a mesh, all the equilibria are found and their unstable directions counted. Where
that census differs between two nodes, the cell is bisected down to rounding. The mesh is the
method's own, so the user's grid has no effect on what is found.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import flint
import numpy as np

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.rational import variables
from epipipe.algebra.steady import real_roots
from epipipe.equilibria.problem import EquilibriumProblem
from epipipe.equilibria.stability import kind_of, stability_of
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.phrases import phrase
from epipipe.numerics.system import COMPLEX_STEP
from epipipe.results.record import Direction, EquilibriumKind, Stability
from epipipe.results.sweep import BifurcationPoint, Branch, GridEquilibrium, PointType
from epipipe.sweeps.thresholds import mesh

_RESOLUTION = 2e-11
_SAME_EVENT = 1e-6
_MOST_NODES = 4000


@dataclass(frozen=True, eq=False)
class Point:
    state: Array
    eigenvalues: Array
    face: tuple[bool, ...]

    @cached_property
    def unstable(self) -> int:
        return int(np.sum(self.eigenvalues.real > 1e-14 * np.abs(self.eigenvalues).max()))


def _distance(first: Point, second: Point) -> float:
    return float(
        np.max(np.abs(first.state - second.state) / (first.state + second.state + 1e-9 * first.state.max() + 1e-300))
    )


def _pairs(left: Sequence[Point], right: Sequence[Point]) -> list[tuple[Point, Point]]:
    """Points on the same face, matched nearest first."""
    options = sorted(((a, b) for a in left for b in right if a.face == b.face), key=lambda pair: _distance(*pair))
    pairs: list[tuple[Point, Point]] = []
    for a, b in options:
        if all(a is not c and b is not d for c, d in pairs):
            pairs.append((a, b))
    return pairs


class Diagram:
    """The equilibria over [low, high]. With `is_exact` they come from elimination, and otherwise from a search."""

    def __init__(
        self, problem: EquilibriumProblem, low: float, high: float, thresholds: Sequence[float], is_exact: bool
    ) -> None:
        self.problem, self.low, self.high, self.is_exact = problem, low, high, is_exact
        self.nodes: dict[float, list[Point]] = {}
        self.has_continuum = False
        self.is_large = len(problem.core) > 24
        # Just inside the ends, since a rate of exactly 0 often changes the model's structure.
        margin = 1e-9 * (high - low)
        first = np.clip(mesh(low, high, self._mesh_size()), low + margin, high - margin)
        special = [*thresholds, *(self._critical_values() if is_exact else [])]
        around = [value * (1 + side * step) for value in special for side in (-1, 1) for step in (1e-5, 1e-3, 0.03)]
        if is_exact:
            # This brackets the event at a threshold, which bisection would take thirty steps to do.
            around += [value * (1 + side * 0.45 * _RESOLUTION) for value in thresholds for side in (-1, 1)]
        between = [(a + b) / 2 for a, b in itertools.pairwise(sorted(special))]
        values = sorted({float(v) for v in (*first, *around, *between) if low + margin <= v <= high - margin})
        self._survey(values)
        self._refine_near_misses()
        for _ in range(40):
            self.events = [event for cell in itertools.pairwise(sorted(self.nodes)) for event in self._bisect(*cell)]
            if is_exact or not (self._extend() or self._switch()):
                return
        raise NoAnswerError(phrase("the search does not settle on where the branches end"))

    def _mesh_size(self) -> int:
        """An exact mesh has the values of the default grid, which are then solved for only once."""
        if self.is_large:
            return 21
        return 101 if self.is_exact else 81

    def _switch(self) -> bool:
        """Where an eigenvalue is zero, a second branch leaves along its eigenvector: look for it on both sides."""
        has_grown = False
        for event in self.events:
            starts = [
                Point(state, state, ())
                for value in event
                for point in self.nodes[value]
                for state in self._along_null_direction(point, value)
            ]
            if not starts:
                continue
            for step in (-1e-2, -1e-4, 1e-4, 1e-2):
                value = min(self.nodes, key=lambda node: abs(node - event[0] * (1 + step)))
                has_grown |= self._search_again(value, starts)
        return has_grown

    def _along_null_direction(self, point: Point, value: float) -> list[Array]:
        rates, vectors = np.linalg.eig(self.problem.jacobian(point.state, self.problem.rows(value)))
        if np.abs(rates).min() > 1e-4 * np.abs(rates).max():
            return []
        direction = self.problem.lifted(vectors[:, np.argmin(np.abs(rates))].real) * (point.state.max() or 1.0)
        states = [point.state + side * size * direction for side in (-1, 1) for size in np.geomspace(1e-6, 0.3, 10)]
        return [np.maximum(state, 0) for state in states if state.min() >= -1e-12 * state.max()]

    def _extend(self) -> bool:
        """Carry each branch across the events. A search can lose one that a nearer start then finds again."""
        values, has_grown = sorted(self.nodes), False
        for direction in (values, values[::-1]):
            for before, value in itertools.pairwise(direction):
                if len(self.nodes[before]) > len(self.nodes[value]):
                    has_grown |= self._search_again(value, self.nodes[before])
        return has_grown

    def _search_again(self, value: float, starts: Sequence[Point]) -> bool:
        """Whether these further starts find more equilibria at a node, which then keeps them."""
        found = self.at(value, [*self.nodes[value], *starts])
        if has_grown := len(found) > len(self.nodes[value]):
            self.nodes[value] = found
        return has_grown

    def at(self, value: float, near: Sequence[Point] = (), random_starts: int = 0) -> list[Point]:
        return self._examined({value: self._states(value, near, random_starts)})[value]

    def on_grid(self, values: Sequence[float]) -> dict[float, list[Point]]:
        """The equilibria at each value. A search starts from the neighbouring nodes."""
        if not self.is_exact:
            return {value: self.at(value, self._neighbours(value)) for value in values}
        known = self.nodes | self._examined({value: self._states(value) for value in values if value not in self.nodes})
        return {value: known[value] for value in values}

    def _neighbours(self, value: float) -> list[Point]:
        nearest = sorted(self.nodes, key=lambda node: abs(node - value))[:2]
        return [point for node in nearest for point in self.nodes[node]]

    def _states(self, value: float, near: Sequence[Point] = (), random_starts: int = 0) -> list[Array]:
        problem = self.problem
        try:
            if self.is_exact:
                found, has_continuum = problem.solve(value)
                self.has_continuum |= has_continuum and self.low < value < self.high
            else:
                found = problem.search(problem.rows(value), [point.state for point in near], random_starts)
        except ComputationError:
            return []
        return [item.state for item in found]

    def _examined(self, states: Mapping[float, Sequence[Array]]) -> dict[float, list[Point]]:
        """The eigenvalues of all these states, from one stack of Jacobians."""
        problem = self.problem
        points: dict[float, list[Point]] = {value: [] for value in states}
        listed = [(value, state) for value, some in states.items() for state in some]
        if not listed:
            return points
        rows = problem.scenario.rows_with(dict.fromkeys(problem.free, np.array([value for value, _ in listed])))
        jacobians = problem.jacobian(np.transpose([state for _, state in listed]), rows)
        is_finite = np.isfinite(jacobians).all(axis=(1, 2))
        kept = itertools.compress(listed, np.ravel(is_finite))
        for (value, state), eigenvalues in zip(kept, np.linalg.eigvals(jacobians[is_finite]), strict=True):
            points[value].append(Point(state, eigenvalues, tuple(state[problem.infected] > 0)))
        return points

    def _census(self, points: Sequence[Point]) -> list[tuple[tuple[bool, ...], int]]:
        """With many groups, the unstable directions are many, and only the first one is worth locating."""
        return sorted((point.face, min(point.unstable, 1) if self.is_large else point.unstable) for point in points)

    def _critical_values(self) -> list[float]:
        """Exactly where two equilibria meet or one leaves the orthant: no fold can hide between two nodes."""
        steady = self.problem.steady
        polynomials = []
        for branch, eliminants in steady.eliminants:
            for index, eliminant in zip(branch.unknowns, eliminants, strict=True):
                if eliminant.degrees()[index] > 0 and len(eliminant) < 300:
                    polynomials += [eliminant.discriminant(index), eliminant.subs({index: 0})]
        found = []
        for polynomial in (*polynomials, *steady.elimination.generic):
            for index in variables(polynomial):
                with flint.ctx.workprec(80):
                    found += [float(root) for root in real_roots(polynomial, index)]
        return sorted({value for value in found if self.low < value < self.high})[:40]

    def _survey(self, values: list[float]) -> None:
        if self.is_exact:
            self.nodes = self.on_grid(values)
            return
        starts = max(400 // len(self.problem.core), 4)
        for direction in (values, values[::-1]):
            previous: list[Point] = []
            for count, value in enumerate(direction):
                near = [*previous, *self.nodes.get(value, [])]
                if count == 0:
                    ends = self.problem.settled_states(self.problem.rows(value))
                    near += [Point(state, state, ()) for state in ends]
                previous = self.nodes[value] = self.at(value, near, starts if count % 12 == 0 else 0)

    def _refine_near_misses(self) -> None:
        """Where a real part dips towards zero between nodes, two Hopf points could lie inside one cell."""
        for _ in range(0 if self.is_large else 14):
            values = sorted(self.nodes)
            added = set()
            for triple in zip(values, values[1:], values[2:], strict=False):
                left, middle, right = (self.nodes[value] for value in triple)
                if not self._census(left) == self._census(middle) == self._census(right):
                    continue
                onward = dict(_pairs(middle, right))
                for before, point in _pairs(left, middle):
                    a, b, c = (_oscillation_margin(item) for item in (before, point, onward[point]))
                    if b <= min(a, c) and 0 < b < 2 * (max(a, c) - b) < np.inf:
                        added |= {(triple[0] + triple[1]) / 2, (triple[1] + triple[2]) / 2}
            if not added:
                return
            self.nodes |= self.on_grid(sorted(added))

    def _bisect(self, left: float, right: float) -> Iterator[tuple[float, float]]:
        if self._census(self.nodes[left]) == self._census(self.nodes[right]):
            return
        if right - left <= _RESOLUTION * max(abs(left), abs(right), 1e-6 * (self.high - self.low)):
            yield left, right
            return
        if len(self.nodes) > _MOST_NODES:
            raise NoAnswerError(phrase("the number or the stability of the equilibria changes too often to follow"))
        # Not the midpoint, which could be the very value of the bifurcation.
        middle = left + 0.4999 * (right - left)
        self.nodes[middle] = self.at(middle, [*self.nodes[left], *self.nodes[right]])
        yield from self._bisect(left, middle)
        yield from self._bisect(middle, right)

    def bifurcations(self, transcritical: Sequence[float]) -> list[BifurcationPoint]:
        """Folds, Hopf points and crossings of branches, other than those at the given values."""
        found: list[BifurcationPoint] = []
        clusters: list[list[tuple[float, float]]] = []
        for event in self.events:
            if clusters and not self.is_exact and event[0] - clusters[-1][-1][1] < _SAME_EVENT * abs(event[0]):
                clusters[-1].append(event)
            else:
                clusters.append([event])
        for cluster in clusters:
            for kind, point in self._changes(cluster[0][0], cluster[-1][1]):
                telling = next((e for e in cluster if kind in dict(self._changes(*e))), cluster[0])
                value = sum(telling) / 2
                known = [*transcritical, *(item.value for item in found if item.type == kind)]
                if kind != PointType.BRANCH or not any(
                    abs(value - other) <= _SAME_EVENT * abs(value) for other in known
                ):
                    state = self.problem.named(point.state)
                    found.append(BifurcationPoint(type=kind, value=float(f"{value:.11g}"), state=state))
        return found

    def _changes(self, start: float, end: float) -> Iterator[tuple[PointType, Point]]:
        left, right = self.nodes[start], self.nodes[end]
        pairs = [pair for pair in _pairs(left, right) if _distance(*pair) < 0.05]
        for before, after in pairs:
            critical = before.eigenvalues[np.argsort(np.abs(before.eigenvalues.real))]
            if abs(before.unstable - after.unstable) == 2 and critical[0].imag != 0:
                yield PointType.HOPF, before
            elif before.unstable != after.unstable and self._is_crossed(before, after, [*left, *right]):
                yield PointType.BRANCH, before
        for side in (left, right):
            unmatched = [point for point in side if not any(point in pair for pair in pairs)]
            for first, second in itertools.combinations(unmatched, 2):
                if first.face == second.face and _distance(first, second) < 0.05:
                    yield PointType.FOLD, first

    def _is_crossed(self, before: Point, after: Point, others: Sequence[Point]) -> bool:
        """An eigenvalue also passes zero where a branch of negative states crosses, which is of no interest."""
        reach = 1e-4 * before.state.max() if before.state.any() else 1e-6
        met = any(other.face != before.face and np.abs(other.state - before.state).max() <= reach for other in others)
        sizes = np.sort(np.abs(before.eigenvalues))
        return met or (0 in (before.unstable, after.unstable) and sizes[0] > 0 and not self.has_continuum)

    def _character(self, point: Point) -> tuple[EquilibriumKind, Stability]:
        return kind_of(point.state, self.problem.infected), stability_of(point.eigenvalues, 1e-14)

    def described(self, value: float, point: Point) -> GridEquilibrium:
        kind, stability = self._character(point)
        return GridEquilibrium(value=value, kind=kind, stability=stability, state=self.problem.named(point.state))

    def curves(self) -> list[Branch]:
        """The branches, cut where their stability changes, each as its values and states."""
        finished: list[list[tuple[float, Point]]] = []
        running: dict[Point, list[tuple[float, Point]]] = {}
        for value in sorted(self.nodes):
            links = {after: before for before, after in _pairs(list(running), self.nodes[value])}
            previous, running = running, {}
            for point in self.nodes[value]:
                if point in links and self._character(links[point]) == self._character(point):
                    running[point] = previous[links[point]]
                else:
                    finished.append(running.setdefault(point, []))
                running[point].append((value, point))
        return [
            self._branch(curve)
            for curve in finished
            if len(curve) > 1 and curve[-1][0] - curve[0][0] > _SAME_EVENT * 1e-2 * abs(curve[0][0])
        ]

    def _branch(self, curve: Sequence[tuple[float, Point]]) -> Branch:
        kind, stability = self._character(curve[0][1])
        states = self.problem.named(np.transpose([point.state for _, point in curve]))
        return Branch(kind=kind, stability=stability, values=[value for value, _ in curve], states=states)


def _oscillation_margin(point: Point) -> float:
    return float(np.abs(point.eigenvalues.real[point.eigenvalues.imag != 0]).min(initial=np.inf))


def transcritical(problem: EquilibriumProblem, value: float, r0: Callable[[float], float]) -> BifurcationPoint | None:
    """The bifurcation at a threshold, with its direction from the centre manifold (Castillo-Chavez and Song, 2004).

    None if R0 only touches 1, infection is imported, or the disease-free state is not isolated.
    """
    rows, step = problem.rows(value), 1e-6 * abs(value)
    state = problem.reference.state(rows)[0]
    if (
        not step
        or (r0(value - step) - 1) * (r0(value + step) - 1) > 0
        or not problem.is_at_rest(problem.system, state, rows)
    ):
        return None
    jacobian = np.nan_to_num(problem.jacobian(state, rows))
    is_infected = np.isin(problem.moving, problem.infected)
    healthy = np.abs(np.linalg.eigvals(jacobian[np.ix_(~is_infected, ~is_infected)]))
    if np.any(healthy <= 1e-12 * healthy.max(initial=0.0)):
        return None
    (values, right), (others, left) = np.linalg.eig(jacobian), np.linalg.eig(jacobian.T)
    scale = np.abs(values).max()
    critical = np.flatnonzero(np.abs(values) <= 1e-9 * scale) if len(values) > 1 else [0]
    if not len(critical):
        return None
    w, v = right[:, critical[0]].real, left[:, np.argmin(np.abs(others))].real
    w, v = w * np.sign(w[is_infected].sum()), np.where(is_infected, v * np.sign(v[is_infected].sum()), 0)
    terms = v[:, None] * problem.jacobian(state + 1j * COMPLEX_STEP * problem.lifted(w), rows).imag * w
    is_clear = len(critical) == 1 and abs(terms.sum()) > 1e-9 * np.abs(terms).sum()
    direction = Direction.UNDECIDED
    if is_clear:
        direction = Direction.BACKWARD if terms.sum() > 0 else Direction.FORWARD
    return BifurcationPoint(type=PointType.TRANSCRITICAL, value=value, direction=direction, state=problem.named(state))
