"""What the search hands to the checker: proofs as plain data.

Most steps are about a limit set K, which is compact and invariant. `state` is the equilibrium in question, in
positive symbols such as S_dfe or S_star, and 0 for what is absent there. The equations vanish at it, so an identity
may use a multiple of an equation at that state.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

import sympy as sp

Formulas = Mapping[sp.Symbol, sp.Expr]
Matrix = tuple[tuple[sp.Expr, ...], ...]
Names = tuple[sp.Symbol, ...]


@dataclass(frozen=True, eq=False)
class System:
    """The equations, and the open range of each parameter. Any other symbol is positive.

    The parameters in each of the `partitions` are positive, and sum to less than 1. None is in two.
    """

    rates: Formulas
    infected: Names
    bounds: Mapping[sp.Symbol, tuple[Fraction | None, Fraction | None]]
    partitions: tuple[Names, ...] = ()


@dataclass(frozen=True)
class Coordinates:
    """The model as typed, and its compartments in terms of a system's.

    `complements` are the system's compartments that stand for what is left of a fixed total, such as N − I − R.
    """

    original: Formulas
    old: Formulas
    complements: Formulas


@dataclass(frozen=True)
class Total:
    """The members' sum changes at inflow − Σ loss·member − surplus. The inflow uses only earlier totals' members.

    A member in `weights` counts times that weight, as a predator does by the prey that it is made of.
    """

    members: Names
    inflow: sp.Expr
    losses: Formulas
    surplus: sp.Expr
    weights: Formulas = field(default_factory=dict)

    def weight(self, name: sp.Symbol) -> sp.Expr:
        return self.weights.get(name, sp.S.One)

    @property
    def size(self) -> sp.Expr:
        return sp.Add(*(self.weight(name) * name for name in self.members))


@dataclass(frozen=True)
class Plane:
    """The members' sum N changes at decay·(level − N). With no decay, the theorem is about that level.

    A member in `weights` counts times that weight, as the recovered do for those who died in their place.
    """

    members: Names
    level: sp.Expr
    decay: sp.Expr
    weights: Formulas = field(default_factory=dict)

    def weight(self, name: sp.Symbol) -> sp.Expr:
        return self.weights.get(name, sp.S.One)

    @property
    def size(self) -> sp.Expr:
        return sp.Add(*(self.weight(name) * name for name in self.members))

    def solved_for(self, name: sp.Symbol) -> sp.Expr:
        return (self.level - self.size + self.weight(name) * name) / self.weight(name)


@dataclass(frozen=True)
class Reduction:
    """`rates` equal the system's on the planes. `centring` has the multiple of each, at the state, to subtract."""

    state: Formulas
    planes: tuple[Plane, ...]
    rates: Formulas
    centring: Formulas = field(default_factory=dict)


@dataclass(frozen=True)
class Comparison:
    """The forms g, each named by a symbol, obey g' = matrix·g + surplus. So g ≥ 0 on K."""

    forms: Formulas
    matrix: Matrix
    surplus: tuple[sp.Expr, ...]


@dataclass(frozen=True)
class Settling:
    """Once the earlier compartments rest, the members' distances y from the state obey y' = matrix·y."""

    members: Names
    matrix: Matrix


@dataclass(frozen=True)
class Splitting:
    """F and V, in the order of the infected compartments."""

    new: Matrix
    transitions: Matrix


@dataclass(frozen=True)
class Overestimate:
    """Another F and V, for which the spectral radius of FV⁻¹, to the `power`, is `threshold`."""

    splitting: Splitting
    threshold: sp.Expr
    power: int


@dataclass(frozen=True)
class LinearFunction:
    """Σ weight·compartment over the infected, whose derivative is −decline − Σ weight·gap."""

    weights: Formulas
    decline: sp.Expr


@dataclass(frozen=True)
class Strictness:
    """Where the members are positive on K, so is each compartment or limit of `positive` in turn, and so a gap.

    The members are the infected compartments of one irreducible block of F − V. The gap is that of `lagging`.
    """

    members: Names
    positive: Names
    lagging: sp.Symbol


@dataclass(frozen=True)
class DiseaseFreeProof:
    """On K the infected x obey x' = (F − V)x − gaps, with the overestimate's F and V where there is one.

    `assumed` names further expressions that the theorem takes to be positive. With `strictness`, R0 may be 1.
    """

    totals: tuple[Total, ...]
    reduction: Reduction
    comparisons: tuple[Comparison, ...]
    splitting: Splitting
    gaps: tuple[sp.Expr, ...]
    settlings: tuple[Settling, ...]
    function: LinearFunction | None = None
    overestimate: Overestimate | None = None
    assumed: Formulas = field(default_factory=dict)
    strictness: tuple[Strictness, ...] = ()


