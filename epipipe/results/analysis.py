"""analysis.json: what holds of a model for all admissible values."""

from enum import StrEnum

from epipipe.results.formula import Expression, Formula, Matrix
from epipipe.results.record import Check, Direction, EquilibriumKind, Finding, Numbers, Record, ResultFile, Status
from epipipe.results.theorems import Theorem

Formulas = dict[str, Formula]


class Component(Formula):
    """The spectral radius of one irreducible block of FV⁻¹."""

    routes: Formulas


class ReproductionFormula(Record):
    expression: Expression | None
    latex: str = ""
    reason: str = ""
    """Why there is no expression."""
    symbol: str = "R0"
    """The name that stands for R0 in the other formulas."""
    components: dict[str, Component]
    undefined: str = ""
    """Where there is no R0 at all, the code of the finding that says why. F and V then mean nothing."""
    omitted: list[str] = []
    """Compartments through which infection returns, though they are not listed as infected."""
    never_left: list[str] = []
    """Infectious compartments with no way out while infection is rare, which make R0 infinite."""
    not_negative: list[Expression] = []
    """R0 exists only where none of these is negative, as p - 1 for an incidence in I^p."""


class PartialTransfer(Record):
    """A term that leaves one compartment, while only a multiple of it arrives in another."""

    source: str
    target: str
    leaves: Expression
    arrives: Expression


class DiseaseFree(Record):
    """The state at which R0 is taken."""

    state: Formulas
    symbols: dict[str, str]
    """The name that stands in F and V for a compartment's disease-free value."""
    implicit: list[str]
    """Compartments whose value has no closed form."""
    reason: str
    others: list[Formulas]
    initial: dict[str, list[str]]
    """For each name of an initial total, the compartments that it sums."""
    imports: Formulas
    is_closed: bool
    is_periodic: bool = False
    """Whether seasons act without infection. `state` is then only a first guess at the periodic solution."""
    is_draining: bool = False
    """Whether `state` is only the start of a population whose susceptibles leave without infection."""
    yields: dict[str, Formulas] = {}
    """For each initial total, what it leaves out as a pathogen, each with its multiple of a host's outflow."""


class EffectiveMatrices(Record):
    """F and V along a trajectory, which give R(t)."""

    F: Matrix
    V: Matrix


class Flow(Record):
    """Null is the outside."""

    source: str | None
    target: str | None
    expression: Expression
    latex: str


class Face(Formula):
    """An equation where its compartment is empty. The status is that of its being at least 0."""

    status: Status


class BalanceKind(StrEnum):
    CONSTANT = "constant"
    NON_INCREASING = "non_increasing"
    BOUNDED = "bounded"
    UNDECIDED = "undecided"


class Population(Record):
    compartments: list[str]
    change: Formula | None
    kind: BalanceKind
    bound: Formula | None


class DebatableTerm(Record):
    """A gain that was taken as a transition, and that some authors count as new infection."""

    compartment: str
    expression: Expression
    latex: str


class Assumption(Record):
    """Of the next-generation theorem."""

    code: str
    statement: str
    status: Status
    counterexample: Numbers | None = None
    terms: list[Expression] = []


class Coefficient(Record):
    name: str
    expression: Expression | None
    """Null where it is too long to be of use."""
    latex: str = ""


class Regime(StrEnum):
    ALWAYS = "always"
    BELOW = "R0 < 1"
    ABOVE = "R0 > 1"


class ProofMethod(StrEnum):
    POSITIVE_COEFFICIENTS = "positive coefficients"
    NEXT_GENERATION = "next-generation theorem"


class Condition(Formula):
    """A Routh–Hurwitz condition: the formula must be positive."""

    status: Status
    when: Regime | None = None
    method: ProofMethod | None = None
    counterexample: Numbers | None = None


