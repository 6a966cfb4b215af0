"""The equilibria, and R0 with the matrices that it comes from."""

from collections.abc import Iterator

import sympy as sp

from epipipe.model.model import Json
from epipipe.model.names import listed, unused_name
from epipipe.model.notation import name_latex
from epipipe.model.symbols import symbol
from epipipe.report.document import (
    R0,
    Block,
    Bullets,
    Heading,
    Math,
    Paragraph,
    Span,
    Styled,
    Table,
    Text,
    in_columns,
    joined,
    name,
    near_one,
    number,
    say,
    text,
)
from epipipe.report.subject import Subject, values_at

KINDS = {"disease_free": "disease-free", "endemic": "endemic", "boundary": "boundary"}


def component_latex(subject: Subject, key: str) -> str:
    return R0.latex + rf"[{name_latex(key)}]" * (len(subject.analysis["blocks"]) > 1)


def equilibria(subject: Subject) -> Iterator[Block]:
    yield Heading("Equilibria")
    yield from _disease_free(subject)
    analysis = subject.analysis
    yield Heading("With infection", 2)
    if analysis["equilibria"] and analysis["abbreviations"]:
        yield say("The formulas use R0 and the abbreviations of the next section.")
    for family in analysis["equilibria"]:
        yield from _family(subject, family)
    if not analysis["equilibria"] and "equilibria" not in analysis["unfinished"]:
        yield say("For general parameter values, no equilibrium has infection.")
    yield from subject.unfinished("equilibria", "No closed form was found")
    if analysis["accumulators"]:
        yield say(
            "Nothing depends on {}, which only accumulate. Equilibria and stability leave them out.",
            joined(map(name, analysis["accumulators"])),
        )
    yield Heading("In each scenario", 2)
    for scenario in subject.detailed:
        found, result = scenario.result["equilibria"], scenario.result
        complete = " Exact elimination shows that there is no other." * result["equilibria_complete"]
        yield say(
            "Scenario {}: {} listed.{}",
            scenario.named(),
            f"{len(found)} non-negative equilibri{'um is' if len(found) == 1 else 'a are'}",
            complete,
        )
        rows: list[list[Text]] = [
            [name(key), *(number(item["state"].get(key), 7) for item in found)] for key in analysis["compartments"]
        ]
        rows.append(["stability", *(Styled(item["stability"], "strong") for item in found)])
        yield from in_columns(["", *(KINDS[item["kind"]] for item in found)], rows, most=4)
        yield from (Paragraph(note, is_aside=True) for note in result["notes"])


def _disease_free(subject: Subject) -> Iterator[Block]:
    described, math = subject.analysis["disease_free"], subject.math
    yield Heading("Without infection", 2)
    if described["imports"]:
        imports = [entry for key, entry in described["imports"].items() if key in subject.analysis["infected"]]
        yield say(
            "Where {} is not zero, infection is imported and there is no disease-free equilibrium. This state, and R0,"
            " are those of the model without it.",
            joined(map(math.inline, imports), " or "),
        )
    present = {key: entry for key, entry in described["state"].items() if entry["expression"] != "0"}
    yield say(
        "R0 is taken at the state in which every compartment is zero" + ", except:"
        if present or described["implicit"]
        else "R0 is taken at the state in which every compartment is zero."
    )
    yield from (math.equation(name_latex(f"{key}_dfe"), entry) for key, entry in present.items())
    for key, members in described["initial"].items():
        yield say(
            "The equations leave the population open. {} is the initial size of {}.",
            name(key),
            math.inline(sp.Add(*map(symbol, members))),
        )
    if described["implicit"]:
        names = joined(name(f"{key}_dfe") for key in described["implicit"])
        yield say(
            "No closed form was found for {}: {}. Each scenario uses the largest state that is stable without"
            " infection.",
            names,
            described["reason"],
        )
    if described["others"]:
        yield say(
            "There are other disease-free states. R0 uses the one above, in which the most compartments are present,"
            " since that is the population which infection invades. In the others:"
        )
        differences = [
            {k: v for k, v in state.items() if v != described["state"].get(k)} for state in described["others"]
        ]
        yield Bullets(
            [
                joined((text("{} = {}", name(k), math.inline(v)) for k, v in state.items()), ", ")
                for state in differences
            ]
        )


def _family(subject: Subject, family: Json) -> Iterator[Block]:
    math, polynomial = subject.math, family["polynomial"]
    kind = (
        "The endemic equilibrium"
        if family["kind"] == "endemic"
        else "A boundary equilibrium, with only some infected compartments present,"
    )
    if polynomial:
        unknown = name_latex(polynomial["unknown"])
        yield say(
            "Each "
            + ("endemic" if family["kind"] == "endemic" else "boundary")
            + " equilibrium is given by a root {} of a polynomial:",
            Math(unknown),
        )
        letters = [
            symbol(unused_name(f"c{power}", subject.model.names)) for power in range(len(polynomial["coefficients"]))
        ]
        yield math.sum(
            "",
            [letter * symbol(polynomial["unknown"]) ** power for power, letter in enumerate(letters)][::-1],
            tail="= 0",
        )
        yield from (
            math.equation(math.latex(letter), entry)
            for letter, entry in list(zip(letters, polynomial["coefficients"], strict=True))[::-1]
        )
        counts = {regime: listed(values, "or") for regime, values in polynomial["positive_roots"].items()}
        by_regime = "{} for R0 < 1, and {} for R0 > 1" if counts["below"] != counts["above"] else "{}"
        yield say(
            "By Descartes' rule of signs, the number of positive roots is " + by_regime + ".",
            counts["below"],
            counts["above"],
        )
        if polynomial["meaning"]["expression"] not in family["state"]:
            yield math.equation(unknown, polynomial["meaning"], r"\equiv")
        yield say("A root gives an equilibrium if no compartment is negative:")
    else:
        yield say(
            kind
            + (" exists if and only if R0 > 1:" if family["exists"] else " exists wherever no compartment is negative:")
        )
    for key, entry in family["steps"].items():
        if entry["expression"] != f"{key}_star":
            yield math.equation(name_latex(f"{key}_star"), entry)


