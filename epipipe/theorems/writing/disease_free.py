"""The proofs about the disease-free state."""

from collections.abc import Iterator

import sympy as sp

from epipipe.algebra.budget import NoAnswerError
from epipipe.algebra.context import Context
from epipipe.algebra.forms import factored, is_zero, length, tidy
from epipipe.algebra.linear import product, solve
from epipipe.algebra.rational import Ring
from epipipe.model.phrases import phrase
from epipipe.results.theorems import BREAK, Part, Step
from epipipe.theorems.certificates import Comparison, DiseaseFreeProof, LinearFunction
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.writing import region
from epipipe.theorems.writing.pen import FUNCTION, LIMIT_SET, Pen, signed

_MOST_INVERTED = 6
_LONGEST_WORKING = 500
_MOST_TERMS = 400


def local_stability(pen: Pen, context: Context) -> list[Step]:
    jacobian = context.jacobian(context.rates_without_imports, context.point)
    steps = list(_next_generation(pen, context))
    if len(jacobian) <= 2 * _MOST_INVERTED:
        steps.append(
            Step(
                text=phrase(
                    "The Jacobian at the disease-free state, in the order {names}:", names=pen.inline(*context.free)
                ),
                equations=pen.matrix("J^{0}", jacobian, context.free),
                is_working=True,
            )
        )
    conclusion = phrase(
        "If R0 < 1, all these conditions hold, so every eigenvalue has a negative real part. If R0 > 1, then {block}"
        " has a positive eigenvalue (van den Driessche and Watmough, 2002).",
        block="$F - V$",
    )
    return [
        *steps,
        Step(
            text=phrase("Its characteristic polynomial, and the Routh–Hurwitz conditions:"),
            part=Part.DISEASE_FREE_STABILITY,
            is_working=True,
        ),
        Step(text=conclusion),
    ]


def local_from_blocks(pen: Pen, context: Context) -> list[Step]:
    text = phrase(
        "The Jacobian is block-triangular. The block {block} is stable if R0 < 1, and has a positive eigenvalue if"
        " R0 > 1 (van den Driessche and Watmough, 2002). The other blocks are the stable equations at the end of the"
        " proof of global stability.",
        block="$F - V$",
    )
    return [*_next_generation(pen, context), Step(text=text)]


def _next_generation(pen: Pen, context: Context) -> Iterator[Step]:
    infected = context.model.infected
    new, transitions = (
        [[pen.short(entry) for entry in row] for row in matrix]
        for matrix in (context.matrices.new, context.matrices.transitions)
    )
    equations = []
    if len(infected) <= _MOST_INVERTED:
        equations = [*pen.matrix("F", new, infected), *pen.matrix("V", transitions, infected)]
        try:
            ring = Ring(entry for row in (*new, *transitions) for entry in row)
            identity = [[ring.one if i == j else ring.zero for j in range(len(new))] for i in range(len(new))]
            inverse = solve([[ring(entry) for entry in row] for row in transitions], identity)
            generations = product([[ring(entry) for entry in row] for row in new], inverse, ring.zero)
            for label, matrix in (("V^{-1}", inverse), ("FV^{-1}", generations)):
                if sum(len(entry) for row in matrix for entry in row) > _MOST_TERMS:
                    continue
                rows = [[factored(ring, entry, context.large) for entry in row] for row in matrix]
                if sum(length(entry) for row in rows for entry in row) <= _LONGEST_WORKING:
                    equations += pen.matrix(label, rows, infected)
        except NoAnswerError:
            pass
    text = phrase(
        "Near the disease-free state, the infected {names} change at the rate {linear}. No entry of {new} is negative,"
        " and {transitions} is a non-singular M-matrix.",
        names=pen.inline(*infected),
        linear="$(F - V)x$",
        new="$F$",
        transitions="$V$",
    )
    yield Step(text=text, equations=equations, is_working=len(infected) > 2)
    formula = [] if context.no_r0 else [pen.equation(context.r0, context.reproduction.expression)]
    yield Step(text=phrase("R0 is the largest eigenvalue of {matrix}.", matrix="$FV^{-1}$"), equations=formula)


