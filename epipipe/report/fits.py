"""The fit of a scenario to the study's data."""

from collections.abc import Iterator

from epipipe.language.terms import term
from epipipe.report.document import Block, Heading, Paragraph, Table, Text, in_columns
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.wording import (
    R0,
    interval,
    marked,
    name,
    near_one,
    number,
    say,
    sentences,
    text,
    warning,
    words,
)
from epipipe.results.fit import Fit, Likelihood

_DISPERSIONS = {
    Likelihood.NORMAL: marked("The standard deviation is {value}."),
    Likelihood.NEGATIVE_BINOMIAL: marked("The size parameter is {value}."),
}
_CAPTIONS = {
    "fit": marked("The data and the fitted curve. The band is for the curve, not for a new observation."),
    "residuals": marked("Deviance residuals. About 95% should lie in the shaded range, with no pattern."),
    "profiles": marked("Profile likelihoods. The 95% interval ends where a profile meets the dashed line."),
}


def fits(subject: Subject) -> Iterator[Block]:
    if any(scenario.fit for scenario in subject.detailed):
        yield Heading(words("Fit to data"))
    for scenario in subject.detailed:
        if scenario.fit:
            yield from _fit(scenario, scenario.fit, subject.scenario(f"{scenario.name}_fitted"))


def _fit(scenario: ScenarioResults, fit: Fit, fitted: ScenarioResults | None) -> Iterator[Block]:
    yield Heading(words("Scenario {label}", label=scenario.label), 2)
    opening = text(
        "{count} observations, with a {kind} likelihood. {agreeing} of {starts} starts reached the optimum. The"
        " log-likelihood is {log_likelihood}, and AIC is {aic}.",
        count=str(fit.observations),
        kind=term(fit.likelihood),
        agreeing=str(fit.starts_at_optimum),
        starts=str(fit.starts),
        log_likelihood=number(fit.log_likelihood),
        aic=number(fit.aic),
    )
    if fit.likelihood in _DISPERSIONS:
        opening = sentences(opening, text(_DISPERSIONS[fit.likelihood], value=number(fit.dispersion, 4)))
    yield Paragraph(opening)
    rows: list[list[Text]] = [
        [name(key), number(value), interval(fit.intervals[key])] for key, value in fit.estimates.items()
    ]
    shows_r0 = fit.r0 is not None and not (fitted and fitted.result.withholds_r0)
    if shows_r0:
        rows.append([R0, near_one(fit.r0), interval(fit.r0_interval)])
    yield Table([scenario.named(True), words("Estimate"), words("95% profile interval")], rows)
    yield from (warning(finding.message) for finding in fit.warnings)
    if len(fit.optima) > 1:
        yield from _optima(fit, shows_r0)
    if fitted:
        yield say(
            "The estimates form the scenario {label}, which the rest of this report analyses.", label=fitted.label
        )
    for kind, caption in _CAPTIONS.items():
        yield from scenario.figure(kind, text(caption))


def _optima(fit: Fit, shows_r0: bool) -> Iterator[Block]:
    yield say("These estimates fit the data equally well. The intervals above are around the first alone.")
    rows: list[list[Text]] = [
        [name(key), *(number(optimum.estimates[key]) for optimum in fit.optima)] for key in fit.estimates
    ]
    if shows_r0:
        rows.append([R0, *(near_one(optimum.r0) for optimum in fit.optima)])
    rows.append([words("log-likelihood"), *(number(optimum.log_likelihood) for optimum in fit.optima)])
    header = [words("Optimum {number}", number=index) for index, _ in enumerate(fit.optima, 1)]
    yield from in_columns(["", *header], rows, most=4)
