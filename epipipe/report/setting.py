"""The model as parsed, its parameters, and the region in which its solutions stay."""

from collections.abc import Iterator
from fractions import Fraction

import sympy as sp

from epipipe.model.model import Json
from epipipe.model.notation import name_latex
from epipipe.report.document import (
    DAGGER,
    Block,
    Bullets,
    Figure,
    Heading,
    Paragraph,
    Table,
    Text,
    in_columns,
    joined,
    name,
    number,
    say,
    text,
)
from epipipe.report.subject import Subject, values_at


def model(subject: Subject) -> Iterator[Block]:
    parsed, math = subject.model, subject.math
    yield Heading("The model")
    yield say(
        "These are the equations as they were read. Check them against the source: every result follows from them."
    )
    for compartment, terms in parsed.terms.items():
        yield math.sum(rf"\frac{{d{name_latex(compartment.name)}}}{{dt}}", terms)
    if parsed.definitions:
        yield say("where")
        yield from (math.equation(name_latex(key.name), value) for key, value in parsed.definitions.items())
    facts = (
        text("Counted as infected: {}.", joined(name(item.name) for item in parsed.infected)) if parsed.infected else []
    )
    facts += text(" The unit of time is: {}.", subject.about["time_unit"]) if subject.about["time_unit"] else []
    facts += text(" The period is {}.", math.inline(parsed.period)) if parsed.period is not None else []
    facts += (
        text(" The compartments are meant to sum to {}.", math.inline(parsed.total)) if parsed.total is not None else []
    )
    yield Paragraph(facts)
    diagram = next(entry for entry in subject.figures if entry["kind"] == "flow_diagram")
    caption = "The flows between compartments." + " Infected compartments have a heavy outline." * bool(parsed.infected)
    caption += (
        "" if diagram["is_labelled"] else " Rates, births and deaths are left out: they are in the figure's data."
    )
    yield Figure("figures/flow_diagram", caption + " The numbered rates follow." * bool(diagram["numbered"]))
    yield from (math.equation(f"f_{{{index}}}", subject.analysis["flows"][index - 1]) for index in diagram["numbered"])


def parameters(subject: Subject) -> Iterator[Block]:
    table, scenarios = subject.about["table"], subject.scenarios
    yield Heading("Parameters")
    prose = [
        (title, index)
        for index, title in enumerate(("Description", "Unit", "Source"))
        if any(row[index] for row in table.values())
    ]
    rows: list[list[Text]] = []
    for key in table:
        values = [
            scenario.inputs["initial" if key.endswith("(0)") else "values"][key.removesuffix("(0)")]
            for scenario in scenarios
        ]
        rows.append(
            [
                name(key),
                *(
                    [number(float(Fraction(value)), 10), *[DAGGER] * (key in s.illustrative)]
                    for value, s in zip(values, scenarios, strict=True)
                ),
            ]
        )
    labels = [scenario.label for scenario in scenarios]
    described = [[name(key), *(row[index] for _, index in prose)] for key, row in table.items()]
    widths = [0.8, *((2.4, 1.2, 1.4)[index] for _, index in prose)]
    if prose and len(prose) + len(scenarios) <= 5:
        both = [[*first, *second[1:]] for first, second in zip(described, rows, strict=True)]
        yield Table(["Symbol", *(title for title, _ in prose), *labels], both, [*widths, *[1.3] * len(labels)])
    else:
        yield from [Table(["Symbol", *(title for title, _ in prose)], described, widths)] * bool(prose)
        yield from in_columns(["Symbol", *labels], rows)
    if unused := subject.about["unused"]:
        yield Paragraph(
            text("The model does not use these rows of the table: {}.", joined(map(name, unused))), is_aside=True
        )
    for scenario in (scenario for scenario in scenarios if scenario.inputs["schedule"]):
        yield say("In the scenario {}, the schedule sets:", scenario.named())
        yield Bullets(
            [
                text("from $t$ = {}: {}", number(time), values_at(changes))
                for time, changes in scenario.inputs["schedule"]
            ]
        )


def region(subject: Subject) -> Iterator[Block]:
    analysis, math = subject.analysis, subject.math
    yield Heading("Non-negativity and bounds")
    shares = text(
        " Proofs take {} to lie between 0 and 1, since the table gives no maximum and the equations subtract from 1.",
        joined(map(name, analysis["assumed_shares"])),
    )
    yield Paragraph(
        text("General statements hold for all values strictly inside the table's bounds.")
        + shares * bool(analysis["assumed_shares"])
    )
    faces = analysis["non_negativity"]
    doubtful = [key for key, face in faces.items() if face["status"] != "proved"]
    if doubtful:
        yield say(
            "Non-negativity is not proved for {}. On each face of the non-negative orthant:",
            joined(map(name, doubtful[:12])),
        )
    elif faces:
        yield say("A solution that starts non-negative stays so, because no compartment decreases while it is empty:")
    for key in list(faces)[: 12 if len(faces) <= 12 else 0]:
        latex = name_latex(key)
        yield math.equation(
            rf"\left.\frac{{d{latex}}}{{dt}}\right|_{{{latex} = 0}}",
            faces[key],
            tail=r"\ge 0" * (key not in doubtful and faces[key]["expression"] != "0"),
        )
    if len(faces) > 12:
        yield Paragraph("The equation on each face is in analysis.json.", is_aside=True)
    yield from subject.unfinished("non_negativity", "Non-negativity was not decided")
    for population in analysis["populations"][:6]:
        yield from _balance(subject, population)
    if len(analysis["populations"]) > 6:
        yield Paragraph("The balances of the other populations are in analysis.json.", is_aside=True)


def _balance(subject: Subject, population: Json) -> Iterator[Block]:
    math = subject.math
    members = population["compartments"]
    total = sp.Add(*map(subject.model.formula, members))
    yield say("The population {} has the balance" if len(members) > 1 else "{} has the balance", math.inline(total))
    if population["change"]:
        label = math.latex.factor(total) if len(members) <= 7 else r"(\mathrm{total})"
        yield math.equation(rf"\frac{{d}}{{dt}}{label}", population["change"])
    if population["bound"]:
        yield say("So it is bounded. Among non-negative states, this region is invariant and attracts every solution:")
        yield math.equation(math.latex(total) if len(members) <= 7 else r"\mathrm{total}", population["bound"], r"\le")
    else:
        words = {"constant": "So it is constant.", "non_increasing": "So it never exceeds its initial size."}
        yield say(words.get(str(population["kind"]), "No bound on it was proved."))
