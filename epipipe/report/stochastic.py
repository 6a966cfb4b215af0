"""Chance: the events, the chance that infection dies out, and what the runs gave."""

from collections.abc import Iterator

from epipipe.model.notation import name_latex
from epipipe.report.document import Block, Bullets, Heading, Math, Paragraph, Table, Text
from epipipe.report.subject import ScenarioResults, Subject
from epipipe.report.wording import aside, interval, joined, name, number, say, stored, text, warning, words
from epipipe.results.stochastic import Event, Method, Origin, Spread, Stochastic

_MOST_COMPARTMENTS = 12


def _simulated(subject: Subject) -> list[tuple[ScenarioResults, Stochastic]]:
    return [(scenario, scenario.stochastic) for scenario in subject.detailed if scenario.stochastic]


def in_brief(subject: Subject) -> Iterator[Block]:
    items: list[Text] = [
        text(
            "In {scenario}, the branching process gives infection the chance {chance} of dying out. A share {share} of"
            " the runs were minor outbreaks.",
            scenario=scenario.named(True),
            chance=number(result.extinction_probability, 4),
            share=number(result.minor_outbreak_share, 3),
        )
        for scenario, result in _simulated(subject)
        if result.extinction_probability is not None and result.minor_outbreak_share is not None
    ]
    if items:
        yield Heading(words("Chance"), 2)
        yield Bullets(items)


def chance(subject: Subject) -> Iterator[Block]:
    simulated = _simulated(subject)
    if not simulated:
        return
    first = simulated[0][1]
    yield Heading(words("Chance"))
    yield from _events(subject, first)
    for scenario, result in simulated:
        yield Heading(words("Scenario {label}", label=scenario.label), 2)
        if result.events != first.events or result.scale != first.scale:
            yield from _events(subject, result)
        yield from _method(result)
        yield from (Paragraph(stored(note), is_aside=True) for note in result.notes)
        yield from (warning(finding.message) for finding in result.findings)
        yield from _extinction(subject, result)
        yield from _outcomes(scenario, result)
        caption = text(
            "Single runs, and the bands of {runs} runs, with any that died out early.", runs=str(result.band_runs)
        )
        yield from scenario.figure("sample_paths", caption)
        caption = text("The distributions of the outcomes. Black bars reach one standard error each way.")
        yield from scenario.figure("chance_outcomes", caption)


def _jump(event: Event) -> Math:
    sources = " + ".join(name_latex(key) for key, step in event.jump.items() if step < 0)
    gains = {name_latex(key): step for key, step in event.jump.items() if step > 0}
    targets = " + ".join(name if step == 1 else rf"{step}\,{name}" for name, step in gains.items())
    nobody = r"\emptyset"
    return Math(rf"{sources or nobody} \to {targets or nobody}")


def _events(subject: Subject, result: Stochastic) -> Iterator[Block]:
    if result.events_from is Origin.FLOWS:
        yield say("The model is read as a continuous-time Markov chain, with an event for each flow.")
    else:
        yield say(
            "The model is read as a continuous-time Markov chain. A term that leaves one compartment and reaches"
            " another is one event."
        )
    rows: list[list[Text]] = [[_jump(event), subject.math.inline(event.rate)] for event in result.events]
    yield Table([words("Event"), words("Rate")], rows, (0.3, 0.7))
    if result.scale != 1:
        yield say(
            "The equations are in shares. A share of 1 stands for {people} individuals in every compartment, and each"
            " rate above is multiplied by that number.",
            people=str(result.scale),
        )


