"""The distribution of each output over an ensemble, and what drives it."""

from collections.abc import Iterator

from epipipe.language.catalogue import numeral
from epipipe.language.terms import term
from epipipe.report.document import Block, Heading, Table, Text
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.wording import R0, aside, interval, joined, marked, name, number, say, text, warning, words
from epipipe.results.uncertainty import SampledRange, Uncertainty

_OUTPUTS = {
    "peak": marked("peak of {name}"),
    "peak_time": marked("time of the peak of {name}"),
    "final": marked("final {name}"),
}
_CAPTIONS = {
    "r0_distribution": marked("The distribution of R0 over the samples."),
    "bands": marked("The median trajectory, with the central 50% and 95% of the samples at each time."),
    "prcc": marked("Partial rank correlations with 95% intervals. A grey bar marks a relation that is not monotone."),
    "sobol": marked("First-order and total Sobol indices, with standard errors."),
}


def uncertainty(subject: Subject) -> Iterator[Block]:
    if any(scenario.uncertainty for scenario in subject.detailed):
        yield Heading(words("Uncertainty"))
    for scenario in subject.detailed:
        if scenario.uncertainty:
            yield from _ensemble(scenario, scenario.uncertainty)


def _output(key: str) -> Text:
    kind, _, subject = key.partition(".")
    return text(_OUTPUTS[kind], name=name(subject)) if subject else R0


def _shape(spread: SampledRange) -> Text:
    given = {words("mean"): spread.mean, words("sd"): spread.sd, words("mode"): spread.mode}
    return joined([f"{key} ", number(value, 4)] for key, value in given.items() if value is not None)


def _ensemble(scenario: ScenarioResults, ensemble: Uncertainty) -> Iterator[Block]:
    yield Heading(words("Scenario {label}", label=scenario.label), 2)
    yield say(
        "A Latin hypercube of {samples} samples with the seed {seed}. In all, {trajectories} trajectories were"
        " integrated, and {failed} members failed. The results are only as good as these ranges:",
        samples=numeral(f"{ensemble.samples:,}"),
        seed=str(ensemble.seed),
        trajectories=numeral(f"{ensemble.trajectories:,}"),
        failed=numeral(f"{ensemble.failed:,}"),
    )
    rows: list[list[Text]] = [
        [name(key), term(spread.distribution), interval((spread.low, spread.high)), _shape(spread)]
        for key, spread in ensemble.parameters.items()
    ]
    yield Table([words("Parameter"), words("Distribution"), words("Range"), ""], rows)
    if scenario.result.withholds_r0:
        ensemble = ensemble.without("R0")
    outputs = ensemble.outputs
    if outputs:
        rows = [[_output(key), number(output.median, 4), interval(output.interval)] for key, output in outputs.items()]
        yield Table([scenario.named(list(outputs) != ["R0"]), words("Median"), words("Central 95%")], rows)
    if any(key.startswith("final.") and output.interval and 0 in output.interval for key, output in outputs.items()):
        yield aside("A final value counts as 0 where it is too small beside its peak for the solver to resolve.")
    if ensemble.withheld:
        yield say(
            "A failed check withholds these outputs: {outputs}. See the findings.",
            outputs=joined(map(_output, ensemble.withheld)),
        )
    if "R0" in outputs and (share := outputs["R0"].probability_above_1) is not None:
        yield _share_above_one(share)
    yield from map(warning, ensemble.warnings)
    for kind, caption in _CAPTIONS.items():
        yield from scenario.figure(kind, text(caption))


def _share_above_one(share: float) -> Block:
    if share == 1:
        return say("R0 > 1 in all of the samples.")
    if share == 0:
        return say("R0 > 1 in none of the samples.")
    # Enough digits that a share below 1 is not printed as 100%.
    return say("R0 > 1 in {share}% of the samples.", share=number(100 * share, 6 if share > 0.999 else 3))
