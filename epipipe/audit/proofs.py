"""Proofs of claims about all admissible parameter values. Each returns how it was proved, or None."""

from decimal import Decimal

import sympy as sp

from epipipe.algebra.forms import tidy
from epipipe.algebra.rational import Ring
from epipipe.audit.digits import judge_number
from epipipe.audit.formulas import EndemicFamily, Formulas
from epipipe.audit.identity import identical, vanishes_at_roots
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Claim, Quantity
from epipipe.model.symbols import symbol
from epipipe.model.terms import at_zero

_IDENTITY = "Exact identity test: the stated formula and the derived one are the same function of the parameters."
_SIGNS = {"positive": 1, "negative": -1}


def prove(claim: Claim, formulas: Formulas) -> str | None:
    quantity = Quantity.parse(claim.quantity)
    if quantity.kind in ("final", "peak"):
        return None
    if quantity.is_stability:
        return _stability(claim, quantity, formulas)
    if quantity.is_count:
        return _count(claim, formulas)
    if claim.form == "word":
        return _sign(claim, quantity, formulas)
    stated = (
        sp.Rational(*Decimal(claim.stated).as_integer_ratio())
        if claim.form == "number"
        else formulas.model.formula(claim.stated)
    )
    if quantity.kind == "endemic":
        families = formulas.families
        difference = stated - symbol(quantity.subject)
        holds = families and all(
            _vanishes(formulas.at(difference, family.state), family, formulas) for family in families
        )
        holds = holds or _is_an_equation(formulas.at(difference, {}), formulas)
        return "Exact identity test: the stated formula holds at every endemic equilibrium." if holds else None
    stated = formulas.at(stated, formulas.disease_free)
    if quantity.kind == "threshold":
        r0, name = formulas.r0(quantity.component), symbol(quantity.subject)
        if r0 is None or formulas.is_implicit(r0) or name in symbols_of(stated := tidy(stated)):
            return None
        value = r0.xreplace({name: stated})
        is_one = identical(value, sp.S.One, formulas.domain) or (
            any(power.exp == sp.S.Half for power in r0.atoms(sp.Pow)) and identical(value**2, sp.S.One, formulas.domain)
        )
        return f"Exact identity test: R0 is 1 wherever {name} has the stated value." if is_one else None
    derived = formulas.of(quantity)
    if derived is None:
        return None
    if claim.form == "number" and (constant := tidy(derived)).is_number:
        is_right = judge_number(Decimal(claim.stated), float(constant)) == "confirmed"
        return f"Exact identity test: it is {constant} for all values." if is_right else None
    return _IDENTITY if identical(stated, derived, formulas.domain) else None


def _is_an_equation(difference: sp.Expr, formulas: Formulas) -> bool:
    """Whether it is one equation rearranged, which needs no closed form: the ratio of the two has no pole."""
    model = formulas.model
    if model.depends_on_time or formulas.families == []:
        return False
    for name, rate in model.equations.items():
        ring = Ring([difference, rate])
        if name.name not in formulas.analysis["accumulators"] and ring(rate):
            bottom = ring.expression((ring(difference) / ring(rate)).bottom)
            if formulas.domain.sign(bottom) and at_zero(bottom, model.uninfected) != 0:
                return True
    return False


def _vanishes(difference: sp.Expr, family: EndemicFamily, formulas: Formulas) -> bool:
    if family.unknown is None:
        return identical(difference, sp.S.Zero, formulas.domain)
    polynomial = sp.Add(*(c * family.unknown**power for power, c in enumerate(family.coefficients)))
    if vanishes_at_roots(difference, polynomial, family.unknown):
        return True
    counts = family.described["polynomial"]["positive_roots"]
    if len(family.coefficients) != 3 or max(counts["below"] + counts["above"]) > 1:
        return False
    c, b, a = family.coefficients
    root = (sp.sqrt(b**2 - 4 * a * c) - b) / (2 * a)
    return formulas.domain.sign(a) == 1 and identical(
        difference.xreplace({family.unknown: root}), sp.S.Zero, formulas.domain
    )


def _sign(claim: Claim, quantity: Quantity, formulas: Formulas) -> str | None:
    proof = f"Proof: written out, it is a ratio of polynomials whose coefficients make it {claim.stated} throughout."
    if quantity.kind == "sensitivity":
        signs = formulas.analysis["sensitivity"]
        keys = [formulas.key(quantity.component)] if quantity.component else list(signs)
        found = {(signs.get(key) or {}).get(quantity.subject, {}).get("sign") for key in keys}
        return proof if found == {claim.stated} else None
    if quantity.kind == "endemic" and quantity.subject in formulas.analysis["infected"] and claim.stated == "positive":
        return "By definition: every infected compartment is positive at an endemic equilibrium."
    derived = formulas.of(quantity)
    is_proved = (
        derived is not None
        and not formulas.is_implicit(derived)
        and formulas.domain.sign(derived) == _SIGNS[claim.stated]
    )
    return proof if is_proved else None


def _stability(claim: Claim, quantity: Quantity, formulas: Formulas) -> str | None:
    if claim.stated != "stable":
        return None
    if quantity.kind == "endemic":
        studies = [family.described["stability"] for family in formulas.families or []]
        if studies and all(study and study["status"] == "proved" for study in studies):
            return "Proof: every Routh–Hurwitz condition holds wherever the endemic equilibrium exists."
        return None
    study = formulas.analysis["disease_free_stability"]
    if not study or study["status"] != "proved" or not all(factor["conditions"] for factor in study["factors"]):
        return None
    regimes = {condition["when"] for factor in study["factors"] for condition in factor["conditions"]}
    return "Proof: every Routh–Hurwitz condition holds for all values." if regimes == {"always"} else None


def _count(claim: Claim, formulas: Formulas) -> str | None:
    families = formulas.families
    if families is None or claim.form != "number":
        return None
    if float(claim.stated) == len(families) == 0:
        return (
            "Proof: exact elimination leaves no solution with every infected compartment positive, for general values."
        )
    if float(claim.stated) == len(families) == 1:
        polynomial = families[0].described["polynomial"]
        has_one_root = polynomial is None or polynomial["positive_roots"]["any"] == [1]
        if has_one_root and all(formulas.domain.sign(value) == 1 for value in families[0].state.values()):
            return "Proof: exact elimination leaves one solution, and its compartments are positive for all values."
    return None
