"""Proofs of claims about all admissible parameter values."""

from dataclasses import replace
from decimal import Decimal

import sympy as sp

from epipipe.algebra.forms import tidy
from epipipe.algebra.rational import Ring
from epipipe.audit.digits import judge_number
from epipipe.audit.formulas import EndemicFamily, Formulas
from epipipe.audit.identity import vanishes_at_roots
from epipipe.audit.outcomes import Proof
from epipipe.audit.region import Region
from epipipe.audit.theorems import prove_count, prove_stability
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Claim, Quantity
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.symbols import symbol
from epipipe.model.terms import at_zero
from epipipe.results.claims import Form, Method, Verdict


def prove(claim: Claim, formulas: Formulas, without_edges: bool = False) -> Proof | None:
    """A proof that needs the ties between rows says so. `without_edges` reads each ≤ in `when` as <."""
    quantity = Quantity.parse(claim.quantity)
    needs_r0 = quantity.kind != "disease_free" or quantity.is_stability
    if quantity.is_simulated or (needs_r0 and not formulas.has_threshold):
        return None

    def attempt(known: Formulas) -> Proof | None:
        region = Region.of(claim.when, known)
        return _prove(claim, quantity, region.without_edges() if without_edges else region)

    is_followed = quantity.is_of_parameter and formulas.ties.moves_others(quantity.subject)
    proof = None if is_followed else attempt(formulas.untied)
    if proof or not formulas.ties:
        return proof
    proof = attempt(formulas)
    return proof and with_ties(proof, formulas)


def with_ties(proof: Proof, formulas: Formulas) -> Proof:
    relations = formulas.ties.shown({*formulas.model.parameters, *formulas.ties.populations})
    return proof.remarking(phrase("This takes {relations}, as the table has it.", relations=listed(relations)))


def _prove(claim: Claim, quantity: Quantity, region: Region) -> Proof | None:
    formulas = region.formulas
    if quantity.is_stability:
        return prove_stability(claim, quantity, region)
    if quantity.is_count:
        return prove_count(claim, region)
    if claim.form == Form.WORD:
        return _sign(claim, quantity, region)
    if claim.form == Form.NUMBER:
        stated = sp.Rational(*Decimal(claim.stated).as_integer_ratio())
    else:
        stated = formulas.model.formula(claim.stated)
    if quantity.kind == "endemic":
        return _endemic(stated - symbol(quantity.subject), formulas)
    stated = formulas.at(stated, formulas.disease_free)
    if quantity.kind == "threshold":
        return _threshold(stated, quantity, formulas)
    derived = formulas.of(quantity)
    if derived is None:
        return None
    if claim.form == Form.NUMBER and (constant := tidy(formulas.tied(derived))).is_number:
        if judge_number(Decimal(claim.stated), float(constant)) != Verdict.CONFIRMED:
            return None
        return Proof(Method.IDENTITY, phrase("Exact identity test: it is {value} for all values.", value=constant))
    if formulas.are_same(region.simplified(stated), region.simplified(derived)):
        return Proof(
            Method.IDENTITY,
            phrase(
                "Exact identity test: the stated formula and the derived one are the same function of the parameters."
            ),
        )
    return None


def _threshold(stated: sp.Expr, quantity: Quantity, formulas: Formulas) -> Proof | None:
    r0, name = formulas.r0(quantity.component), quantity.subject
    stated = tidy(formulas.tied(stated, name))
    if r0 is None or formulas.is_implicit(r0) or symbol(name) in symbols_of(stated):
        return None
    value = formulas.tied(r0, name).xreplace({symbol(name): stated})
    has_root = any(power.exp == sp.S.Half for power in r0.atoms(sp.Pow))
    if formulas.are_same(value, sp.S.One) or (has_root and formulas.are_same(value**2, sp.S.One)):
        explanation = phrase("Exact identity test: R0 is 1 wherever {name} has the stated value.", name=name)
        return Proof(Method.IDENTITY, explanation)
    return None


def _endemic(difference: sp.Expr, formulas: Formulas) -> Proof | None:
    families = formulas.families
    holds = families and all(_vanishes(formulas.at(difference, family.state), family, formulas) for family in families)
    if holds or _is_an_equation(formulas.at(difference, {}), formulas):
        explanation = phrase("Exact identity test: the stated formula holds at every endemic equilibrium.")
        return Proof(Method.IDENTITY, explanation)
    return None


def _is_an_equation(difference: sp.Expr, formulas: Formulas) -> bool:
    """Whether it is one equation rearranged, which needs no closed form: the ratio of the two has no pole."""
    model = formulas.model
    if model.depends_on_time or formulas.families == []:
        return False
    for name, rate in model.equations.items():
        ring = Ring([formulas.tied(difference), formulas.tied(rate)])
        if name in model.core and ring(formulas.tied(rate)):
            bottom = ring.expression((ring(formulas.tied(difference)) / ring(formulas.tied(rate))).bottom)
            if formulas.domain.sign(bottom) and at_zero(bottom, model.uninfected) != 0:
                return True
    return False


def _vanishes(difference: sp.Expr, family: EndemicFamily, formulas: Formulas) -> bool:
    if family.unknown is None or family.described.polynomial is None:
        return formulas.are_same(difference, sp.S.Zero)
    polynomial = sp.Add(*(c * family.unknown**power for power, c in enumerate(family.coefficients)))
    if vanishes_at_roots(formulas.tied(difference), formulas.tied(polynomial), family.unknown):
        return True
    counts = family.described.polynomial.positive_roots
    if len(family.coefficients) != 3 or max(counts.below + counts.above) > 1:
        return False
    c, b, a = family.coefficients
    root = (sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a)
    return formulas.domain.sign(a) == 1 and formulas.are_same(difference.xreplace({family.unknown: root}), sp.S.Zero)


def _sign(claim: Claim, quantity: Quantity, region: Region) -> Proof | None:
    formulas, is_positive = region.formulas, claim.stated == "positive"
    if quantity.kind == "endemic" and quantity.subject in formulas.analysis.infected and is_positive:
        explanation = phrase("By definition: every infected compartment is positive at an endemic equilibrium.")
        return Proof(Method.PROOF, explanation)
    if not _has_analysed_sign(claim, quantity, formulas):
        parts = [quantity]
        if quantity.kind == "sensitivity" and not quantity.component and not formulas.other_r0:
            parts = [replace(quantity, component=block[0]) for block in formulas.analysis.blocks]
        for derived in map(formulas.of, parts):
            if derived is None or formulas.is_implicit(derived):
                return None
            if not region.implies_positive(derived if is_positive else -derived):
                return None
    if is_positive:
        explanation = phrase("Proof: written out, it is a ratio of polynomials that is positive throughout.")
    else:
        explanation = phrase("Proof: written out, it is a ratio of polynomials that is negative throughout.")
    return Proof(Method.PROOF, explanation)


def _has_analysed_sign(claim: Claim, quantity: Quantity, formulas: Formulas) -> bool:
    """The analysis has the signs of the indices of our R0, with every other parameter held."""
    if quantity.kind != "sensitivity" or formulas.other_r0:
        return False
    if formulas.ties.moves_others(quantity.subject) and not formulas.holds_rows:
        return False
    components = formulas.analysis.sensitivity
    keys = [formulas.key(quantity.component)] if quantity.component else list(components)
    indices = [(components.get(key) or {}).get(quantity.subject) for key in keys]
    return bool(indices) and all(index and index.sign == claim.stated for index in indices)
