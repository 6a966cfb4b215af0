"""Find local optima from several starts, and refine the mesh of each until its objective settles."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from epipipe.control import kinks
from epipipe.control.policy import Policy, split
from epipipe.control.pontryagin import Adjoints, Principle
from epipipe.control.problem import Course, Problem
from epipipe.control.transcription import FIRST_SOFTNESS, Approach, Program, Solved, Transcription, floors_of
from epipipe.model.evaluation import Array

_AIM = 1e-5
"""The share of the objective, or of a limit, to which the mesh is refined."""
TOLERANCE = 1e-4
"""The share that still passes where the finest mesh allowed does not reach the aim."""
GAP_TOLERANCE = 1e-3
# A control's error is about the root of its gap, and a strategy's cost and effect share that error.
_GAP_AIM = 1e-6
_FIRST_CELLS = 20
_MOST_ROUNDS = 9
# Cells times compartments. It bounds the memory of the factorisation.
_MOST_SIZE = 12_000
_SEED = 1
_FOR_A_GUESS, _FOR_AN_ANSWER = 1e-7, 1e-10
"""The integrator's tolerances."""


@dataclass(frozen=True)
class Optimum:
    """Its errors are shares of `size`."""

    course: Course
    adjoints: Adjoints
    gaps: Array
    size: float
    disagreement: float
    """Between the objectives of the transcription and of the ordinary integrator."""
    change: float
    """Of the objective in the last refinement."""
    is_on_kink: bool
    """There the adjoints' equations have no single value, and the gaps mean nothing."""

    @property
    def gap(self) -> float:
        return float(self.gaps.sum())

    @property
    def is_settled(self) -> bool:
        return self._is_within(_AIM, _GAP_AIM)

    @property
    def passes(self) -> bool:
        return self._is_within(TOLERANCE, GAP_TOLERANCE)

    def _is_within(self, tolerance: float, gap: float) -> bool:
        errors = (self.disagreement, self.change, self.course.excess)
        return all(error <= tolerance for error in errors) and (self.is_on_kink or self.gap <= gap)


@dataclass(frozen=True)
class Obstacle:
    """Limits that no policy found keeps together, and the least share by which they are passed."""

    limits: list[int]
    excess: float