class Factor(Record):
    """Of the characteristic polynomial."""

    compartments: list[str]
    degree: int
    coefficients: list[Coefficient]
    conditions: list[Condition]
    status: Status
    reason: str = ""
    """Why it has no coefficients."""
    infected: bool = False


class LocalStability(Record):
    factors: list[Factor]
    status: Status


class RootCounts(Record):
    """The numbers of positive roots that Descartes' rule allows: for any R0, below 1 and above 1."""

    any: list[int]
    below: list[int]
    above: list[int]


class Polynomial(Record):
    unknown: str
    meaning: Formula
    coefficients: list[Formula]
    """From the constant up."""
    positive_roots: RootCounts


class Family(Record):
    """Equilibria with infection: one in closed form, or one for each root of the polynomial."""

    kind: EquilibriumKind
    state: Formulas
    steps: Formulas
    """The state as papers give it, where a formula may use the compartments before it."""
    exists: Regime | None
    polynomial: Polynomial | None
    stability: LocalStability | None
    number: int


class Bifurcation(Record):
    """It is forward where a < 0, and backward where a > 0."""

    a: Formula
    where: Formulas
    direction: Direction
    examples: dict[Direction, Numbers] = {}
    transmission: list[str] = []
    reason: str = ""
    """What decided the direction, where the sign of a did not."""


class Limit(Record):
    """A bound on the sum of some compartments."""

    compartments: list[str]
    at_most: Formula


class GlobalStability(Record):
    """Of the disease-free state, by the condition of Castillo-Chavez, Feng and Huang."""

    status: Status
    region: list[Limit]
    gap: Formulas


class Sign(StrEnum):
    POSITIVE = "positive"
    NEGATIVE = "negative"
    ZERO = "zero"
    VARIES = "varies"
    UNDECIDED = "undecided"


class SensitivityIndex(Record):
    expression: Expression | None
    """Null where it is too long to be of use."""
    latex: str = ""
    sign: Sign
    examples: dict[Sign, Numbers] = {}


class CriticalValue(Formula):
    """A value of one parameter at which R0 is 1."""

    if_positive: Formula | None = None
    """For an R0 of rank two. Where this is not positive at that value, it is the smaller eigenvalue that is 1."""


class Analysis(ResultFile):
    """What holds for all admissible values. A model with no infected compartment has no keys about infection."""

    budget_seconds: float
    compartments: list[str]
    infected: list[str]
    accumulators: list[str]
    depends_on_time: bool
    abbreviations: dict[str, Expression]
    r0: ReproductionFormula
    partial_transfers: list[PartialTransfer]
    abbreviations_latex: dict[str, str] = {}
    disease_free: DiseaseFree | None = None
    new_infections: Formulas = {}
    F: Matrix | None = None
    V: Matrix | None = None
    blocks: list[list[str]] = []
    """The compartments of each component of R0. The first is the component's key."""
    effective: EffectiveMatrices | None = None
    jacobian: Matrix | None = None
    flows: list[Flow] = []
    assumed_shares: list[str] = []
    assumed_positive: list[Formula] = []
    """Remainders of shares and defined rates, which no counterexample may make negative."""
    non_negativity: dict[str, Face] = {}
    populations: list[Population] = []
    debatable_terms: list[DebatableTerm] = []
    assumptions: list[Assumption] = []
    disease_free_stability: LocalStability | None = None
    equilibria: list[Family] = []
    bifurcation: dict[str, Bifurcation | None] = {}
    global_stability: GlobalStability | None = None
    sensitivity: dict[str, dict[str, SensitivityIndex] | None] = {}
    critical_values: dict[str, dict[str, list[CriticalValue]] | None] = {}
    theorems: list[Theorem] = []
    unfinished: dict[str, str]
    """Each step that gave no answer, with the reason."""
    findings: list[Finding] = []
    checks: list[Check] = []

    @property
    def initial_totals(self) -> dict[str, list[str]]:
        """For each name of an initial total, the compartments that it sums."""
        return self.disease_free.initial if self.disease_free else {}
