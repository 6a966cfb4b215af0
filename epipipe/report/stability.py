"""Local and global stability, the bifurcation at R0 = 1, and the sensitivity indices."""

from collections.abc import Iterator

import sympy as sp

from epipipe.model.model import Json
from epipipe.model.notation import name_latex
from epipipe.model.symbols import symbol
from epipipe.report.document import (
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
    number,
    say,
    text,
)
from epipipe.report.subject import Subject, values_at
from epipipe.report.threshold import KINDS, component_latex, counterexample

_MOST_PRINTED = 420
_MOST_ROWS = 30


def stability(subject: Subject) -> Iterator[Block]:
    analysis = subject.analysis
    yield Heading("Stability")
    yield say("The Jacobian, with rows and columns in the order of the equations:")
    yield from subject.math.matrix("J", analysis["jacobian"])
    yield Heading("At the disease-free state", 2)
    if local := analysis["disease_free_stability"]:
        yield from _conditions(subject, local)
        if local["status"] == "proved" and all(item["status"] == "proved" for item in analysis["assumptions"]):
            yield say("So the disease-free state is locally asymptotically stable if R0 < 1, and unstable if R0 > 1.")
    yield from subject.unfinished("disease_free_stability", "No general conditions were derived")
    yield from _global(subject)
    for family in analysis["equilibria"]:
        yield Heading(f"At the {family['kind']} equilibrium", 2)
        if family["stability"]:
            yield from _conditions(subject, family["stability"])
            if family["stability"]["status"] == "proved":
                yield say(
                    "So it is locally asymptotically stable "
                    + ("whenever R0 > 1." if family["exists"] else "wherever it exists.")
                )
        yield from subject.unfinished(f"stability_{family['number']}", "No general conditions were derived")
    yield from _bifurcation(subject)
    yield Heading("Eigenvalues and Routh arrays", 2)
    for scenario in subject.detailed:
        for item in scenario.result["equilibria"]:
            yield from _numerical(
                item,
                subject.eigenvalue,
                text(
                    "Scenario {}, {} equilibrium: {}.",
                    scenario.named(),
                    KINDS[item["kind"]],
                    Styled(item["stability"], "strong"),
                ),
            )


def _status(condition: Json) -> list[Span]:
    badge = Styled(condition["status"], condition["status"])
    if condition["status"] == "proved":
        when = " for all values" if condition["when"] == "always" else f" for {condition['when']}"
        return [badge, *text(when + (", by the next-generation theorem." if "theorem" in condition["method"] else "."))]
    return [badge, *counterexample(condition)]


def _conditions(subject: Subject, study: Json) -> Iterator[Block]:
    math, factors, x = subject.math, study["factors"], subject.eigenvalue
    linear = [factor for factor in factors if factor["degree"] == 1 and factor["coefficients"][0]["expression"]]
    yield say(
        "The characteristic polynomial has {}. The equilibrium is stable where every Routh–Hurwitz condition holds.",
        f"{len(factors)} factors" if len(factors) > 1 else "one factor",
    )
    if linear:
        yield say("Each linear factor gives an eigenvalue, which must be negative:")
        distinct = {factor["coefficients"][0]["expression"]: factor for factor in linear}
        yield Bullets(
            [
                [*text("{}: ", math.inline(-math.read(formula))), *_status(factor["conditions"][0])]
                for formula, factor in distinct.items()
            ]
        )
    for factor in (factor for factor in factors if factor not in linear):
        names, degree = joined(map(name, factor["compartments"][:12]), ", "), factor["degree"]
        if not factor["coefficients"]:
            yield say(
                "The block of {} was not expanded: {}. Its stability"
                + " for R0 < 1" * factor.get("infected", False)
                + " is {}.",
                names,
                factor["reason"],
                Styled(factor["status"], factor["status"]),
            )
            continue
        powers = [f"{x}^{{{power}}}" if power > 1 else x * power for power in range(degree, -1, -1)]
        letters = ["", *(name_latex(entry["name"]) for entry in factor["coefficients"])]
        yield say(
            "The block of {} gives the factor {}.",
            names,
            Math(" + ".join(f"{a} {b}".strip() for a, b in zip(letters, powers, strict=True))),
        )
        printable = [
            entry
            for entry in factor["coefficients"]
            if entry["expression"] and len(entry["expression"]) <= _MOST_PRINTED
        ]
        yield from (math.equation(name_latex(entry["name"]), entry) for entry in printable)
        if len(printable) < degree:
            yield Paragraph("Coefficients that are too long to be of use are left out.", is_aside=True)
        yield Bullets(
            [[*text("{} > 0: ", math.inline(condition)), *_status(condition)] for condition in factor["conditions"]]
        )


def _global(subject: Subject) -> Iterator[Block]:
    proof, math = subject.analysis["global_stability"], subject.math
    if not proof:
        yield from subject.unfinished("global_stability", "Global stability is not claimed")
        return
    limits = [
        text("{} ≤ {}", math.inline(sp.Add(*map(symbol, item["compartments"]))), math.inline(item["at_most"]))
        for item in proof["region"]
    ]
    where: Text = text("the invariant region where {}", joined(limits)) if limits else "the whole non-negative orthant"
    yield say(
        "For R0 < 1 it is also globally stable in {}, by the condition of Castillo-Chavez, Feng and Huang. The model"
        " without infection is linear and stable, and there the infected grow no faster than $(F - V)x$. The"
        " differences are:",
        where,
    )
    gaps = [(key, entry) for key, entry in proof["gap"].items() if entry["expression"] != "0"]
    yield from (math.equation(rf"\hat{{G}}_{{{name_latex(key)}}}", entry, tail=r"\ge 0") for key, entry in gaps)


