"""The theorems of analysis.json, with their proofs or counterexamples."""

from enum import StrEnum
from typing import Literal

from epipipe.results.formula import Formula
from epipipe.results.record import Check, Direction, EquilibriumKind, Numbers, Record, Stability, Status

BREAK = r" \allowbreak "


class TheoremId(StrEnum):
    POSITIVITY = "positivity"
    BOUNDEDNESS = "boundedness"
    DISEASE_FREE_LOCAL = "disease_free_local"
    DISEASE_FREE_GLOBAL = "disease_free_global"
    ENDEMIC_EXISTENCE = "endemic_existence"
    ENDEMIC_LOCAL = "endemic_local"
    ENDEMIC_GLOBAL = "endemic_global"
    BIFURCATION = "bifurcation"


class Part(StrEnum):
    """A key of analysis.json that holds a step's working."""

    DISEASE_FREE_STABILITY = "disease_free_stability"
    EQUILIBRIA = "equilibria"
    ENDEMIC_STABILITY = "equilibria.stability"
    BIFURCATION = "bifurcation"


class Step(Record):
    text: str
    """With LaTeX between dollar signs."""
    equations: list[str] = []
    """In LaTeX. A line may break at each \\allowbreak."""
    part: Part | None = None
    is_working: bool = False
    """The equations are long working, which a first reading can skip."""


class Hypothesis(Formula):
    """The formula is above 0, or equal to it."""

    relation: Literal[">", "="]


class WitnessState(Record):
    kind: EquilibriumKind
    state: Numbers
    stability: Stability


class Witness(Record):
    """What was found at a counterexample's values."""

    r0: float
    equilibria: list[WitnessState]
    """Those with infection."""


class Theorem(Record):
    """It is about all values strictly inside the bounds at which the disease-free state is positive.

    One that is refuted and also has steps is proved under its conditions.
    """

    id: TheoremId
    status: Status
    statement: str
    conditions: list[Hypothesis]
    """What is needed beyond the bounds and the side of R0."""
    steps: list[Step] = []
    reason: str = ""
    """Why it is refuted or undecided."""
    counterexample: Numbers | None = None
    witness: Witness | None = None
    lyapunov: Formula | None = None
    derivative: Formula | None = None
    """Of the Lyapunov function along solutions, where the totals that the steps name are at their levels."""
    needs_presence: list[str] = []
    """Compartments that must start above 0."""
    includes_threshold: bool = False
    """The proof covers R0 = 1 too."""
    direction: Direction | None = None
    checks: list[Check] = []
