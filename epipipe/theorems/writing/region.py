"""The proofs of positivity and boundedness, and the steps on limit sets that the global theorems share."""

from collections.abc import Iterator, Sequence

import sympy as sp

from epipipe.algebra.forms import tidy
from epipipe.model.phrases import phrase
from epipipe.results.theorems import Step
from epipipe.theorems.certificates import Formulas, Reduction, Settling, Total
from epipipe.theorems.writing.pen import LIMIT_SET, Pen, signed


def coordinates(pen: Pen) -> Iterator[Step]:
    setting = pen.setting
    if setting.meanings or setting.totals:
        named = [pen.equation(name, value) for name, value in (setting.meanings or setting.totals).items()]
        yield Step(
            text=phrase("Write the model in the compartments {names}:", names=pen.inline(*setting.rates)),
            equations=[*named, *(pen.equation(pen.change(name), rate) for name, rate in setting.rates.items())],
        )


def positivity(pen: Pen, faces: Formulas) -> list[Step]:
    equations = [
        pen.equation(rf"\left.{pen.change(name)}\right|_{{{pen(name)} = 0}}", face, tail=r"\ge 0" if face != 0 else "")
        for name, face in faces.items()
    ]
    return [
        *coordinates(pen),
        Step(
            text=phrase("Where one compartment is empty and no other is negative, it cannot fall:"), equations=equations
        ),
        Step(text=phrase("So no solution can cross the boundary of the non-negative orthant (Nagumo's theorem).")),
    ]


def long_run_bounds(totals: Sequence[Total]) -> list[sp.Expr | None]:
    """For each total, what it does not exceed in the long run. None where that depends on the start."""
    known: dict[sp.Symbol, sp.Expr | None] = {}
    bounds = []
    for total in totals:
        needed = [known[name] for name in known if total.inflow.has(name)]
        is_monotone = total.inflow.is_polynomial(*known)
        bound = None
        if total.inflow != 0 and None not in needed and is_monotone:
            bound = tidy(total.inflow.xreplace({k: v for k, v in known.items() if v is not None}) / _slowest(total))
        bounds.append(bound)
        known = {name: None if bound is None else bound / total.weight(name) for name in total.members} | known
    return bounds


def _slowest(total: Total) -> sp.Expr:
    """The least of the members' rates of loss. One that has another among its terms is not the least."""
    rates = list(dict.fromkeys(total.losses.values()))
    terms = {rate: set(sp.Add.make_args(rate)) for rate in rates}
    least = [
        rate
        for rate in rates
        if not any(
            terms[other] < terms[rate] and all(t.is_Symbol for t in terms[rate] - terms[other]) for other in rates
        )
    ]
    return sp.Min(*least, evaluate=False) if len(least) > 1 else least[0]


def boundedness(pen: Pen, totals: Sequence[Total]) -> list[Step]:
    steps = []
    for total, bound in zip(totals, long_run_bounds(totals), strict=True):
        size = total.size
        losses = [signed(-loss, total.weight(name) * name) for name, loss in total.losses.items()]
        if total.inflow == 0:
            is_constant = total.surplus == 0 and not any(losses)
            balance = pen.equation(pen.change(size), *losses, -total.surplus, tail="" if is_constant else r"\le 0")
            text = phrase("The total {total} never exceeds its initial value, since", total=pen.inline(size))
            steps.append(Step(text=text, equations=[balance]))
            continue
        tail = rf"\le {pen(total.inflow)} - {pen.times(_slowest(total), pen.enclosed(size))}"
        is_equal = total.surplus == 0 and len(total.members) == 1
        balance = pen.equation(pen.change(size), total.inflow, *losses, -total.surplus, tail="" if is_equal else tail)
        steps.append(Step(text=phrase("For {total}, the equations give", total=pen.inline(size)), equations=[balance]))
        if bound is None:
            steps.append(Step(text=phrase("The inflow is bounded, so by comparison this total is bounded too.")))
        else:
            limit = rf"${pen(size)} \le {pen(bound)}$"
            text = phrase("By comparison with a linear equation, {region} in the long run.", region=limit)
            steps.append(Step(text=text))
    if None not in long_run_bounds(totals):
        steps.append(
            Step(text=phrase("A solution that starts within these bounds keeps them: the region is invariant."))
        )
    return steps


def limit_set(pen: Pen) -> Step:
    return Step(
        text=phrase(
            "Every solution is bounded, so it approaches its limit set {limit_set}, which is compact and invariant.",
            limit_set=f"${LIMIT_SET}$",
        )
    )


def planes(pen: Pen, reduction: Reduction, shown: Sequence[sp.Symbol]) -> Iterator[Step]:
    """`shown` are the compartments whose reduced equations the proof goes on to use."""
    for plane in reduction.planes:
        size = plane.size
        level = f"${pen(size)} = {pen(plane.level)}$"
        if plane.decay == 0:
            yield Step(text=phrase("The equations conserve a total, so {level} at all times.", level=level))
        else:
            rate = pen.times(plane.decay, pen.printer.bracket(rf"{pen(plane.level)} - {pen.enclosed(size)}"))
            text = phrase(
                "On {limit_set} we have {level}, since the total approaches that value:",
                limit_set=f"${LIMIT_SET}$",
                level=level,
            )
            yield Step(text=text, equations=[f"{pen.change(size)} = {rate}"])
    changed = [name for name in shown if reduction.rates[name] != pen.setting.rates[name]]
    if changed:
        equations = [pen.equation(pen.change(name), reduction.rates[name]) for name in changed]
        yield Step(text=phrase("There the equations can be written as"), equations=equations)


def followers(pen: Pen, reduction: Reduction, settlings: Sequence[Settling]) -> Iterator[Step]:
    equations = []
    for settling in settlings:
        distances = [name - reduction.state[name] for name in settling.members]
        for name, row in zip(settling.members, settling.matrix, strict=True):
            terms = []
            for other, entry, distance in zip(settling.members, row, distances, strict=True):
                if other == name:
                    terms.append(f"- {pen.times(tidy(-entry), pen.enclosed(distance))}")
                elif entry != 0:
                    terms.append(f"+ {pen.times(entry, pen.enclosed(distance))}")
            equations.append(f"{pen.change(name)} = {' '.join(terms).removeprefix('+ ')}")
    if equations:
        text = phrase(
            "On {limit_set} the other compartments then obey these stable equations, one after another, so they are at"
            " the state too:",
            limit_set=f"${LIMIT_SET}$",
        )
        yield Step(text=text, equations=equations)
    if reduction.planes:
        yield Step(text=phrase("The last compartment of each total is fixed by that total."))