def _bifurcation(subject: Subject) -> Iterator[Block]:
    math, a = subject.math, subject.letter("a")
    yield Heading("The bifurcation at R0 = 1", 2)
    if subject.analysis["disease_free"]["imports"]:
        yield say("This is about the model without imports. With them, R0 = 1 marks no bifurcation.")
    for key, entry in list(subject.analysis["bifurcation"].items())[:4]:
        yield from subject.unfinished(f"bifurcation_{key}", "Its direction was not derived in general")
        if not entry:
            continue
        yield say(
            "Where {} passes 1, the bifurcation is forward if {} < 0 and backward if {} > 0:",
            Math(component_latex(subject, key)),
            Math(a),
            Math(a),
        )
        formulas = {a: entry["a"]} | {name_latex(letter): value for letter, value in entry["where"].items()}
        if sum(len(value["expression"]) for value in formulas.values()) <= 4 * _MOST_PRINTED:
            yield from (math.equation(left, value) for left, value in formulas.items())
        else:
            yield Paragraph("The formula is long. It is in analysis.json.", is_aside=True)
        if entry["direction"] == "either":
            yield say(
                "Both occur. It is forward at {}, and backward at {}.",
                *(values_at(entry["examples"][way]) for way in ("forward", "backward")),
            )
        elif entry["direction"] == "undecided":
            yield say(
                "Its sign is {} in general. Each sweep gives the direction at its own values.",
                Styled("undecided", "undecided"),
            )
        else:
            yield say("It is {} for all values: {}.", Styled(entry["direction"], "strong"), Styled("proved", "proved"))


def _numerical(item: Json, variable: str, opening: list[Span]) -> Iterator[Block]:
    shown = [value for value in item["eigenvalues"] if value["imag"] >= 0]
    values: list[Text] = [
        [number(v["real"], 5), *([" ± ", number(v["imag"], 5), Math("i")] if v["imag"] else [])] for v in shown[:12]
    ]
    if not values:
        yield Paragraph(
            opening
            + text(" Its largest Floquet exponent is {}.", number(item["max_real_eigenvalue"]))
            * (item["max_real_eigenvalue"] is not None)
        )
        return
    yield Paragraph(
        opening
        + text(" The leading eigenvalues are {}." if len(shown) > 12 else " The eigenvalues are {}.", joined(values))
    )
    if (routh := item["routh"]) and len(routh[0]) <= 6:
        degree = len(item["characteristic_polynomial"]) - 1
        rows = [
            [
                Math(f"{variable}^{{{degree - index}}}"),
                *(number(value, 5) if value or not at else "" for at, value in enumerate(row)),
            ]
            for index, row in enumerate(routh)
        ]
        yield Table(["Routh array", *[""] * len(routh[0])], rows)
        if len(routh) <= degree or routh[-1][0] == 0:
            yield Paragraph("The first column has a zero, so the eigenvalues decide.", is_aside=True)


def sensitivity(subject: Subject) -> Iterator[Block]:
    yield Heading("Sensitivity")
    yield say(
        r"The normalised index of a parameter $p$ is $(p/\mathcal{R}_0)\,\partial \mathcal{R}_0/\partial p$. An index"
        r" of −0.5 means that 10% more of $p$ gives about 5% less R0."
    )
    for key, indices in list(subject.analysis["sensitivity"].items())[:4]:
        yield from subject.unfinished(f"sensitivity_{key}", "No general formulas were derived")
        if indices:
            yield say(
                "For {}. A sign that is given as positive or negative is proved for all values.",
                Math(component_latex(subject, key)),
            )
            rows: list[list[Text]] = [
                [
                    name(parameter),
                    entry["sign"],
                    subject.math.inline(entry) if 0 < len(entry["expression"] or "") <= 160 else "too long to print",
                ]
                for parameter, entry in indices.items()
            ]
            yield Table(["Parameter", "Sign", "Index"], rows, (0.14, 0.16, 0.7))
    results = [scenario.result["sensitivity"] for scenario in subject.detailed]
    sizes = {key: max(abs(indices.get(key, 0)) for indices in results) for indices in results for key in indices}
    names = sorted(sizes, key=lambda key: -round(sizes[key], 9))[:_MOST_ROWS]
    if names:
        yield say("The indices of R0 in each scenario, largest first:")
        rows = [[name(key), *(number(indices.get(key), 5) for indices in results)] for key in names]
        yield from in_columns(["Parameter", *(scenario.named() for scenario in subject.detailed)], rows)
    for scenario in subject.detailed:
        yield from scenario.figure("sensitivity", text("Sensitivity indices of R0."))
        for item in (
            item for item in scenario.result["equilibria"] if item.get("sensitivity") and item["stability"] == "stable"
        ):
            columns = {
                key: indices for key, indices in item["sensitivity"].items() if key in subject.analysis["infected"][:5]
            }
            ranked = sorted(
                next(iter(columns.values()), {}), key=lambda key, c=columns: -max(abs(v[key]) for v in c.values())
            )
            if ranked:
                yield say(
                    "The indices of the infected at the stable {} equilibrium of {}:",
                    KINDS[item["kind"]],
                    scenario.named(),
                )
                rows = [
                    [name(key), *(number(indices[key], 4) for indices in columns.values())]
                    for key in ranked[:_MOST_ROWS]
                ]
                yield Table(["Parameter", *(name(f"{key}_star") for key in columns)], rows)
