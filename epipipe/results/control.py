"""optimality.json and control.json: Pontryagin's conditions, the best control found, and the strategies compared."""

from enum import StrEnum
from fractions import Fraction
from typing import TYPE_CHECKING

from epipipe.results.formula import Expression, Formula
from epipipe.results.record import Check, Finding, Numbers, Record, ResultFile

if TYPE_CHECKING:
    import sympy as sp


class Sense(StrEnum):
    MINIMISE = "minimise"
    MAXIMISE = "maximise"

    @property
    def sign(self) -> int:
        """The objective times this is to be made small."""
        return 1 if self is Sense.MINIMISE else -1


class Side(StrEnum):
    AT_MOST = "at_most"
    AT_LEAST = "at_least"

    @property
    def sign(self) -> int:
        return 1 if self is Side.AT_MOST else -1


class Limit(Record):
    subject: Expression
    side: Side
    bound: float

    @property
    def excess(self) -> "sp.Expr":
        """Positive where the limit is broken."""
        return self.side.sign * (self.subject.value - Fraction(repr(self.bound)))

    def __str__(self) -> str:
        return f"{self.subject} {'≤' if self.side is Side.AT_MOST else '≥'} {self.bound:.12g}"


class Goal(Record):
    """The problem without its values and its end time."""

    controls: dict[str, tuple[float, float]]
    sense: Sense
    running: Expression
    """What is integrated over time."""
    terminal: Expression
    limits: list[Limit]
    followers: dict[str, Expression]
    """Rows of the table that are written in terms of a control, and so move with it."""


class Adjoint(Record):
    compartment: str
    name: str
    rate: Formula
    """The adjoint's derivative in time."""
    terminal: Formula
    """Its value at the end time."""


class Dependence(StrEnum):
    """How the Hamiltonian depends on a control."""

    QUADRATIC = "quadratic"
    LINEAR = "linear"
    OTHER = "other"


class Characterisation(Record):
    control: str
    dependence: Dependence
    slope: Formula
    """The Hamiltonian's derivative in the control. Where that is linear, this is the switching function."""
    curvature: Formula
    """Its second derivative."""
    stationary: Formula | None
    """Where the slope is zero, for a quadratic Hamiltonian."""
    optimal: Formula | None
    """The clipped formula, or the choice between the bounds. Null where there is no closed form."""


class Optimality(ResultFile):
    """The necessary conditions of Pontryagin's principle, for H = running cost + adjoints times rates."""

    goal: Goal
    hamiltonian: Formula
    adjoints: list[Adjoint]
    multipliers: list[str]
    """The name of each limit's multiplier, which is not negative, and is zero where the limit is not reached."""
    characterisations: list[Characterisation]
    latex_names: dict[str, str]
    findings: list[Finding]


class Level(StrEnum):
    LOWEST = "lowest"
    BETWEEN = "between"
    SINGULAR = "singular"
    HIGHEST = "highest"


class Arc(Record):
    start: float
    end: float
    level: Level


class Steps(Record):
    """The controls exactly as they were simulated: each runs straight from `first` to `last` between two times."""

    times: list[float]
    first: dict[str, list[float]]
    last: dict[str, list[float]]


class Reach(Record):
    """How near a limit's subject comes to it: its largest value, or its smallest for `at_least`."""

    limit: Limit
    with_control: float | None
    without_control: float | None

    @property
    def is_broken_without_control(self) -> bool:
        return self.without_control is not None and self.limit.side.sign * (self.without_control - self.limit.bound) > 0


class Dominance(StrEnum):
    STRICT = "strict"
    EXTENDED = "extended"


class Strategy(Record):
    controls: list[str]
    objective: float | None
    cost: float | None
    effect: float | None
    averted: float | None
    acer: float | None
    """The cost beyond that of no control, for each unit averted. Null where nothing is averted."""
    icer: float | None
    """Against `compared_with`. Null for a dominated strategy, and for the cheapest."""
    compared_with: list[str] | None
    dominated: bool | None
    """Null for a strategy that was not solved, or that breaks a limit."""
    dominance: Dominance | None
    converged: bool
    warnings: list[Finding]


class Control(ResultFile):
    """The best control found from several starts. It is a local optimum."""

    until: float
    objective: float | None
    """From a simulation of the control by the ordinary integrator. Null unless `converged`."""
    objective_without_control: float | None
    converged: bool
    best_found: float | None
    """The objective of the best control that keeps the limits, even where a check on its optimality failed."""
    starts: int
    starts_at_optimum: int
    other_optima: list[float]
    arcs: dict[str, list[Arc]]
    limits: list[Reach]
    final: Numbers
    final_without_control: Numbers
    steps: Steps | None
    warnings: list[Finding]
    checks: list[Check]
    values: Numbers = {}
    """The rows that the problem uses and the model does not, such as weights."""
    cost: Expression | None = None
    effect: Expression | None = None
    without_control: Strategy | None = None
    strategies: list[Strategy] = []

    @classmethod
    def without_solver(cls, until: float, message: str) -> "Control":
        return cls.unsolved(until, [Finding(code="casadi_missing", message=message)])

    @classmethod
    def unsolved(cls, until: float, warnings: list[Finding]) -> "Control":
        return cls(
            until=until,
            objective=None,
            objective_without_control=None,
            converged=False,
            best_found=None,
            starts=0,
            starts_at_optimum=0,
            other_optima=[],
            arcs={},
            limits=[],
            final={},
            final_without_control={},
            steps=None,
            warnings=warnings,
            checks=[],
        )