def reproduction(subject: Subject) -> Iterator[Block]:
    analysis, math, r0 = subject.analysis, subject.math, subject.analysis["r0"]
    yield Heading("The basic reproduction number")
    chosen = (
        'as given under "new_infections"'
        if subject.model.new_infections
        else "the gains that come from contact with the infected"
    )
    yield say("The new infections are {}. Every other term of an infected compartment is a transition.", chosen)
    terms = [(key, entry) for key, entry in analysis["new_infections"].items() if entry["expression"] != "0"]
    yield from (
        math.equation(rf"\mathcal{{F}}_{{{name_latex(key)}}}", subject.model.with_names(math.read(entry)))
        for key, entry in terms[:8]
    )
    for entry in analysis["debatable_terms"][:8]:
        yield say(
            "The gain {} of {} was taken as a transition. Some authors count it as new infection, which changes R0 but"
            ' not where it is 1. For that split, set "new_infections".',
            math.inline(entry),
            name(entry["compartment"]),
        )
    yield say(
        "At the disease-free state, with rows and columns in the order {}:",
        joined(map(name, analysis["infected"]), ", "),
    )
    yield from (*math.matrix("F", analysis["F"]), *math.matrix("V", analysis["V"]))
    if r0["expression"] is None:
        yield say("No closed form for R0 was found: {}. Its values are computed from $F$ and $V$.", r0["reason"])
    else:
        yield say(
            "R0 is the spectral radius of $FV^{-1}$" + (", here at $t = 0$:" if analysis["depends_on_time"] else ":")
        )
        yield math.equation(R0.latex, r0)
    for key, component in r0["components"].items():
        if len(r0["components"]) > 1:
            yield math.equation(component_latex(subject, key), component)
        if len(component["routes"]) > 1:
            yield say(
                "It is a sum over routes of transmission, from {} in turn:", joined(map(name, component["routes"]))
            )
            yield math.sum(component_latex(subject, key), [*map(math.read, component["routes"].values())])
    if analysis["abbreviations"]:
        yield say("The abbreviations are")
        yield from (math.equation(name_latex(key), formula) for key, formula in analysis["abbreviations"].items())
    yield from _values(subject)
    yield from _critical_values(subject)
    yield Heading("Assumptions of the theorem", 2)
    yield say(
        "R0 is a threshold under these assumptions, and if the disease-free state is stable without infection. Each"
        " scenario is also checked at its own values."
    )
    yield Bullets(
        [
            [Styled(item["status"], item["status"]), f" {item['statement']}", *counterexample(item)]
            for item in analysis["assumptions"]
        ]
    )
    yield from subject.unfinished("assumptions", "They were not checked in general")


def counterexample(entry: Json) -> list[Span]:
    return text(" It fails at {}.", values_at(entry["counterexample"])) if entry.get("counterexample") else []


def _values(subject: Subject) -> Iterator[Block]:
    keys = [block[0] for block in subject.analysis["blocks"]][:4] if len(subject.analysis["blocks"]) > 1 else []
    is_periodic = subject.model.period is not None
    if is_periodic:
        yield say(
            "The Floquet value is the threshold. The value for $F$ and $V$ averaged over a period, which papers often"
            " give, is not."
        )
    header: list[Text] = [
        "Scenario",
        R0,
        *(Math(component_latex(subject, key)) for key in keys),
        *["time-averaged"] * is_periodic,
    ]
    rows = [
        [
            s.named(),
            *map(
                near_one,
                (
                    s.result["r0"],
                    *map(s.result["r0_components"].get, keys),
                    *[s.result.get("r0_time_averaged")] * is_periodic,
                ),
            ),
        ]
        for s in subject.scenarios
    ]
    yield Table(header, rows)
    for scenario in (scenario for scenario in subject.detailed if scenario.result["phases"]):
        yield say("In each phase of the scenario {}, as if its values held for ever:", scenario.named())
        phases = [
            [number(phase["start"]), values_at(phase["changes"]) or "–", near_one(phase["r0"])]
            for phase in scenario.result["phases"]
        ]
        yield Table([text("From $t$"), "Changes", R0], phases, (0.2, 0.6, 0.2))


def _critical_values(subject: Subject) -> Iterator[Block]:
    swept = {key for scenario in subject.scenarios for sweep in scenario.sweeps.values() for key in sweep["parameters"]}
    found = {key: values for key, values in subject.analysis["critical_values"].items() if values}
    if found:
        yield Heading("Critical values", 2)
    for key, values in list(found.items())[:4]:
        shortest = sorted(
            values, key=lambda parameter: (parameter not in swept, len(values[parameter][0]["expression"]))
        )
        shown = shortest[: max(len(swept & values.keys()), 3)]
        yield say(
            "{} = 1 at each of these values, where it is admissible."
            + " The other parameters are in analysis.json." * (len(shown) < len(values)),
            Math(component_latex(subject, key)),
        )
        yield from (
            subject.math.equation(name_latex(f"{parameter}_star"), root)
            for parameter in shown
            for root in values[parameter]
        )
