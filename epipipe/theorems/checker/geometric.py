"""If R0 > 1 and the assumed expressions are positive: one positive equilibrium alone, and no cycle beside it."""

import itertools
from collections.abc import Sequence

import sympy as sp

from epipipe.theorems.certificates import Ceiling, Chart, Contraction, Formulas, Invasion, System, Uniqueness
from epipipe.theorems.checker.arithmetic import require
from epipipe.theorems.checker.endemic import verify_invasion
from epipipe.theorems.checker.steps import Steps, along


def verify_uniqueness(system: System, proof: Uniqueness) -> None:
    """Where infection persists, the indices of the positive equilibria sum to 1. Here each of them is 1."""
    steps, chart = Steps(system), proof.chart
    _chart(steps, chart, proof.invasion)
    _named(steps, chart, proof.assumed, {})
    require({*chart.names, *chart.eliminated} == steps.states, "the chart leaves nothing out")
    rows = [[-entry for entry in row] for row in chart.jacobian]
    for index, name in enumerate(chart.names):
        if name in proof.per_head:
            rows[index][index] += chart.reduction.rates[name] / name
    difference = steps.exact.quotient(-sp.S.One)
    for pivot in steps.exact.pivots(rows):
        difference *= pivot
    difference += steps.exact.quotient(proof.determinant.xreplace(proof.assumed))
    require(difference.top.is_zero(), "the determinant")
    require(steps.exact.is_positive(proof.determinant), "the determinant is positive")


def verify_contraction(system: System, proof: Contraction) -> None:
    """The criterion of Li and Muldowney, which for two coordinates is Dulac's. Uniqueness is not shown here."""
    steps, chart = Steps(system), proof.chart
    exact, rates = steps.exact, chart.reduction.rates
    _chart(steps, chart, proof.invasion)
    for ceiling in proof.ceilings.values():
        _ceiling(steps, ceiling, proof.invasion)
    rooms = {name: ceiling.room for name, ceiling in proof.ceilings.items()}
    _named(steps, chart, proof.assumed, rooms)
    meanings = {**proof.assumed, **rooms}
    size = _majorant(steps, proof, meanings)

    require(sorted(row for block in proof.blocks for row in block.rows) == list(range(size)), "each row is in a block")
    for block in proof.blocks:
        is_in_chart = block.weight.free_symbols & {*steps.states, *meanings} <= set(chart.names)
        require(block.rows and is_in_chart and exact.is_positive(block.weight), "a weight is positive")
    for block in proof.blocks:
        for columns in itertools.product(*(other.rows for other in proof.blocks)):
            growth = -along(block.weight, rates)
            for column, other in zip(columns, proof.blocks, strict=True):
                growth += other.weight * sp.Add(*(proof.majorant[row][column] for row in block.rows))
            margin = block.margins.get(columns, sp.S.Zero)
            require(exact.is_zero(growth / block.weight + margin.xreplace(meanings)), "a block's rate of growth")
            require(exact.is_positive(margin), "a block shrinks")
    require(not steps.settle(chart.reduction, chart.names, proof.settlings), "the followers come to rest")


def _chart(steps: Steps, chart: Chart, invasion: Invasion) -> None:
    """On the planes, the positive states form a convex set, which has a compact absorbing subset if R0 > 1."""
    reduction, exact = chart.reduction, steps.exact
    verify_invasion(steps.system, invasion)
    steps.reduction(reduction)
    require(all(value != 0 for value in reduction.state.values()), "the state is positive")
    conserved = [{*plane.members} for plane in reduction.planes if plane.decay == 0]
    needed = [{*plane.members} for plane in invasion.reduction.planes if plane.decay == 0]
    require(all(members in conserved for members in needed), "the chart keeps every conserved total")
    require(len(chart.eliminated) == len(reduction.planes), "each plane fixes one member")
    fixed = {}
    for plane, name in zip(reduction.planes, chart.eliminated, strict=True):
        require(name in plane.members and name not in chart.names, "each plane fixes one member")
        fixed[name] = plane.solved_for(name)
    require(len(set(chart.names)) == len(chart.names) == len(chart.jacobian), "the Jacobian")
    for name, row in zip(chart.names, chart.jacobian, strict=True):
        stated, rate = dict(zip(chart.names, row, strict=True)), reduction.rates[name]
        for other in steps.states - set(chart.eliminated):
            slope = rate.diff(other) + sp.Add(*(rate.diff(x) * value.diff(other) for x, value in fixed.items()))
            require(exact.is_zero(slope - stated.get(other, 0)), "the Jacobian")


def _named(steps: Steps, chart: Chart, assumed: Formulas, rooms: Formulas) -> None:
    names = [*assumed, *rooms]
    is_distinct = len(set(names)) == len(names) and set(names).isdisjoint(chart.reduction.state.values())
    require(is_distinct and steps.are_new(names), "the named expressions have symbols of their own")
    require(steps.is_constant(*assumed.values()), "the assumptions are about parameters")


def _ceiling(steps: Steps, ceiling: Ceiling, invasion: Invasion) -> None:
    total, exact = ceiling.total, steps.exact
    is_member = total in invasion.totals and ceiling.compartment in total.members and len(set(total.members)) > 1
    require(is_member and steps.is_constant(total.inflow, ceiling.rate), "a ceiling is that of a total")
    require(exact.is_positive(total.inflow) and exact.is_positive(ceiling.rate), "a ceiling is positive")
    require(all(exact.is_non_negative(loss - ceiling.rate) for loss in total.losses.values()), "a ceiling holds")


def _majorant(steps: Steps, proof: Contraction, meanings: Formulas) -> int:
    """Returns its size."""
    exact, jacobian = steps.exact, proof.chart.jacobian
    pairs = list(itertools.combinations(range(len(jacobian)), 2))
    require(pairs and len(proof.compound) == len(proof.majorant) == len(pairs), "the compound matrix")
    require(all(map(exact.is_non_negative, proof.slacks)), "a slack is not negative")
    slacks = [slack.xreplace(meanings) for slack in proof.slacks]
    for row, stated_row, bounds in zip(pairs, proof.compound, proof.majorant, strict=True):
        for column, stated, bound in zip(pairs, stated_row, bounds, strict=True):
            require(exact.is_zero(stated - _compound_entry(jacobian, row, column)), "the compound matrix")
            require(bound.free_symbols.isdisjoint(meanings), "the majorant")
            for side in [bound - stated] if row == column else [bound - stated, bound + stated]:
                holds = exact.is_non_negative(side) or any(exact.is_zero(side - slack) for slack in slacks)
                require(holds, "the majorant")
    return len(pairs)


def _compound_entry(jacobian: Sequence[Sequence[sp.Expr]], row: Sequence[int], column: Sequence[int]) -> sp.Expr:
    """The part of first order in h of that minor of I + hJ."""
    (i, j), (k, m) = row, column
    terms = [(j == m, jacobian[i][k]), (i == k, jacobian[j][m]), (j == k, -jacobian[i][m]), (i == m, -jacobian[j][k])]
    return sp.Add(*(term for is_present, term in terms if is_present))
