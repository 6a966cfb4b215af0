"""Proofs of claims about stability and the number of endemic states, from what the analysis proved."""

from collections.abc import Callable

import sympy as sp

from epipipe.algebra.forms import is_zero
from epipipe.audit.evidence import Evidence
from epipipe.audit.formulas import Formulas
from epipipe.audit.outcomes import Proof
from epipipe.audit.region import Region
from epipipe.model.claims import Claim, Quantity
from epipipe.model.phrases import phrase
from epipipe.results.analysis import Regime
from epipipe.results.claims import Form, Method
from epipipe.results.record import Stability, Status
from epipipe.results.theorems import TheoremId


def prove_stability(claim: Claim, quantity: Quantity, region: Region) -> Proof | None:
    if quantity.kind == "disease_free" and claim.stated == Stability.UNSTABLE:
        explanation = _disease_free_unstable(region)
    elif claim.stated == Stability.UNSTABLE:
        explanation = None
    elif quantity.is_global:
        explanation = _global(quantity.kind, region)
    elif quantity.kind == "endemic":
        explanation = _endemic_stable(region) or _global("endemic", region)
    else:
        explanation = _disease_free_stable(region) or _global("disease_free", region)
    return Proof(Method.PROOF, explanation) if explanation else None


def prove_globally_stable_at(quantity: Quantity, formulas: Formulas, evidence: Evidence) -> Proof | None:
    """For one set of values, which must lie strictly inside the bounds."""
    r0, state = evidence.result.r0, evidence.result.disease_free
    is_on_side = r0 is not None and (r0 > 1 + 1e-9 if quantity.kind == "endemic" else r0 < 1 - 1e-9)
    key = TheoremId.ENDEMIC_GLOBAL if quantity.kind == "endemic" else TheoremId.DISEASE_FREE_GLOBAL
    if is_on_side and _holds(key, formulas, lambda gap: evidence.at(gap, state) > 0):
        return Proof(
            Method.PROOF, phrase("Proof: these values satisfy the hypotheses of the theorem on global stability.")
        )
    return None


def _holds(key: TheoremId, formulas: Formulas, is_positive: Callable[[sp.Expr], bool]) -> bool:
    """Whether the theorem was proved, under no conditions or under ones that hold."""
    theorem = formulas.theorem(key)
    if theorem is None or theorem.status == Status.PROVED:
        return theorem is not None
    conditions = theorem.conditions
    if not conditions or not theorem.steps or theorem.status == Status.UNDECIDED:
        return False
    gaps = (formulas.model.resolve(formulas.read(item.expression)) for item in conditions)
    return all(item.relation == ">" for item in conditions) and all(map(is_positive, gaps))


def _holds_in(key: TheoremId, region: Region) -> bool:
    formulas = region.formulas

    def is_positive(gap: sp.Expr) -> bool:
        is_presumed = any(is_zero(gap - value) for value in formulas.domain.presumed)
        return is_presumed or region.implies_positive(formulas.at(gap, formulas.disease_free))

    return _holds(key, formulas, is_positive)


def _global(kind: str, region: Region) -> str | None:
    if kind == "endemic" and _endemic_means_above_one(region) and _holds_in(TheoremId.ENDEMIC_GLOBAL, region):
        return phrase("Proof: by the theorem on global stability, it attracts every solution with infection if R0 > 1.")
    theorem = region.formulas.theorem(TheoremId.DISEASE_FREE_GLOBAL)
    if kind != "disease_free" or theorem is None or not _holds_in(theorem.id, region):
        return None
    if region.is_below_one():
        return phrase("Proof: by the theorem on global stability, it attracts every solution if R0 < 1.")
    if theorem.includes_threshold and region.is_below_one(is_strict=False):
        return phrase("Proof: by the theorem on global stability, it attracts every solution if R0 ≤ 1.")
    return None


def _endemic_means_above_one(region: Region) -> bool:
    """Whether R0 > 1 wherever in the region there is an endemic state."""
    families = region.formulas.families
    return bool(families and all(family.described.exists for family in families)) or region.is_above_one()


def _endemic_stable(region: Region) -> str | None:
    studies = [family.described.stability for family in region.formulas.families or []]
    if studies and all(study and study.status == Status.PROVED for study in studies):
        return phrase("Proof: every Routh–Hurwitz condition holds wherever the endemic equilibrium exists.")
    if _holds_in(TheoremId.ENDEMIC_LOCAL, region) and _endemic_means_above_one(region):
        return phrase("Proof: by the theorem on local stability, it is stable if R0 > 1.")
    return None


def _disease_free_stable(region: Region) -> str | None:
    study = region.formulas.analysis.disease_free_stability
    if not study or study.status != Status.PROVED:
        return None
    conditions = [factor.conditions for factor in study.factors]
    if all(conditions) and all(condition.when == Regime.ALWAYS for some in conditions for condition in some):
        return phrase("Proof: every Routh–Hurwitz condition holds for all values.")
    return phrase("Proof: every Routh–Hurwitz condition holds if R0 < 1.") if region.is_below_one() else None


def _disease_free_unstable(region: Region) -> str | None:
    analysis = region.formulas.analysis
    statuses = {assumption.status for assumption in analysis.assumptions}
    if analysis.disease_free_stability and statuses == {Status.PROVED} and region.is_above_one():
        return phrase("Proof: by the next-generation theorem, it is unstable if R0 > 1.")
    return None


def prove_count(claim: Claim, region: Region) -> Proof | None:
    explanation = None
    if claim.form == Form.NUMBER and float(claim.stated) == 0:
        explanation = _no_endemic_state(region)
    elif claim.form == Form.NUMBER and float(claim.stated) == 1:
        explanation = _one_endemic_state(region)
    return Proof(Method.PROOF, explanation) if explanation else None


def _no_endemic_state(region: Region) -> str | None:
    families = region.formulas.families
    if families == []:
        return phrase(
            "Proof: exact elimination leaves no solution with every infected compartment positive, for general values."
        )
    if families and all(family.described.exists for family in families) and region.is_below_one(is_strict=False):
        return phrase("Proof: exact elimination leaves solutions that are positive only if R0 > 1.")
    polynomials = [family.described.polynomial for family in families or ()]
    if polynomials and all(p and p.positive_roots.below == [0] for p in polynomials) and region.is_below_one():
        return phrase("Proof: by Descartes' rule, the polynomial of the endemic states has no positive root if R0 < 1.")
    return _global("disease_free", region)


def _one_endemic_state(region: Region) -> str | None:
    formulas = region.formulas
    if formulas.families and len(formulas.families) == 1:
        family = formulas.families[0]
        polynomial = family.described.polynomial
        has_one_root = polynomial is None or polynomial.positive_roots.any == [1]
        if polynomial and polynomial.positive_roots.above == [1] and region.is_above_one():
            has_one_root = True
        if family.described.exists and region.is_above_one():
            return phrase("Proof: exact elimination leaves one solution, and it is positive if R0 > 1.")
        if has_one_root and all(map(region.implies_positive, family.state.values())):
            return phrase("Proof: exact elimination leaves one solution, and its compartments are positive.")
    if _holds_in(TheoremId.ENDEMIC_EXISTENCE, region) and region.is_above_one():
        return phrase("Proof: by the theorem on existence, there is exactly one endemic state if R0 > 1.")
    return None
