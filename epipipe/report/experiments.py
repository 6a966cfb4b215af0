"""Simulations, sweeps, uncertainty and fits."""

from collections.abc import Iterator

from epipipe.model.model import Json
from epipipe.report.document import (
    R0,
    Block,
    Bullets,
    Figure,
    Heading,
    Link,
    Paragraph,
    Styled,
    Table,
    Text,
    joined,
    name,
    near_one,
    number,
    say,
    text,
)
from epipipe.report.subject import MOST_DETAILED, ScenarioResults, Subject

_POINTS = {"transcritical": "transcritical", "fold": "fold", "hopf": "Hopf", "branch": "branch point"}
_OUTPUTS = {"peak": "peak of {}", "peak_time": "time of the peak of {}", "final": "final {}"}
_MOST_ROWS = 20


def simulations(subject: Subject) -> Iterator[Block]:
    yield Heading("Simulations")
    for entry in (entry for entry in subject.figures if entry["kind"] == "scenarios"):
        which = "The scenarios" if entry["shown"] == len(subject.scenarios) else f"The first {entry['shown']} scenarios"
        yield Figure("figures/scenarios", f"{which} side by side.")
    for scenario in subject.detailed:
        run = scenario.simulation
        yield Heading(f"Scenario {scenario.label}", 2)
        if run["initial_values"] != "table":
            yield say(
                "The table gives no initial values, so the simulation starts at the disease-free state with a small"
                " infection. Its peaks depend on that choice."
            )
        if run["settled"] is False:
            yield say('The dynamics had not settled by the end. Set "until" to see more of them.')
        yield from scenario.figure("trajectory", "The compartments over time.")
        yield from scenario.figure("reproduction_number", "The effective reproduction number along the trajectory.")
        names = subject.analysis["compartments"]
        rows = [
            [
                name(key),
                number(run["initial"][key]),
                number(run["peak"][key]["value"]),
                number(run["peak"][key]["time"], 4),
                number(run["final"][key]),
            ]
            for key in (names if len(names) <= _MOST_ROWS else subject.analysis["infected"] or names)
        ]
        yield Table(
            [scenario.named(True), "Initial", "Peak", "Time of peak", text("At $t$ = {}", number(run["until"]))], rows
        )
    if len(subject.scenarios) > MOST_DETAILED:
        yield say(
            "Only the first {} scenarios are shown in detail. The others have the same files and figures in their"
            " folders.",
            str(MOST_DETAILED),
        )


def sweeps(subject: Subject) -> Iterator[Block]:
    yield from [Heading("Sweeps")] * any(scenario.sweeps for scenario in subject.detailed)
    shown: list[tuple[ScenarioResults, str, Json]] = []
    for scenario in subject.detailed:
        for key, sweep in scenario.sweeps.items():
            yield Heading(f"{sweep['label']}: scenario {scenario.label}", 2)
            fixed = {
                part: {k: v for k, v in scenario.inputs[part].items() if k not in sweep["parameters"]}
                for part in ("values", "initial")
            }
            fixed["schedule"] = scenario.inputs["schedule"]
            twin = next(
                (
                    other
                    for other, other_key, values in shown
                    if (other_key, values, other.sweeps[other_key]) == (key, fixed, sweep)
                ),
                None,
            )
            if twin and len(sweep["parameters"]) == 1:
                yield say(
                    "This scenario differs from {} only in the swept parameter, so the sweep is the same.", twin.named()
                )
            else:
                shown.append((scenario, key, fixed))
                yield from _sweep(scenario, key, sweep)


def _sweep(scenario: ScenarioResults, key: str, sweep: Json) -> Iterator[Block]:
    names = [name(parameter) for parameter in sweep["parameters"]]
    ranges = joined(
        text("{} from {} to {}", name(parameter), *map(number, ends)) for parameter, ends in sweep["ranges"].items()
    )
    data = Link("The table", f"{scenario.name}/sweeps/{key}.csv")
    if len(names) == 2:
        yield say(
            "With {}, R0 "
            + ("is 1 along the line." if sweep["contour"] else "does not cross 1.")
            + " {} has every value.",
            ranges,
            data,
        )
        yield from scenario.figure("map", text("R0 over {}.", joined(names)), key)
    elif names:
        crossing = (
            text("is 1 at {} = {}", names[0], joined(number(value, 9) for value in sweep["thresholds"]))
            if sweep["thresholds"]
            else "does not reach 1"
        )
        yield say("In {}, with {}, R0 {}. {} has every value.", scenario.named(), ranges, crossing, data)
        if len(sweep["component_thresholds"]) > 1:
            items = [
                text("The component of {} is 1 at {}.", name(part), joined(number(x, 9) for x in values))
                for part, values in sweep["component_thresholds"].items()
                if values
            ]
            yield from [Bullets(items)] * bool(items)
        if sweep["points"]:
            rows = [
                [_POINTS[point["type"]], number(point["value"], 9), point.get("direction", "")]
                for point in sweep["points"]
            ]
            yield Table(["Bifurcation", names[0], "Direction"], rows)
        captions = {
            "r0": "R0 against {}.",
            "bifurcation": "Equilibria against {}. Stable ones are solid, and unstable ones dashed.",
            "family": "Trajectories for six values of {}.",
            "end_state": "The state at the end of the simulation against {}.",
        }
        for kind, caption in captions.items():
            yield from scenario.figure(kind, text(caption, names[0]), key)
    yield from (Paragraph(note, is_aside=True) for note in sweep["notes"])


