"""The proofs about the endemic state."""

from collections.abc import Iterator

import sympy as sp

from epipipe.algebra.forms import tidy
from epipipe.model.phrases import phrase
from epipipe.model.terms import at_zero, solved_for
from epipipe.results.theorems import BREAK, Part, Step
from epipipe.theorems.certificates import Between, EndemicProof, Excess, Invasion, LyapunovFunction, Square, Term
from epipipe.theorems.search.polynomials import cancelled
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.writing import region
from epipipe.theorems.writing.pen import FUNCTION, LIMIT_SET, Pen


def persistence(pen: Pen, invasion: Invasion) -> list[Step]:
    text = phrase(
        "Solutions are bounded, and without {names} every one of them tends to the disease-free state. If R0 > 1, those"
        " compartments grow together near that state. So infection persists uniformly, and there is an equilibrium with"
        " every compartment positive (Zhao, 1995).",
        names=pen.inline(*invasion.spreading),
    )
    return [Step(text=text)]


def _solving(pen: Pen) -> list[Step]:
    setting, state = pen.setting, pen.setting.endemic
    equations = []
    for name, rate in setting.rates.items():
        if parts := solved_for(rate, name):
            inflow, outflow = (pen.short(tidy(part)).xreplace(state) for part in parts)
            equations.append(pen.equation(state[name], inflow / outflow))
        else:
            divisor = name if at_zero(rate, [name]) == 0 else 1
            per_head = sp.Add(*(term / divisor for term in sp.Add.make_args(rate)))
            equations.append(pen.equation("0", pen.short(per_head).xreplace(state)))
    first = phrase("Set every equation to 0. Solve it for its own compartment, or divide by that where it is a factor:")
    second = phrase(
        "Put these into each other until one unknown is left. For general values of the parameters, this alone has"
        " every infected compartment above 0."
    )
    return [*region.coordinates(pen), Step(text=first, equations=equations), Step(text=second, part=Part.EQUILIBRIA)]


def by_formula(pen: Pen) -> list[Step]:
    return [*_solving(pen), Step(text=phrase("These values are positive if and only if R0 > 1."))]


def at_most_one(pen: Pen, is_root: bool) -> list[Step]:
    if not is_root:
        return _solving(pen)
    text = phrase("If R0 > 1, the polynomial has at most one positive root, by Descartes' rule of signs.")
    return [*_solving(pen), Step(text=text)]


def by_routh_hurwitz() -> list[Step]:
    text = phrase(
        "The characteristic polynomial of the Jacobian at the endemic state, and the Routh–Hurwitz conditions:"
    )
    return [
        Step(text=text, part=Part.ENDEMIC_STABILITY, is_working=True),
        Step(text=phrase("If R0 > 1, all these conditions hold, so every eigenvalue has a negative real part.")),
    ]


def function_and_derivative(function: LyapunovFunction) -> tuple[sp.Expr, sp.Expr]:
    value = sp.Add(*(piece.expression for piece in function.pieces))
    derivative = sp.Add(*(-term.expression for term in function.terms))
    return value.xreplace(function.assumed), derivative.xreplace(function.assumed)


def global_stability(setting: Setting, proof: EndemicProof) -> list[Step]:
    function, reduction = proof.function, proof.reduction
    pen, omega = Pen(setting, function.assumed), f"${LIMIT_SET}$"
    steps = [*region.coordinates(pen), region.limit_set(pen), *region.planes(pen, reduction, function.compartments)]
    if any(plane.decay != 0 for plane in reduction.planes):
        text = phrase("Infection persists, so no compartment is 0 on {limit_set}.", limit_set=omega)
        steps.append(Step(text=text))
    at_rest = [pen.equation("0", reduction.rates[name].xreplace(reduction.state)) for name in function.compartments]
    steps += [
        Step(
            text=phrase(
                "A solution with infection is positive for all later times. Take any equilibrium at which every"
                " compartment is positive. There,"
            ),
            equations=at_rest,
        ),
        Step(
            text=phrase(
                "The function {volterra} is 0 at {one}, and positive elsewhere. So this Lyapunov function is 0 at that"
                " equilibrium, positive elsewhere, and unbounded as infection vanishes:",
                volterra=r"$\Phi(u) = u - 1 - \ln u$",
                one="$u = 1$",
            ),
            equations=[f"{FUNCTION} = {{}}{BREAK}" + f"{BREAK}{{}} + ".join(_term(pen, p) for p in function.pieces)],
        ),
        *_derivative(pen, function),
        *_lasalle(pen, proof),
        *region.followers(pen, reduction, proof.settlings),
        Step(
            text=phrase("So that equilibrium is stable, and attracts every solution with infection. There is no other.")
        ),
    ]
    return steps


