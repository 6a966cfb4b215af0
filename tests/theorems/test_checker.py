"""The checker is fed true certificates with one thing made false, and must name the step."""

from dataclasses import replace
from functools import cache

import pytest
import sympy as sp
from support import load
from theorem_models import MODELS

from epipipe.algebra.context import derive_context
from epipipe.model.symbols import symbol
from epipipe.theorems.certificates import Between, Deduction, Excess, Plane, Square
from epipipe.theorems.checker.arithmetic import FalseCertificateError
from epipipe.theorems.checker.disease_free import verify_disease_free
from epipipe.theorems.checker.endemic import verify_endemic, verify_invasion
from epipipe.theorems.samples import Samples
from epipipe.theorems.search.boundedness import find_totals
from epipipe.theorems.search.disease_free import conditional_proofs, unconditional_proofs
from epipipe.theorems.search.endemic import endemic_proofs, invasions
from epipipe.theorems.search.setting import setting_of
from epipipe.theorems.second_opinion import Assertion, points_for, second_opinion

S, SICK, R, A, MU, S_STAR, I_STAR = map(symbol, ["S", "I", "R", "A", "mu", "S_star", "I_star"])


@cache
def setting(name):
    model = load(MODELS[name]).model
    return setting_of(model, derive_context(model, 60), {name: model.equations[name] for name in model.core})


@cache
def disease_free(name, search=unconditional_proofs):
    proof = next(search(setting(name), find_totals(setting(name))))
    verify_disease_free(setting(name).system, proof)
    return proof


@cache
def endemic(name):
    totals = find_totals(setting(name))
    proof = next(endemic_proofs(setting(name), totals, next(invasions(setting(name), totals)), False))
    verify_endemic(setting(name).system, proof)
    return proof


def refused(verify, name, proof):
    with pytest.raises(FalseCertificateError) as raised:
        verify(setting(name).system, proof)
    return str(raised.value)


def with_function(proof, **changes):
    return replace(proof, function=replace(proof.function, **changes))


def test_false_proofs_about_the_disease_free_state():
    proof = disease_free("sir")
    (total,), (limit,), (gap,) = proof.totals, proof.comparisons, proof.gaps
    ((name, form),) = limit.forms.items()
    turned = replace(limit, forms={name: -form}, surplus=tuple(-item for item in limit.surplus))
    doubled = replace(proof.splitting, new=((2 * proof.splitting.new[0][0],),))
    false = {
        "a total's balance": replace(proof, totals=(replace(total, inflow=total.inflow / 2),)),
        "every compartment is bounded": replace(proof, totals=()),
        "a limit's surplus is not negative": replace(proof, comparisons=(turned,)),
        "a limit's equation": replace(proof, comparisons=(replace(limit, surplus=(sp.S.One,)),)),
        "the gap to the linearisation": replace(proof, comparisons=()),
        "the gaps are not negative": replace(proof, gaps=(gap.xreplace(limit.forms),)),
        "F − V is the Jacobian": replace(proof, splitting=doubled),
        "every compartment comes to rest": replace(proof, settlings=()),
        "the assumptions are about parameters": replace(proof, comparisons=(), assumed=limit.forms),
        "the Lyapunov function's derivative": with_function(proof, decline=2 * proof.function.decline),
    }
    assert [refused(verify_disease_free, "sir", item) for item in false.values()] == list(false)


def test_false_proofs_about_the_threshold():
    proof = disease_free("seir")
    (step,) = proof.strictness
    (limit,) = step.positive
    false = {
        "every block with new infections": replace(step, members=(SICK,)),
        "a gap is positive where there is infection": replace(step, positive=()),
        "it is a compartment or a limit": replace(step, positive=(MU, limit)),
    }
    found = [refused(verify_disease_free, "seir", replace(proof, strictness=(item,))) for item in false.values()]
    assert found == list(false)
    strains = disease_free("strains")
    first, second = strains.strictness
    assert refused(verify_disease_free, "strains", replace(strains, strictness=(first,))) == found[0]
    hasty = (first, replace(second, positive=(SICK, *second.positive)))
    assert refused(verify_disease_free, "strains", replace(strains, strictness=hasty)) == "it would rise from 0"


def test_a_condition_cannot_be_dropped():
    proof = disease_free("reinfection", conditional_proofs)
    assert refused(verify_disease_free, "reinfection", replace(proof, assumed={})) == "the gap to the linearisation"
    written_out = replace(proof, assumed={}, gaps=tuple(gap.xreplace(proof.assumed) for gap in proof.gaps))
    assert refused(verify_disease_free, "reinfection", written_out) == "the gaps are not negative"


def test_the_proof_of_one_model_does_not_pass_for_another():
    assert refused(verify_disease_free, "reinfection", disease_free("sir")) == "the reduced equations are the same"
    assert refused(verify_endemic, "reinfection", endemic("sir")) == "the reduced equations are the same"


def test_false_proofs_about_the_endemic_state():
    proof = endemic("saturated")
    function = proof.function
    first, *terms = function.terms
    (between,) = (term for term in function.terms if isinstance(term, Between))
    swapped = Between(between.weight, between.inner, between.outer)
    at_rest = proof.reduction.rates[S].xreplace(proof.reduction.state)
    cheat = {**function.multipliers, S: function.multipliers[S] - first.expression / at_rest}
    hasty = replace(proof.deductions[0], compartment=SICK, value=I_STAR)
    false = {
        "the Lyapunov function's derivative": with_function(proof, terms=tuple(terms)),
        "a term's weight": with_function(proof, terms=(*function.terms, Square(MU, S), Square(-MU, S))),
        "a ratio lies between 1 and another": with_function(proof, terms=(*function.terms, between, swapped)),
        "the multipliers are defined": with_function(proof, terms=tuple(terms), multipliers=cheat),
        "the function vanishes only at the state": with_function(proof, pieces=function.pieces[:1]),
        "a weight is positive": with_function(proof, pieces=(Excess(A - MU, S / S_STAR), function.pieces[1])),
        "only the state is invariant": replace(proof, deductions=proof.deductions[:1]),
        "a deduction follows": replace(proof, deductions=(hasty,)),
        "a compartment rests": replace(proof, deductions=(Deduction(S, SICK, I_STAR),)),
        "the function's compartments depend on no others": with_function(proof, compartments=(SICK,)),
        "a plane is invariant": replace(proof, reduction=replace(proof.reduction, planes=(Plane((S, R), A / MU, MU),))),
    }
    assert [refused(verify_endemic, "saturated", item) for item in false.values()] == list(false)


def test_two_strains_do_not_invade_as_one():
    invasion = next(invasions(setting("strains"), find_totals(setting("strains"))))
    assert refused(verify_invasion, "strains", invasion) == "each spreading compartment leads to the others"


def test_the_numbers_notice_a_wrong_derivative_and_a_wrong_state():
    sir = setting("sir")
    samples = Samples(sir.context, sir.rates)
    above = points_for(sir, samples, {}, is_endemic=True)
    wrong = Assertion(disease_free("sir").reduction, False, SICK, -MU * SICK)
    assert [check.status for check in second_opinion(sir, samples, above, wrong)] == ["failed", "failed"]
