"""The whole of analysis.json: the derivations of algebra/, and the theorems that rest on them."""

from collections.abc import Callable
from functools import partial

import sympy as sp

from epipipe.algebra.analysis import analyse_in
from epipipe.algebra.assumptions import check_assumptions
from epipipe.algebra.budget import GaveUp, sharing_a_process, within_budget
from epipipe.algebra.context import Context, derive_context
from epipipe.algebra.domain import Domain
from epipipe.algebra.writer import Writer
from epipipe.equilibria.scenario import evaluate_scenario
from epipipe.model.errors import ComputationError
from epipipe.model.model import Model
from epipipe.model.phrases import phrase
from epipipe.model.scenario import Scenario
from epipipe.results.analysis import Analysis
from epipipe.results.record import Direction, Status
from epipipe.results.result import Result
from epipipe.results.theorems import Hypothesis, Theorem, TheoremId
from epipipe.theorems import defined_rates, invariance, statements
from epipipe.theorems.certificates import Formulas, Total
from epipipe.theorems.checker.arithmetic import FalseCertificateError
from epipipe.theorems.checker.steps import Steps
from epipipe.theorems.search.setting import Setting, setting_of
from epipipe.theorems.stability import StabilityTheorems
from epipipe.theorems.writing.pen import Pen

MOST_COMPARTMENTS = 40
_ON_INFECTION = [key for key in TheoremId if key not in (TheoremId.POSITIVITY, TheoremId.BOUNDEDNESS)]


def analyse_with_theorems(model: Model, seconds: float) -> Analysis:
    return sharing_a_process(seconds, partial(_analysed, model, seconds))


def _analysed(model: Model, seconds: float) -> Analysis:
    context = derive_context(model, seconds) if model.infected else None
    analysis = analyse_in(model, context, seconds)

    def evaluate(scenario: Scenario) -> Result:
        return evaluate_scenario(model, analysis, scenario, seconds)

    analysis = with_theorems(model, context, analysis, evaluate)
    is_bounded = any(theorem.id == TheoremId.BOUNDEDNESS and theorem.steps for theorem in analysis.theorems)
    if context and context.domain.presumed and not context.no_r0 and not is_bounded:
        better = within_budget(seconds, partial(_with_positive_rates, context, analysis))
        analysis = analysis if isinstance(better, GaveUp) else better
    remainders = [Writer.of(model).formula(1 - sp.Add(*group)) for group in Domain.of(model).partitions]
    positive = [Hypothesis(**dict(formula), relation=">") for formula in remainders]
    return analysis.changed(theorems=[_under(positive, theorem) for theorem in analysis.theorems])


def _with_positive_rates(own: Context, analysis: Analysis) -> Analysis:
    model, seconds = defined_rates.with_rates_as_parameters(own.model), analysis.budget_seconds
    if model is own.model:
        return analysis
    try:
        context = derive_context(model, seconds)
    except ComputationError:
        return analysis
    if context.no_r0 or not defined_rates.have_the_same_terms(own, context):
        return analysis
    # Without the other derivations, no proof refers to working that the report does not have.
    bare = analyse_in(model, context, seconds, proofs=False).changed(assumptions=check_assumptions(context))
    freed = with_theorems(model, context, bare, partial(evaluate_scenario, model, bare, seconds=seconds))
    assumed = defined_rates.conditions(own, model)
    pairs = zip(analysis.theorems, freed.theorems, strict=True)
    return _with_conclusions(analysis, [defined_rates.improved(ours, theirs, assumed) for ours, theirs in pairs])