class Search:
    def __init__(self, problem: Problem, starts: int) -> None:
        self.problem, self.cell, self.principle = problem, Transcription(problem), Principle(problem)
        self.most_cells = max(min(_MOST_SIZE // len(problem.start), 1500), 2 * len(problem.landmarks), 120)
        self.guesses = self._guesses(starts)
        self.least_size = 1e-10 * max((guess.size for guess in self.guesses), default=0.0) or 1.0
        self._programs: dict[tuple[int, Approach], Program] = {}

    def _from_afar(self, guess: Course, solve: Callable[[Program, Course], Solved]) -> Solved | None:
        for approach in (Approach.FROM_AFAR, Approach.ADAPTIVE):
            # Guesses on meshes of one size share that mesh.
            key = len(guess.policy.edges), approach
            if key not in self._programs:
                self._programs[key] = Program(self.cell, guess.policy.edges, approach)
            solved = solve(self._programs[key], guess)
            if solved.success:
                return solved
        return None

    def _guesses(self, starts: int) -> list[Course]:
        """The starts that can be simulated, on one mesh that follows them all."""
        problem = self.problem
        edges = split(problem.landmarks, np.ceil(np.diff(problem.landmarks) / problem.until * _FIRST_CELLS).astype(int))
        policies = [policy for _, policy in zip(range(starts), _first_policies(problem, edges), strict=False)]
        while True:
            courses = [course for policy in policies if (course := self.problem.followed(policy, _FOR_A_GUESS, edges))]
            errors = np.max([np.zeros(len(edges) - 1), *map(self._local_errors, courses)], axis=0)
            pieces = np.where(errors > 1e-3, 2, 1) * np.where(errors > 0.06, 2, 1)
            pieces[np.diff(edges) < 1e-5 * problem.until] = 1
            if pieces.max() == 1 or pieces.sum() > self.most_cells / 3:
                return courses
            edges = split(edges, pieces)

    def _local_errors(self, course: Course) -> Array:
        return self.problem.local_errors(course, floors_of(self.problem, course))

    def _size(self, course: Course) -> float:
        return max(course.size, self.least_size)

    def optima(self, guesses: list[Course], tell: Callable[[float], None] | None = None) -> list[Optimum]:
        """The optimum that each guess leads to, if any. Guesses that meet on the first mesh share one."""
        refined: list[tuple[float, Optimum | None]] = []
        found = []
        for index, guess in enumerate(guesses):
            if tell:
                tell(index / len(guesses))
            solved = self._from_afar(guess, partial(Program.optimum, size=self._size(guess)))
            if solved is None:
                continue
            same = [other for value, other in refined if np.isclose(value, solved.objective, rtol=_AIM, atol=0)]
            optimum = same[0] if same else self._refined(solved)
            refined.append((solved.objective, optimum))
            if optimum:
                found.append(optimum)
        return found

    def _refined(self, solved: Solved) -> Optimum | None:
        optimum = None
        for round_ in range(_MOST_ROUNDS):
            # The first mesh never gives the answer.
            course = self.problem.followed(solved.policy, _FOR_A_GUESS if round_ == 0 else _FOR_AN_ANSWER)
            if course is None:
                break
            optimum = self._examined(solved, course, optimum)
            if optimum.is_settled or round_ == _MOST_ROUNDS - 1:
                break
            softness = FIRST_SOFTNESS / 4 ** (round_ + 1)
            pieces = self._pieces(optimum, round_ == 0)
            is_near_kink = kinks.distances(self.problem, course).min(axis=1) < 10 * softness
            pieces[is_near_kink] = np.maximum(pieces[is_near_kink], 2)
            pieces = np.maximum(pieces, kinks.pieces_for_steps(self.problem, course, softness))
            if pieces.sum() > self.most_cells:
                break
            edges = split(course.policy.edges, pieces)
            guess = self.problem.followed(course.policy, _FOR_A_GUESS, edges)
            if guess is None:
                break
            solved = Program(self.cell, edges, Approach.FROM_NEARBY, softness).optimum(guess, optimum.size)
            if not solved.success and not optimum.passes:
                solved = Program(self.cell, edges, Approach.FROM_AFAR, softness).optimum(guess, optimum.size)
            if not solved.success:
                break
        return optimum

    def _examined(self, solved: Solved, course: Course, coarser: Optimum | None) -> Optimum:
        size = self._size(course)
        adjoints = self.principle.adjoints(course, solved.multipliers)
        return Optimum(
            course=course,
            adjoints=adjoints,
            gaps=self.principle.gaps(course, adjoints) / size,
            size=size,
            disagreement=abs(solved.objective - course.objective) / size,
            change=abs(course.objective - coarser.course.objective) / size if coarser else np.inf,
            is_on_kink=kinks.rests_on_kink(self.problem, course),
        )

    def _pieces(self, optimum: Optimum, is_first: bool) -> Array:
        """Into how many pieces to cut each cell: more where the control, the states or a limit are least exact."""
        course, cells = optimum.course, len(optimum.gaps)
        gaps = 0.0 if optimum.is_on_kink else np.nan_to_num(optimum.gaps)
        errors = np.maximum(gaps, self._local_errors(course)) * cells
        excesses = course.excesses.max(axis=(1, 2), initial=0.0)
        errors = np.maximum(errors, excesses)
        pieces = np.where(is_first | (errors > min(0.3 * _AIM, np.median(errors) * 4, errors.max() / 2)), 2, 1)
        pieces[optimum.adjoints.is_at_limit] = 2
        pieces[errors > max(10 * errors.mean(), _AIM)] = 4
        pieces[_junctions(self.problem, course.policy)] = 8 if is_first else 4
        return pieces

    def within_limits(self) -> Course | Obstacle | None:
        """A guess that keeps the limits, or else those that cannot be kept. None if even that is not found."""
        every = list(range(len(self.problem.excesses)))
        together = self._least_excess(every)
        if together is None or together.excess <= TOLERANCE:
            return together
        for index in every if len(every) > 1 else []:
            alone = self._least_excess([index])
            if alone and alone.excess_over([index]) > TOLERANCE:
                return Obstacle([index], alone.excess_over([index]))
        return Obstacle(every, together.excess)

    def _least_excess(self, limits: list[int]) -> Course | None:
        """The simulated policy that passes these limits by least, from three guesses and then on a finer mesh."""

        def excess(course: Course) -> float:
            return course.excess_over(limits)

        def eased(guess: Course | None) -> Course | None:
            solved = guess and self._from_afar(guess, partial(Program.least_excess, limits=limits))
            return self.problem.followed(solved.policy) if solved else None

        best = min(filter(None, map(eased, sorted(self.guesses, key=excess)[:3])), key=excess, default=None)
        if best is None:
            return None
        edges = split(best.policy.edges, np.full(len(best.policy.widths), 3))
        return eased(self.problem.followed(best.policy, edges=edges)) or best


def _junctions(problem: Problem, policy: Policy) -> Array:
    """The cells in or beside which a sloping control meets a bound. It has a kink there."""
    sloping = ~np.array(problem.is_linear)
    ends = np.stack([policy.first, policy.last], axis=1).reshape(-1, len(sloping))
    is_at_bound = np.minimum(ends - problem.low, problem.high - ends) < 1e-5 * np.ptp(ends, axis=0)
    changes = np.flatnonzero((is_at_bound[1:] != is_at_bound[:-1])[:, sloping].any(axis=1))
    return np.union1d(changes // 2, (changes + 1) // 2)


def _first_policies(problem: Problem, edges: Array) -> Iterator[Policy]:
    """Half effort, nearly full, nearly none, early, late, and then steps at random."""
    shape = (len(edges) - 1, len(problem.active))
    progress = edges[:-1, None] / problem.until

    def policy(shares: Array | float) -> Policy:
        return Policy.constant(edges, problem.low + (problem.high - problem.low) * np.broadcast_to(shares, shape))

    yield from map(policy, (0.5, 0.98, 0.02))
    yield policy(np.where(progress < 0.4, 0.9, 0.1))
    yield policy(np.where(progress < 0.4, 0.1, 0.9))
    random = np.random.default_rng(_SEED)
    while True:
        yield policy(random.random((4, shape[1]))[(4 * progress[:, 0]).astype(int)])