def _volterra(pen: Pen, ratio: sp.Expr) -> str:
    return rf"\Phi\!\left({pen(ratio)}\right)"


def _term(pen: Pen, term: Term) -> str:
    weight = pen.short(term.weight)
    if isinstance(term, Excess):
        return pen.times(weight, _volterra(pen, term.ratio))
    if isinstance(term, Between):
        return pen.times(weight, rf"\left[{_volterra(pen, term.outer)} - {_volterra(pen, term.inner)}\right]")
    return pen.times(weight, f"{_distance(pen, term)}^{{2}}")


def _distance(pen: Pen, square: Square) -> str:
    """A sum of distances from the state, each in its own brackets."""
    state = pen.setting.endemic
    slopes = {name: cancelled(square.base.diff(name)) for name in state if square.base.has(name)}
    if set(slopes.values()) == {1} or not all(map(pen.setting.is_constant, slopes.values())):
        return pen.enclosed(square.base)
    letters = {name: sp.Symbol(f"distance_{name}") for name in slopes}
    inner = Pen(pen.setting, {letters[name]: name - state[name] for name in slopes})
    return rf"\left[{inner(sp.Add(*(slope * letters[name] for name, slope in slopes.items())))}\right]"


def _derivative(pen: Pen, function: LyapunovFunction) -> Iterator[Step]:
    rule = r"$\frac{d}{dt}\,x^{*}\Phi(x/x^{*}) = (1 - x^{*}/x)\,\frac{dx}{dt}$"
    if any(isinstance(piece, Square) for piece in function.pieces):
        text = phrase(
            "Differentiate, with {rule}, and subtract from each equation its value at the equilibrium. The mixed"
            " products cancel, or complete squares:",
            rule=rule,
        )
    else:
        text = phrase(
            "Differentiate, with {rule}. Write each term as its value at the equilibrium times a ratio, and collect"
            " equal ratios. The logarithms cancel by the equations of the equilibrium, and this is left:",
            rule=rule,
        )
    terms = f"{BREAK}{{}} - ".join(_term(pen, term) for term in function.terms)
    yield Step(text=text, equations=[rf"\frac{{d{FUNCTION}}}{{dt}} = {{}}{BREAK}-{terms}{BREAK}{{}} \le 0"])
    for term in (term for term in function.terms if isinstance(term, Between)):
        text = phrase(
            "The difference in square brackets is not negative, because {inner} lies between 1 and {outer}.",
            inner=pen.inline(term.inner),
            outer=pen.inline(term.outer),
        )
        yield Step(text=text)


def _lasalle(pen: Pen, proof: EndemicProof) -> Iterator[Step]:
    sentences = [phrase("Take a solution along which the derivative stays 0.")]
    for deduction in proof.deductions:
        found = f"${pen(deduction.compartment)} = {pen(deduction.value)}$"
        if isinstance(deduction.source, int):
            sentences.append(phrase("Term {number} gives {found}.", number=deduction.source + 1, found=found))
        else:
            constant = pen.inline(deduction.source)
            sentences.append(phrase("As {name} is constant, its equation gives {found}.", name=constant, found=found))
    sentences.append(
        phrase(
            "So the largest invariant set is the equilibrium, and by LaSalle's principle {names} tend to their"
            " values there.",
            names=pen.inline(*proof.function.compartments),
        )
    )
    yield Step(text=" ".join(sentences))
