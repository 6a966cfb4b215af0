"""The theorems that solutions stay non-negative and bounded."""

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.domain import point_json
from epipipe.model.calculus import symbols_of
from epipipe.model.phrases import phrase
from epipipe.model.symbols import TIME
from epipipe.model.terms import at_zero
from epipipe.results.record import Status
from epipipe.results.theorems import Theorem, TheoremId
from epipipe.theorems import statements
from epipipe.theorems.certificates import Total
from epipipe.theorems.checker.arithmetic import FalseCertificateError
from epipipe.theorems.checker.steps import Steps
from epipipe.theorems.search.boundedness import find_totals
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.writing import region
from epipipe.theorems.writing.pen import Pen


def scope_of(setting: Setting) -> list[str]:
    """What a start must satisfy where the model is not written in free compartments."""
    pen = Pen(setting)
    needs = [
        f"${pen(name)} = {pen(value)}$" if name in setting.model.core else rf"${pen(value)} \ge 0$"
        for name, value in setting.meanings.items()
    ]
    needs += [
        f"${pen(name)} = {pen(total)}$" for name, total in setting.totals.items() if not total.has(*setting.meanings)
    ]
    return [phrase("This is for starts with {needs}.", needs=", ".join(needs))] if needs else []


def positivity(setting: Setting) -> Theorem:
    model, key = setting.model, TheoremId.POSITIVITY
    named = {value: name for name, value in setting.meanings.items()}
    counters = {name: model.equations[name].xreplace(named).xreplace(setting.totals) for name in model.accumulators}
    faces = {name: at_zero(rate, [name]) for name, rate in {**setting.rates, **counters}.items()}
    doubtful = [name for name, face in faces.items() if not setting.is_not_negative(face)]
    if not doubtful:
        shown = {name: model.with_names(face) for name, face in faces.items()}
        return statements.proved(key, region.positivity(Pen(setting), shown), scope=scope_of(setting))
    for name in (name for name in doubtful if not faces[name].has(sp.nan, sp.zoo, *setting.meanings)):
        _, point = setting.domain.decide(faces[name])
        if point is not None:
            reason = phrase("{name} goes on falling when it is 0", name=name)
            values = {name.name: 0.0} | (point_json(point) or {})
            return statements.undecided(key, reason).changed(status=Status.REFUTED, counterexample=values)
    return statements.undecided(key, phrase("{name} was not shown to stop falling when it is 0", name=doubtful[0]))


def verified_totals(setting: Setting) -> tuple[Total, ...]:
    totals = find_totals(setting)
    try:
        Steps(setting.system).totals(totals)
    except FalseCertificateError as error:
        raise NoAnswerError(phrase("no total was found that bounds the solutions")) from error
    if any(TIME in symbols_of(part) for total in totals for part in (total.inflow, *total.losses.values())):
        raise NoAnswerError(phrase("the balance of the population depends on time"))
    return totals


def boundedness(setting: Setting, totals: tuple[Total, ...]) -> Theorem:
    pen, scope = Pen(setting), scope_of(setting)
    bounds = zip(totals, region.long_run_bounds(totals), strict=True)
    limits = [rf"${pen(total.size)} \le {pen(bound)}$" for total, bound in bounds if bound is not None]
    if limits:
        scope.append(phrase("It approaches the region where {limits}.", limits=", ".join(limits)))
    if counters := setting.model.accumulators:
        scope.append(phrase("This leaves out {names}, on which nothing depends.", names=pen.inline(*counters)))
    return statements.proved(TheoremId.BOUNDEDNESS, region.boundedness(pen, totals), scope=scope)