def named_parts(proof: DiseaseFreeProof) -> dict[sp.Symbol, sp.Expr]:
    """What the proof's own symbols stand for."""
    limits = {name: form for comparison in proof.comparisons for name, form in comparison.forms.items()}
    return {**proof.assumed, **limits}


def function_and_derivative(
    setting: Setting, proof: DiseaseFreeProof, function: LinearFunction
) -> tuple[sp.Expr, sp.Expr]:
    weighted = sp.Add(*(function.weights[name] * name for name in setting.model.infected))
    derivative = -function.decline - sp.Add(*_weighted_gaps(setting, proof, function))
    return weighted, derivative.xreplace(named_parts(proof))


def _weighted_gaps(setting: Setting, proof: DiseaseFreeProof, function: LinearFunction) -> list[sp.Expr]:
    return [function.weights[name] * gap for name, gap in zip(setting.model.infected, proof.gaps, strict=True)]


def global_stability(setting: Setting, proof: DiseaseFreeProof, present: list[sp.Symbol]) -> list[Step]:
    pen, omega = Pen(setting, named_parts(proof)), f"${LIMIT_SET}$"
    steps = [*region.coordinates(pen), region.limit_set(pen), *region.planes(pen, proof.reduction, list(setting.rates))]
    steps += [_comparison(pen, comparison) for comparison in proof.comparisons]
    steps += _gaps(pen, proof)
    if proof.strictness:
        steps.append(Step(text=phrase("First let R0 < 1.")))
    if proof.function:
        steps += _lyapunov(pen, proof, proof.function)
    else:
        text = phrase(
            "Below the threshold that linear system is stable, and it keeps the order of its solutions. So by"
            " comparison, every infected compartment is 0 on {limit_set}.",
            limit_set=omega,
        )
        steps.append(Step(text=text))
    steps += region.followers(pen, proof.reduction, proof.settlings)
    if present:
        text = phrase("{names} grows when it is near 0, so it does not tend to 0.", names=pen.inline(*present))
        steps.append(Step(text=text))
    text = phrase(
        "So {limit_set} is the disease-free state alone. That state is also locally stable, since R0 < 1.",
        limit_set=omega,
    )
    return [*steps, Step(text=text), *_at_threshold(pen, proof)]


def _at_threshold(pen: Pen, proof: DiseaseFreeProof) -> Iterator[Step]:
    if not proof.strictness:
        return
    omega = f"${LIMIT_SET}$"
    text = phrase(
        "Now let R0 = 1. Take a group of infected compartments that lead to each other, and suppose that those which"
        " only feed it are 0 on {limit_set}. Its block of {linear} has a positive left eigenvector {vector}, with an"
        " eigenvalue of at most 0. So {inequality}. Where {function} is largest on {limit_set}, its derivative is 0."
        " There the group has {no_gap}, and its compartments are all 0 or all positive.",
        limit_set=omega,
        linear="$F - V$",
        vector=r"$\mathbf{w}$",
        inequality=r"$\frac{d}{dt}(\mathbf{w} \cdot x) \le -\mathbf{w} \cdot G$",
        function=r"$\mathbf{w} \cdot x$",
        no_gap="$G = 0$",
    )
    yield Step(text=text)
    for step in proof.strictness:
        sentences = [phrase("Suppose that {names} > 0 there.", names=pen.inline(*step.members))]
        if step.positive:
            sentences.append(
                phrase(
                    "Then {names} > 0 too: at 0 each would be rising, so it was negative just before.",
                    names=pen.inline(*step.positive),
                )
            )
        sentences.append(phrase("This gives {gap}, a contradiction.", gap=f"$G_{{{pen(step.lagging)}}} > 0$"))
        yield Step(text=" ".join(sentences))
    text = phrase(
        "So every infected compartment is 0 on {limit_set}, and the rest follows as before. The same argument shows"
        " that no solution leaves the disease-free state and returns to it, so that state is stable.",
        limit_set=omega,
    )
    yield Step(text=text)