def with_theorems(
    model: Model, context: Context | None, analysis: Analysis, evaluate: Callable[[Scenario], Result]
) -> Analysis:
    seconds, rates = analysis.budget_seconds, {name: model.equations[name] for name in model.core}
    theorems, totals = _invariance(model, context, rates, seconds)
    if not model.infected:
        return analysis.changed(theorems=theorems)
    obstacle = _obstacle(model, context)
    if obstacle or context is None:
        theorems += [statements.undecided(key, obstacle) for key in _ON_INFECTION]
        return _with_conclusions(analysis.changed(global_stability=None), theorems)
    imports = context.disease_free.imports
    if imports:
        rates = {name: rate - imports.get(name, 0) for name, rate in rates.items()}
        _, totals = _invariance(model, context, rates, seconds)
    stability = StabilityTheorems(_setting(model, context, rates), context, analysis, totals, evaluate)
    imported = [Pen(stability.setting).formula(term) for name, term in imports.items() if name in model.infected]
    none_imported = [Hypothesis(**dict(formula), relation="=") for formula in imported]
    theorems += [_under(none_imported, theorem) for theorem in stability.all()]
    return _with_conclusions(analysis.changed(global_stability=stability.region), theorems)


def _setting(model: Model, context: Context | None, rates: Formulas) -> Setting:
    setting = setting_of(model, context, rates)
    if setting.meanings or setting.totals:
        try:
            Steps(setting.system).coordinates(setting.coordinates(rates))
        except FalseCertificateError:
            return setting_of(model, context, rates, as_typed=True)
    return setting


def _invariance(
    model: Model, context: Context | None, rates: Formulas, seconds: float
) -> tuple[list[Theorem], tuple[Total, ...] | GaveUp]:
    def bound() -> tuple[Theorem, tuple[Total, ...]]:
        setting = _setting(model, context, rates)
        totals = invariance.verified_totals(setting)
        return invariance.boundedness(setting, totals), totals

    first = within_budget(seconds, lambda: invariance.positivity(_setting(model, context, rates)))
    positivity = statements.undecided(TheoremId.POSITIVITY, first.reason) if isinstance(first, GaveUp) else first
    second: tuple[Theorem, tuple[Total, ...]] | GaveUp = GaveUp(phrase("solutions were not shown to stay non-negative"))
    if positivity.status == Status.PROVED:
        second = within_budget(seconds, bound)
    if isinstance(second, GaveUp):
        return [positivity, statements.undecided(TheoremId.BOUNDEDNESS, second.reason)], second
    return [positivity, second[0]], second[1]


def _obstacle(model: Model, context: Context | None) -> str:
    if context is None or context.undefined:
        return phrase("the model has no R0")
    if model.depends_on_time:
        return phrase("the model depends on time")
    if not context.is_stationary:
        return phrase("the state at which R0 is taken is not an equilibrium for general values")
    if len(model.core) > MOST_COMPARTMENTS:
        return phrase("no proof is sought beyond {count} compartments", count=MOST_COMPARTMENTS)
    return ""


def _under(conditions: list[Hypothesis], theorem: Theorem) -> Theorem:
    if not conditions or not theorem.steps:
        return theorem
    status = Status.REFUTED if theorem.status == Status.REFUTED else Status.CONDITIONAL
    return theorem.changed(status=status, conditions=[*conditions, *theorem.conditions])


def _with_conclusions(analysis: Analysis, theorems: list[Theorem]) -> Analysis:
    """The keys of the analysis that a theorem settles."""
    unfinished, bifurcation = dict(analysis.unfinished), dict(analysis.bifurcation)
    if analysis.global_stability is None:
        theorem = next(theorem for theorem in theorems if theorem.id == TheoremId.DISEASE_FREE_GLOBAL)
        unfinished["global_stability"] = theorem.reason or phrase("it was proved only under a further condition")
    else:
        reason = phrase("The disease-free state is globally stable for R0 < 1, so no endemic state exists there.")
        for key, part in bifurcation.items():
            if part and part.direction == Direction.UNDECIDED:
                bifurcation[key] = part.changed(direction=Direction.FORWARD, reason=reason)
    return analysis.changed(theorems=theorems, unfinished=unfinished, bifurcation=bifurcation)
