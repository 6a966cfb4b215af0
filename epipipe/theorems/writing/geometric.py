"""The proofs about the endemic state that need no Lyapunov function."""

from collections.abc import Iterator

import sympy as sp

from epipipe.model.phrases import phrase
from epipipe.results.theorems import BREAK, Step
from epipipe.theorems.certificates import Block, Chart, Contraction, Uniqueness
from epipipe.theorems.search.setting import Setting
from epipipe.theorems.writing import region
from epipipe.theorems.writing.pen import Pen


def _chart(pen: Pen, chart: Chart) -> Iterator[Step]:
    yield from region.coordinates(pen)
    if chart.eliminated:
        yield region.limit_set(pen)
        yield from region.planes(pen, chart.reduction, chart.names)
        fixed = zip(chart.reduction.planes, chart.eliminated, strict=True)
        equations = [pen.equation(name, plane.solved_for(name)) for plane, name in fixed]
        yield Step(text=phrase("So we may substitute"), equations=equations)
    text = phrase("The equations of {names} depend on nothing else. Their Jacobian is", names=pen.inline(*chart.names))
    yield Step(text=text, equations=pen.matrix("J", _short(pen, chart.jacobian), chart.names))


def _short(pen: Pen, rows: tuple[tuple[sp.Expr, ...], ...]) -> list[list[sp.Expr]]:
    return [[pen.short(entry) for entry in row] for row in rows]


def uniqueness(setting: Setting, proof: Uniqueness) -> list[Step]:
    pen = Pen(setting, proof.assumed)
    text = phrase(
        "At a positive equilibrium, the diagonal entry of each of {names} may lose that compartment's rate of change"
        " per head, which is 0. This gives",
        names=pen.inline(*proof.per_head),
    )
    conclusion = phrase(
        "So every positive equilibrium has the index 1. Infection persists, so by the Poincaré–Hopf theorem their"
        " indices sum to 1, and there is exactly one."
    )
    determinant = pen.equation(r"\det(-J)", pen.short(proof.determinant), tail="> 0")
    return [*_chart(pen, proof.chart), Step(text=text, equations=[determinant]), Step(text=conclusion)]


def global_stability(setting: Setting, proof: Contraction) -> list[Step]:
    pen = Pen(setting, {**proof.assumed, **{name: ceiling.room for name, ceiling in proof.ceilings.items()}})
    start = phrase(
        "There is exactly one endemic state. Infection persists uniformly, so every solution with infection enters a"
        " compact set in which every compartment is positive."
    )
    steps = [Step(text=start), *_chart(pen, proof.chart)]
    if proof.ceilings:
        text = phrase("By the bound on the total, {rooms} > 0 in the long run.", rooms=pen.inline(*proof.ceilings))
        steps.append(Step(text=text))
    steps += _dulac(pen, proof) if len(proof.chart.names) == 2 else _compound(pen, proof)
    return [*steps, *region.followers(pen, proof.chart.reduction, proof.settlings)]


def _dulac(pen: Pen, proof: Contraction) -> Iterator[Step]:
    (block,) = proof.blocks
    (margin,) = block.margins.values()
    parts = [
        rf"\frac{{\partial}}{{\partial {pen(name)}}}\left(\mathcal{{D}}\,{pen.change(name)}\right)"
        for name in proof.chart.names
    ]
    yield Step(
        text=phrase("Take the Dulac function {function}. Then", function=rf"$\mathcal{{D}} = {pen(1 / block.weight)}$"),
        equations=[f"{' + '.join(parts)} = {{}}{BREAK}{_negative(pen, margin / block.weight)}{BREAK}{{}} < 0"],
    )
    text = phrase(
        "By Dulac's criterion there is no cycle, and no loop from the endemic state back to itself. So by the"
        " Poincaré–Bendixson theorem, {names} tend to their values at that state, and it is stable.",
        names=pen.inline(*proof.chart.names),
    )
    yield Step(text=text)


def _compound(pen: Pen, proof: Contraction) -> Iterator[Step]:
    numbers = list(map(sp.Integer, range(1, len(proof.compound) + 1)))
    yield Step(
        text=phrase("Its second additive compound is"),
        equations=pen.matrix("J^{[2]}", _short(pen, proof.compound), numbers),
        is_working=True,
    )
    bounds = [
        pen.equation(_entry(i, j), pen.short(bound), tail=rf"\ge \left|J^{{[2]}}_{{{i + 1}{j + 1}}}\right|")
        for i, row in enumerate(proof.majorant)
        for j, bound in enumerate(row)
        if proof.compound[i][j] not in (bound, -bound)
    ]
    text = phrase(
        "Let {majorant} be that matrix with each entry off the diagonal replaced by its absolute value.",
        majorant=r"$\mathcal{M}$",
    )
    if bounds:
        text += " " + phrase("Where the sign of an entry varies, take this bound:")
    yield Step(text=text, equations=bounds)
    if proof.slacks:
        text = phrase("These are bounds, because their sums with the entries and their differences are not negative:")
        yield Step(text=text, equations=[rf"{pen(slack)} \ge 0" for slack in dict.fromkeys(proof.slacks)])
    sizes = ",\\; ".join(_size(pen, block) for block in proof.blocks)
    yield Step(
        text=phrase("Measure a solution of {system} by", system=r"$\mathbf{z}' = J^{[2]}\mathbf{z}$"),
        equations=[rf"\max\left({sizes}\right)"],
    )
    yield Step(
        text=phrase("Whichever of the two is larger, its relative rate of growth is at most one of these:"),
        equations=[_growth(pen, proof, block, columns) for block in proof.blocks for columns in block.margins],
    )
    text = phrase(
        "So on the compact set that measure decays exponentially. By the criterion of Li and Muldowney, {names} tend"
        " to their values at the endemic state, and it is stable.",
        names=pen.inline(*proof.chart.names),
    )
    yield Step(text=text)


def _entry(row: int, column: int) -> str:
    return rf"\mathcal{{M}}_{{{row + 1}{column + 1}}}"


def _size(pen: Pen, block: Block) -> str:
    parts = " + ".join(rf"\left|\mathbf{{z}}_{row + 1}\right|" for row in block.rows)
    return rf"\frac{{{parts}}}{{{pen(block.weight)}}}"


def _growth(pen: Pen, proof: Contraction, block: Block, columns: tuple[int, ...]) -> str:
    parts = []
    for column, other in zip(columns, proof.blocks, strict=True):
        total = " + ".join(_entry(row, column) for row in block.rows)
        if other is not block:
            total = pen.times(other.weight / block.weight, pen.printer.bracket(total) if block.rows[1:] else total)
        parts.append(total)
    left = rf"{' + '.join(parts)} - {pen.times(1 / block.weight, pen.change(block.weight))}"
    return f"{left} = {{}}{BREAK}{_negative(pen, block.margins[columns])}{BREAK}{{}} < 0"


def _negative(pen: Pen, margin: sp.Expr) -> str:
    written = pen(pen.short(margin))
    return f"-{pen.printer.bracket(written) if pen.short(margin).is_Add else written}"
