"""Search, then verify, then try on numbers. Only a proof that passes all three is returned."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import TypeVar

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.forms import is_zero
from epipipe.model.phrases import phrase
from epipipe.results.analysis import GlobalStability, Limit
from epipipe.results.formula import Formula
from epipipe.results.record import Check, CheckStatus, Status
from epipipe.results.theorems import Hypothesis, Step
from epipipe.theorems.certificates import DiseaseFreeProof, Formulas, Invasion, System, Total
from epipipe.theorems.checker.arithmetic import FalseCertificateError
from epipipe.theorems.checker.disease_free import verify_disease_free
from epipipe.theorems.checker.endemic import verify_endemic, verify_invasion
from epipipe.theorems.checker.geometric import verify_contraction, verify_uniqueness
from epipipe.theorems.samples import Points, Samples
from epipipe.theorems.search.charts import uniqueness_proofs
from epipipe.theorems.search.disease_free import conditional_proofs, unconditional_proofs
from epipipe.theorems.search.endemic import endemic_proofs, invasions
from epipipe.theorems.search.geometric import contractions
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.second_opinion import Assertion, points_for, second_opinion
from epipipe.theorems.writing import disease_free, endemic, geometric
from epipipe.theorems.writing.pen import Pen

Certificate = TypeVar("Certificate")


@dataclass(frozen=True)
class GlobalProof:
    steps: list[Step]
    conditions: list[Hypothesis]
    lyapunov: Formula | None
    derivative: Formula | None
    present: list[str]
    is_conserved: bool
    checks: list[Check]
    region: GlobalStability | None = None
    includes_threshold: bool = False


@dataclass(frozen=True)
class UniquenessProof:
    """There is no second endemic state if R0 > 1 and the assumed expressions are positive."""

    steps: list[Step]
    assumed: Formulas = field(default_factory=dict)


def _holds(verify: Callable[[System, Certificate], object], setting: Setting, certificate: Certificate) -> bool:
    try:
        verify(setting.system, certificate)
    except FalseCertificateError:
        return False
    return True


def find_invasion(setting: Setting, totals: tuple[Total, ...]) -> Invasion | None:
    return next((found for found in invasions(setting, totals) if _holds(verify_invasion, setting, found)), None)


def prove_disease_free(setting: Setting, totals: tuple[Total, ...], samples: Samples) -> GlobalProof:
    for proof in chain(unconditional_proofs(setting, totals), conditional_proofs(setting, totals)):
        points = points_for(setting, samples, proof.assumed, is_endemic=False)
        if proof.assumed and not len(points):
            continue
        try:
            present = sorted(verify_disease_free(setting.system, proof), key=str)
        except FalseCertificateError:
            continue
        function, derivative = None, None
        if proof.function:
            function, derivative = disease_free.function_and_derivative(setting, proof, proof.function)
        limits = [form for comparison in proof.comparisons for form in comparison.forms.values()]
        assertion = Assertion(proof.reduction, False, function, derivative, limits)
        checks = _confirmed(setting, samples, points, assertion)
        steps = disease_free.global_stability(setting, proof, present)
        concluded = _concluded(setting, steps, proof.assumed, present, checks, assertion)
        region = None if proof.assumed else _region(setting, proof)
        return replace(concluded, region=region, includes_threshold=bool(proof.strictness))
    raise NoAnswerError(phrase("the infected were not shown to grow no faster than a linear system that decays"))


def prove_uniqueness(setting: Setting, samples: Samples, invasion: Invasion) -> UniquenessProof | None:
    for proof in chain.from_iterable(uniqueness_proofs(setting, invasion, may) for may in (False, True)):
        is_vacuous = proof.assumed and not len(points_for(setting, samples, proof.assumed, is_endemic=True))
        if not is_vacuous and _holds(verify_uniqueness, setting, proof):
            return UniquenessProof(geometric.uniqueness(setting, proof), proof.assumed)
    return None


def prove_by_function(
    setting: Setting, totals: tuple[Total, ...], samples: Samples, invasion: Invasion | None, may_assume: bool
) -> GlobalProof | None:
    """The caller has shown that there is an endemic state if R0 > 1."""
    for proof in endemic_proofs(setting, totals, invasion, may_assume):
        points = points_for(setting, samples, proof.function.assumed, is_endemic=True)
        if (proof.function.assumed and not len(points)) or not _holds(verify_endemic, setting, proof):
            continue
        assertion = Assertion(proof.reduction, True, *endemic.function_and_derivative(proof.function))
        checks = _confirmed(setting, samples, points, assertion)
        steps = endemic.global_stability(setting, proof)
        return _concluded(setting, steps, proof.function.assumed, proof.present, checks, assertion)
    return None


def prove_by_contraction(
    setting: Setting, samples: Samples, invasion: Invasion, given: Formulas, may_assume: bool
) -> GlobalProof | None:
    """The caller has shown that there is exactly one endemic state, if R0 > 1 and what is `given` is positive."""
    for proof in contractions(setting, invasion, may_assume):
        further = (value for value in given.values() if not any(is_zero(value - x) for x in proof.assumed.values()))
        assumed = {**proof.assumed, **{sp.Dummy(): value for value in further}}
        points = points_for(setting, samples, assumed, is_endemic=True)
        if (assumed and not len(points)) or not _holds(verify_contraction, setting, proof):
            continue
        assertion = Assertion(proof.chart.reduction, True, None, None)
        checks = _confirmed(setting, samples, points, assertion)
        return _concluded(setting, geometric.global_stability(setting, proof), assumed, (), checks, assertion)
    return None


def hypotheses(setting: Setting, assumed: Formulas) -> list[Hypothesis]:
    pen = Pen(setting)
    return [Hypothesis(**dict(pen.formula(value)), relation=">") for value in assumed.values()]


def _confirmed(setting: Setting, samples: Samples, points: Points, assertion: Assertion) -> list[Check]:
    checks = second_opinion(setting, samples, points, assertion)
    if any(check.status == CheckStatus.FAILED for check in checks):
        raise NoAnswerError(phrase("a proof was found, but a numerical test did not confirm it"))
    return checks


def _concluded(
    setting: Setting,
    steps: list[Step],
    assumed: Formulas,
    present: Iterable[sp.Symbol],
    checks: list[Check],
    assertion: Assertion,
) -> GlobalProof:
    pen = Pen(setting)
    return GlobalProof(
        steps=steps,
        conditions=hypotheses(setting, assumed),
        lyapunov=None if assertion.function is None else pen.formula(assertion.function),
        derivative=None if assertion.derivative is None else pen.formula(assertion.derivative),
        present=[name.name for name in present],
        is_conserved=any(plane.decay == 0 for plane in assertion.reduction.planes),
        checks=checks,
    )


def _region(setting: Setting, proof: DiseaseFreeProof) -> GlobalStability:
    """The proof in short: the upper limits that it uses, and what each infected equation lacks of being linear."""
    pen, named = Pen(setting), disease_free.named_parts(proof)
    limits = []
    for form in named.values():
        members = [name for name in setting.rates if form.coeff(name) == -1]
        if members and setting.meanings.keys().isdisjoint(members):
            limits.append(Limit(compartments=[x.name for x in members], at_most=pen.formula(form + sp.Add(*members))))
    gaps = zip(setting.model.infected, proof.gaps, strict=True)
    return GlobalStability(
        status=Status.PROVED, region=limits, gap={name.name: pen.formula(gap.xreplace(named)) for name, gap in gaps}
    )
