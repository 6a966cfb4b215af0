"""What each theorem says, and a theorem with each of its outcomes."""

from collections.abc import Sequence

from epipipe.model.phrases import phrase
from epipipe.results.record import Direction, Status
from epipipe.results.theorems import Hypothesis, Step, Theorem, TheoremId
from epipipe.theorems.counterexamples import Counterexample
from epipipe.theorems.proofs import GlobalProof

SAME_TOTAL = phrase("The equations conserve a total, and this is for solutions with that same total.")
_UP_TO_THRESHOLD = phrase("If R0 ≤ 1, the disease-free state is globally asymptotically stable.")
_STATEMENTS = {
    TheoremId.POSITIVITY: phrase("If no compartment is negative at the start, none ever is."),
    TheoremId.BOUNDEDNESS: phrase("Every non-negative solution is bounded."),
    TheoremId.DISEASE_FREE_LOCAL: phrase(
        "The disease-free state is locally asymptotically stable if R0 < 1, and unstable if R0 > 1."
    ),
    TheoremId.DISEASE_FREE_GLOBAL: phrase("If R0 < 1, the disease-free state is globally asymptotically stable."),
    TheoremId.ENDEMIC_EXISTENCE: phrase("If R0 > 1, there is exactly one endemic state."),
    TheoremId.ENDEMIC_LOCAL: phrase("If R0 > 1, the endemic state is locally asymptotically stable."),
    TheoremId.ENDEMIC_GLOBAL: phrase(
        "If R0 > 1, the endemic state is globally asymptotically stable: it attracts every solution with infection."
    ),
    TheoremId.BIFURCATION: phrase("The bifurcation at R0 = 1 is forward."),
}


def undecided(key: TheoremId, reason: str) -> Theorem:
    return Theorem(id=key, status=Status.UNDECIDED, statement=_STATEMENTS[key], conditions=[], reason=reason)


def proved(
    key: TheoremId, steps: list[Step], conditions: Sequence[Hypothesis] = (), scope: Sequence[str] = ()
) -> Theorem:
    """`scope` has further sentences of the statement."""
    return Theorem(
        id=key,
        status=Status.CONDITIONAL if conditions else Status.PROVED,
        statement=" ".join([_STATEMENTS[key], *scope]),
        conditions=list(conditions),
        steps=steps,
    )


def in_direction(direction: Direction, theorem: Theorem) -> Theorem:
    if direction == Direction.BACKWARD:
        theorem = theorem.changed(statement=phrase("The bifurcation at R0 = 1 is backward."))
    return theorem.changed(direction=direction)


def globally_proved(key: TheoremId, proof: GlobalProof, scope: Sequence[str]) -> Theorem:
    sentences = list(scope)
    if proof.present:
        sentences.append(
            phrase("This is for solutions that start with {names} above 0.", names=", ".join(proof.present))
        )
    if proof.is_conserved:
        sentences.append(SAME_TOTAL)
    theorem = proved(key, proof.steps, proof.conditions, sentences).changed(
        lyapunov=proof.lyapunov, derivative=proof.derivative, needs_presence=proof.present, checks=proof.checks
    )
    if proof.includes_threshold:
        return theorem.changed(statement=" ".join([_UP_TO_THRESHOLD, *sentences]), includes_threshold=True)
    return theorem


def refuted(theorem: Theorem, reason: str, found: Counterexample) -> Theorem:
    """What the theorem has of a proof under conditions stays."""
    return theorem.changed(status=Status.REFUTED, reason=reason, counterexample=found.values, witness=found.witness)