def _comparison(pen: Pen, comparison: Comparison) -> Step:
    equations, limits = [], []
    for (name, form), row, surplus in zip(comparison.forms.items(), comparison.matrix, comparison.surplus, strict=True):
        terms = [signed(entry, other) for entry, other in zip(row, comparison.forms, strict=True)]
        equations.append(pen.equation(pen.change(name), *terms, surplus))
        below = -sp.Add(*(term for term in sp.Add.make_args(form) if term.could_extract_minus_sign()))
        limits.append(rf"${pen(below)} \le {pen(form + below)}$")
    text = phrase(
        "On {limit_set} we have {limits}, because such a difference returns to 0 at its own rate, and otherwise only"
        " gains:",
        limit_set=f"${LIMIT_SET}$",
        limits=", ".join(limits),
    )
    return Step(text=text, equations=equations)


def _gaps(pen: Pen, proof: DiseaseFreeProof) -> Iterator[Step]:
    infected, linear = pen.setting.model.infected, "$(F - V)x - G$"
    if estimate := proof.overestimate:
        linear = r"$(\bar{F} - \bar{V})x - G$"
        text = phrase(
            "Take these matrices in place of {own}. By the condition, their reproduction number is below 1.",
            own="$F$, $V$",
        )
        equations = [
            *pen.matrix(r"\bar{F}", estimate.splitting.new, infected),
            *pen.matrix(r"\bar{V}", estimate.splitting.transitions, infected),
        ]
        yield Step(text=text, equations=equations)
    text = phrase(
        "The infected {names} change at the rate {linear}, where on {limit_set} no entry of {gap} is negative:",
        names=pen.inline(*infected),
        linear=linear,
        limit_set=f"${LIMIT_SET}$",
        gap="$G$",
    )
    gaps = [pen.equation(f"G_{{{pen(name)}}}", gap) for name, gap in zip(infected, proof.gaps, strict=True) if gap != 0]
    yield Step(text=text, equations=gaps or ["G = 0"])


def _lyapunov(pen: Pen, proof: DiseaseFreeProof, function: LinearFunction) -> Iterator[Step]:
    infected = pen.setting.model.infected
    weights = {name: pen.short(weight) for name, weight in function.weights.items() if weight != 0}
    written = [pen.times(weight, pen(name)) for name, weight in weights.items()]
    yield Step(
        text=phrase("Take the Lyapunov function"),
        equations=[f"{FUNCTION} = {{}}{BREAK}" + f"{BREAK}{{}} + ".join(written)],
    )
    gaps = dict(zip(infected, proof.gaps, strict=True))
    parts = [pen.times(weight, f"G_{{{pen(name)}}}") for name, weight in weights.items() if gaps[name] != 0]
    declines = [_with_r0(pen, proof, term) for term in sp.Add.make_args(function.decline)]
    derivative = f"{BREAK}{{}} - ".join([*declines, *parts])
    yield Step(
        text=phrase("Below the threshold its weights are not negative, and its derivative is"),
        equations=[rf"\frac{{d{FUNCTION}}}{{dt}} = {{}}{BREAK}-{derivative}{BREAK}{{}} \le 0"],
    )
    text = phrase(
        "By LaSalle's invariance principle the derivative is 0 on {limit_set}, so transmission is interrupted there. On"
        " an invariant set the infected then only decay, and so every infected compartment is 0 on {limit_set}.",
        limit_set=f"${LIMIT_SET}$",
    )
    yield Step(text=text)


def _with_r0(pen: Pen, proof: DiseaseFreeProof, term: sp.Expr) -> str:
    """The term, with its factor 1 − R0 written as that."""
    context = pen.setting.context
    component = context.only_component if context else None
    if context and component and not proof.overestimate:
        expected = 1 - component.expression**component.power
        for factor in (item for item in sp.Mul.make_args(term) if item.is_Add and pen.setting.is_constant(item)):
            for side in (1, -1):
                if is_zero(context.domain.expand(pen.setting.as_typed(side * factor) - expected)):
                    rest = pen.short(tidy(side * term / factor))
                    return pen.enclosed(1 - context.r0**component.power) + r"\," + pen.enclosed(rest)
    margin, force = term.as_independent(*pen.setting.states, as_Add=False)
    return pen.times(pen.short(margin), pen.enclosed(force))