def _output(key: str) -> Text:
    kind, _, subject = key.partition(".")
    return text(_OUTPUTS[kind], name(subject)) if subject else R0


def _interval(ends: list[float | None] | None, digits: int = 4) -> Text:
    return joined(("unbounded" if end is None else number(end, digits) for end in ends), " to ") if ends else "–"


def uncertainty(subject: Subject) -> Iterator[Block]:
    sampled = [(scenario, scenario.uncertainty) for scenario in subject.detailed if scenario.uncertainty]
    yield from [Heading("Uncertainty")] * bool(sampled)
    for scenario, content in sampled:
        outputs = content["outputs"]
        yield Heading(f"Scenario {scenario.label}", 2)
        yield say(
            "A Latin hypercube of {} samples with the seed {}. In all, {} trajectories were integrated, and {} members"
            " failed. The results are only as good as these ranges:",
            *(f"{content[key]:,}" for key in ("samples", "seed", "trajectories", "failed")),
        )
        rows: list[list[Text]] = [
            [
                name(key),
                spread["distribution"].replace("_", "-"),
                _interval([spread["low"], spread["high"]]),
                joined(text("{} {}", k, number(spread[k], 4)) for k in ("mean", "sd", "mode") if k in spread),
            ]
            for key, spread in content["parameters"].items()
        ]
        yield Table(["Parameter", "Distribution", "Range", ""], rows)
        rows = [
            [_output(key), number(entry["median"], 4), _interval(entry["interval"])] for key, entry in outputs.items()
        ]
        yield Table([scenario.named(list(outputs) != ["R0"]), "Median", "Central 95%"], rows)
        if "R0" in outputs:
            share = outputs["R0"]["probability_above_1"]
            yield say(
                "R0 > 1 in {} of the samples.",
                (
                    "all"
                    if share == 1
                    else "none"
                    if share == 0
                    else f"{100 * share:.6g}%"
                    if share > 0.999
                    else f"{100 * share:.3g}%"
                ),
            )
        yield from (Paragraph([Styled("Warning:", "strong"), f" {warning}"]) for warning in content["warnings"])
        yield from scenario.figure("r0_distribution", text("The distribution of R0 over the samples."))
        yield from scenario.figure(
            "bands", "The median trajectory, with the central 50% and 95% of the samples at each time."
        )
        yield from scenario.figure(
            "prcc", "Partial rank correlations with 95% intervals. A grey bar marks a relation that is not monotone."
        )
        yield from scenario.figure("sobol", "First-order and total Sobol indices, with standard errors.")


def fits(subject: Subject) -> Iterator[Block]:
    fitted = [(scenario, scenario.fit) for scenario in subject.detailed if scenario.fit]
    yield from [Heading("Fit to data")] * bool(fitted)
    for scenario, fit in fitted:
        yield Heading(f"Scenario {scenario.label}", 2)
        dispersion = {
            "normal": " The standard deviation is {}.",
            "negative_binomial": " The size parameter is {}.",
        }.get(fit["likelihood"], "")
        yield say(
            "{} observations, with a {} likelihood. {} of {} starts reached the optimum. The log-likelihood is {}, and"
            " AIC is {}." + dispersion,
            str(fit["observations"]),
            fit["likelihood"].replace("_", " "),
            str(fit["starts_at_optimum"]),
            str(fit["starts"]),
            number(fit["log_likelihood"]),
            number(fit["aic"]),
            number(fit["dispersion"], 4),
        )
        rows: list[list[Text]] = [
            [name(key), number(value), _interval(fit["intervals"][key])] for key, value in fit["estimates"].items()
        ]
        rows += [[R0, near_one(fit["r0"]), _interval(fit["r0_interval"])]] * (fit["r0"] is not None)
        yield Table([scenario.named(True), "Estimate", "95% profile interval"], rows)
        yield from (Paragraph([Styled("Warning:", "strong"), f" {warning['message']}"]) for warning in fit["warnings"])
        yield say(
            "The estimates form the scenario {}, which the rest of this report analyses.",
            subject.about["labels"][f"{scenario.name}_fitted"],
        )
        yield from scenario.figure(
            "fit", "The data and the fitted curve. The band is for the curve, not for a new observation."
        )
        yield from scenario.figure(
            "residuals", "Deviance residuals. About 95% should lie in the shaded range, with no pattern."
        )
        yield from scenario.figure(
            "profiles", "Profile likelihoods. The 95% interval ends where a profile meets the dashed line."
        )