def _method(result: Stochastic) -> Iterator[Block]:
    counts: dict[str, Text] = {"runs": str(result.runs), "seed": str(result.seed)}
    if result.method is Method.EXACT:
        yield say("{runs} runs were simulated exactly, event by event, with the seed {seed}.", **counts)
    else:
        yield say(
            "{runs} runs were simulated by tau-leaping, with the seed {seed}. It is an approximation, in which no"
            " compartment is expected to change by more than the share {tolerance} in a leap. Events in small"
            " compartments happen one by one.",
            tolerance=number(result.tolerance),
            **counts,
        )
    cap: dict[str, Text] = {"cap": str(result.max_events), "capped": str(result.capped)}
    if result.until is None:
        yield say("Each went on until infection ended, within a cap of {cap} events, which {capped} reached.", **cap)
    else:
        yield say(
            "Each went on to the time {until}, within a cap of {cap} events, which {capped} reached.",
            until=number(result.until),
            **cap,
        )


def _extinction(subject: Subject, result: Stochastic) -> Iterator[Block]:
    if result.extinction_formulas:
        letter = subject.letter("q")
        yield say(
            "In the branching process at the disease-free state, infection that starts from one individual dies out"
            " with the chance below. A formula holds as long as it stays below 1."
        )
        for key, formula in result.extinction_formulas.items():
            yield subject.math.equation(f"{{{letter}}}_{{{name_latex(key)}}}", formula)
    if result.extinction_probability is not None or result.extinction_from_one_at_start:
        header: list[Text] = [words("Start"), words("Chance of extinction")]
        rows: list[list[Text]] = [
            [text("One in {name}", name=name(key)), number(value)] for key, value in result.extinction_from_one.items()
        ]
        rows.append([words("The initial values"), number(result.extinction_probability)])
        if result.extinction_from_one_at_start:
            header.append(words("If the first rates held for ever"))
            frozen = [*result.extinction_from_one_at_start.values(), result.extinction_probability_at_start]
            rows = [[*row, number(value)] for row, value in zip(rows, frozen, strict=True)]
        yield Table(header, rows)
    if result.minor_outbreak_rule:
        yield say(
            "A share {share} of the runs were minor outbreaks, with a standard error of {error}. {rule}",
            share=number(result.minor_outbreak_share, 4),
            error=number(result.minor_outbreak_standard_error, 2),
            rule=stored(result.minor_outbreak_rule),
        )
    if result.minor_outbreak_undecided:
        yield say("{count} runs stopped before either was clear.", count=str(result.minor_outbreak_undecided))


def _row(label: Text, spread: Spread) -> list[Text]:
    quantiles = spread.quantiles
    return [
        label,
        number(spread.mean, 5),
        number(spread.standard_error, 2),
        number(spread.sd, 3),
        number(quantiles["0.5"], 5),
        interval((quantiles["0.025"], quantiles["0.975"])),
    ]


def _outcomes(scenario: ScenarioResults, result: Stochastic) -> Iterator[Block]:
    outcomes: list[tuple[Text, Spread | None]] = [
        (words("Final size"), result.final_size),
        (words("Peak of the infected"), result.peak_infected),
        (words("Time to extinction"), result.time_to_extinction),
    ]
    finals = list(result.final.items())[:_MOST_COMPARTMENTS]
    outcomes += [(text("{name} at the end", name=name(key)), spread) for key, spread in finals]
    header = [
        words("Mean"),
        words("Standard error"),
        words("Standard deviation"),
        words("Median"),
        words("95% of runs"),
    ]
    rows = [_row(label, spread) for label, spread in outcomes if spread]
    yield Table([scenario.named(True), *header], rows, (0.25, 0.13, 0.13, 0.14, 0.12, 0.23))
    if result.final_size:
        yield aside(
            "The final size counts those in {counted} at the start, and every later infection into them. The peak is"
            " that of {infected} in all. Both include the minor outbreaks.",
            counted=joined(map(name, result.final_size_of)),
            infected=joined(map(name, result.peak)),
        )
    if result.extinct_share is not None and result.extinct_share < 1:
        yield aside(
            "Infection ended in a share {share} of the runs, and the time to extinction is theirs alone.",
            share=number(result.extinct_share, 4),
        )