@dataclass(frozen=True)
class Invasion:
    """Without the `spreading` compartments everything settles at the disease-free state, which they can invade."""

    spreading: Names
    totals: tuple[Total, ...]
    reduction: Reduction
    splitting: Splitting
    settlings: tuple[Settling, ...]


@dataclass(frozen=True)
class Excess:
    """weight·g(ratio), where g(u) = u − 1 − ln u is positive except at u = 1."""

    weight: sp.Expr
    ratio: sp.Expr

    @property
    def expression(self) -> sp.Expr:
        return self.weight * (self.ratio - 1 - sp.log(self.ratio))


@dataclass(frozen=True)
class Between:
    """weight·(g(outer) − g(inner)), where inner lies between 1 and outer."""

    weight: sp.Expr
    outer: sp.Expr
    inner: sp.Expr

    @property
    def expression(self) -> sp.Expr:
        return self.weight * (self.outer - sp.log(self.outer) - self.inner + sp.log(self.inner))


@dataclass(frozen=True)
class Square:
    weight: sp.Expr
    base: sp.Expr

    @property
    def expression(self) -> sp.Expr:
        return self.weight * self.base**2


Term = Excess | Between | Square


@dataclass(frozen=True)
class Deduction:
    """Where the derivative vanishes, `compartment` equals `value`.

    The source is the number of a term of the derivative, or a compartment that is known to be constant.
    """

    source: int | sp.Symbol
    compartment: sp.Symbol
    value: sp.Expr


@dataclass(frozen=True)
class LyapunovFunction:
    """The sum of `pieces` has the derivative −Σ terms + Σ multiplier·(equation at the state)."""

    compartments: Names
    pieces: tuple[Excess | Square, ...]
    terms: tuple[Term, ...]
    multipliers: Formulas
    assumed: Formulas = field(default_factory=dict)


@dataclass(frozen=True)
class EndemicProof:
    """It is about any equilibrium at which every compartment is positive. With an `invasion`, there is one."""

    spreading: Names
    totals: tuple[Total, ...]
    reduction: Reduction
    function: LyapunovFunction
    deductions: tuple[Deduction, ...]
    settlings: tuple[Settling, ...]
    invasion: Invasion | None
    present: Names = ()
    """Compartments that must start above 0, since nothing feeds them."""


@dataclass(frozen=True)
class Chart:
    """Coordinates on the reduction's planes, each of which fixes its member in `eliminated`.

    `jacobian` is that of the coordinates' equations there, which depend on nothing else.
    """

    reduction: Reduction
    names: Names
    eliminated: Names
    jacobian: Matrix


@dataclass(frozen=True)
class Uniqueness:
    """At every positive equilibrium, det(−J) is `determinant`, which is positive. The chart leaves nothing out.

    There the diagonal entry of each compartment of `per_head` may lose that compartment's rate of change per head.
    """

    invasion: Invasion
    chart: Chart
    per_head: Names
    determinant: sp.Expr
    assumed: Formulas = field(default_factory=dict)


@dataclass(frozen=True)
class Ceiling:
    """The compartment is one of several in a total with a constant inflow, whose members leave at `rate` or more."""

    compartment: sp.Symbol
    total: Total
    rate: sp.Expr

    @property
    def room(self) -> sp.Expr:
        """It is positive in the long run."""
        return self.total.inflow / self.rate - self.total.weight(self.compartment) * self.compartment


@dataclass(frozen=True)
class Block:
    """Σ|z| over these rows of the compound system, divided by the weight.

    While it is the largest block, it falls at one of the `margins` or faster. Each is for one column of every block.
    """

    rows: tuple[int, ...]
    weight: sp.Expr
    margins: Mapping[tuple[int, ...], sp.Expr]


@dataclass(frozen=True)
class Contraction:
    """Areas shrink in the chart, so no cycle can exist, and a positive equilibrium that is alone attracts.

    `compound` is the Jacobian's second additive compound, which for two coordinates is its trace. `majorant` has the
    same diagonal, and is no smaller in size elsewhere. Where that is not plain, `slacks` have the sums and differences.
    """

    invasion: Invasion
    chart: Chart
    compound: Matrix
    majorant: Matrix
    slacks: tuple[sp.Expr, ...]
    blocks: tuple[Block, ...]
    settlings: tuple[Settling, ...]
    ceilings: Mapping[sp.Symbol, Ceiling] = field(default_factory=dict)
    assumed: Formulas = field(default_factory=dict)
