"""Direct transcription: collocation turns the problem into a sparse nonlinear program, which IPOPT solves.

A compartment x is held as asinh(x / floor): a logarithm where it is large, and x itself near zero. One case among
300 million people is then as well scaled as a model in shares.
"""

from dataclasses import dataclass
from enum import Enum
from typing import Any

import casadi
import numpy as np
import sympy as sp

from epipipe.control import radau
from epipipe.control.kinks import SOFTNESS, softened, stepped
from epipipe.control.policy import Policy
from epipipe.control.problem import INSIDE, Course, Problem
from epipipe.control.translation import translate
from epipipe.model.calculus import symbols_of
from epipipe.model.evaluation import Array
from epipipe.model.symbols import TIME

# The objective is scaled to this size, so that one cell's share of it is near 1.
_OBJECTIVE = 100.0
FIRST_SOFTNESS = 0.03
_IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-8,
    "acceptable_tol": 1e-6,
    "acceptable_constr_viol_tol": 1e-7,
    "max_iter": 200,
    "bound_relax_factor": 0.0,
    "bound_push": 1e-3,
    "bound_frac": 1e-3,
    "mu_init": 1e-2,
    "nlp_scaling_method": "none",
    "mumps_pivot_order": 0,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
    # IPOPT would otherwise read ipopt.opt from the working folder.
    "option_file_name": "",
}


class Approach(Enum):
    """How IPOPT sets out from a guess."""

    FROM_AFAR = "from afar"
    ADAPTIVE = "adaptive"
    FROM_NEARBY = "from nearby"


_OPTIONS: dict[Approach, dict[str, Any]] = {
    Approach.FROM_AFAR: {},
    Approach.ADAPTIVE: {"mu_strategy": "adaptive"},
    Approach.FROM_NEARBY: {
        "mu_init": 1e-5,
        "bound_push": 1e-5,
        "bound_frac": 1e-5,
        "bound_mult_init_method": "mu-based",
    },
}


@dataclass(frozen=True)
class Solved:
    policy: Policy
    objective: float
    multipliers: Array
    """The weight of each limit at points. Its axes are the cells, their start and three nodes, and the limits."""
    success: bool


def floors_of(problem: Problem, course: Course) -> Array:
    """For each compartment, the size below which it need not be followed to a relative accuracy."""
    sizes = np.abs(course.states).reshape(-1, len(problem.start))
    largest = sizes.max(axis=0)
    floors = np.where(largest > 0, largest, largest.max() or 1.0)
    infected = problem.model.infected_indices
    load = sizes[:, infected].sum(axis=1)
    if load.max() > 0:
        # An outbreak grows from the lowest level that infection later rises from.
        later = np.maximum.accumulate(load[::-1])[::-1]
        seeds = load[(later > 10 * load) & (load > 0)]
        fills_from_nothing = load[0] == 0
        if len(seeds) and not fills_from_nothing:
            floors[infected] *= max(seeds.min() / load.max(), 1e-100)
        else:
            floors[infected] *= 0.1
    return floors


class Transcription:
    """The functions of one cell, built once. Every mesh maps them over its cells.

    A cell's unknowns are the state at its start and at three nodes, each control at its two ends, and the excess.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.count = len(problem.start)
        changing = {name for changes in problem.schedule.values() for name in changes} - set(problem.active)
        self.scheduled = [item for item in problem.model.parameters if item.name in changing]
        # A control that enters linearly would ring along a singular arc if it could slope within a cell.
        in_limits = frozenset().union(*map(symbols_of, problem.excesses))
        self.is_flat = [
            is_linear and control not in in_limits
            for control, is_linear in zip(problem.controls, problem.is_linear, strict=True)
        ]
        self.limit_of_row: list[int] = []
        self.node_of_row: list[int] = []
        unknowns, data, cost, constraints = self._cell()
        weight, multipliers = casadi.SX.sym("weight"), casadi.SX.sym("multipliers", constraints.numel())
        hessian = casadi.hessian(weight * cost + casadi.dot(multipliers, constraints), unknowns)[0]
        self.rows = constraints.numel()
        self.values = casadi.Function("values", [unknowns, data], [cost, constraints])
        self.gradient = casadi.Function("gradient", [unknowns, data], [cost, casadi.gradient(cost, unknowns)])
        self.jacobian = casadi.Function(
            "jacobian", [unknowns, data], [constraints, casadi.jacobian(constraints, unknowns)]
        )
        self.hessian = casadi.Function("hessian", [unknowns, data, weight, multipliers], [hessian])

    def _cell(self) -> tuple[Any, Any, Any, Any]:
        problem, new = self.problem, casadi.SX.sym
        held, ends, slack = new("held", self.count, 4), new("ends", len(problem.active), 2), new("slack")
        start, width, is_last, weight, slack_weight, softness = (new(f"datum{index}") for index in range(6))
        moving = {*problem.model.compartments, *problem.controls}
        scheduled, floors = new("scheduled", len(self.scheduled)), new("floors", self.count)
        states = [floors * casadi.sinh(held[:, node]) for node in range(4)]
        fixed = {item: problem.rows[item.name] for item in problem.model.parameters}
        fixed |= dict(zip(self.scheduled, casadi.vertsplit(scheduled), strict=False))

        def at(node: int) -> dict[sp.Symbol, Any]:
            share = float(radau.NODES[node - 1]) if node else 0.0
            controls = problem.low + (problem.high - problem.low) * ((1 - share) * ends[:, 0] + share * ends[:, 1])
            return {
                **fixed,
                SOFTNESS: softness,
                TIME: start + width * min(max(share, INSIDE), 1 - INSIDE),
                **dict(zip(problem.model.compartments, casadi.vertsplit(states[node]), strict=True)),
                **dict(zip(problem.controls, casadi.vertsplit(controls), strict=True)),
            }

        def smooth(formula: sp.Expr) -> sp.Expr:
            return stepped(softened(formula, moving), problem.model.compartments)

        formulas = [smooth(rate) for rate in (*problem.model.equations.values(), problem.integrands[0])]
        rates = casadi.horzcat(*(translate(formulas, at(node)) for node in (1, 2, 3)))
        gains = width * casadi.mtimes(rates, radau.MATRIX.T)
        size = floors * casadi.cosh(held[:, 0])
        constraints = [(states[node] - states[0] - gains[: self.count, node - 1]) / size for node in (1, 2, 3)]
        for index, excess in enumerate(problem.excesses):
            for node in range(0 if problem.is_mixed[index] else 1, 4):
                constraints.append(translate([excess], at(node)) / problem.limit_scales[index] - slack)
                self.limit_of_row.append(index)
                self.node_of_row.append(node)
        terminal = casadi.if_else(is_last, translate([smooth(problem.terminal)], at(3)), 0)
        cost = weight * (gains[self.count, 2] + terminal) + slack_weight * is_last * slack
        unknowns = casadi.vertcat(casadi.vec(held), casadi.vec(ends), slack)
        data = casadi.vertcat(start, width, is_last, weight, slack_weight, softness, scheduled, floors)
        return unknowns, data, cost, casadi.vertcat(*constraints)


class Program:
    """The nonlinear program on one mesh."""

    def __init__(self, cell: Transcription, edges: Array, approach: Approach, softness: float = FIRST_SOFTNESS) -> None:
        self.softness = softness
        self.cell, self.problem, self.edges, self.approach = cell, cell.problem, edges, approach
        self.cells = len(edges) - 1
        self.places = self._places()
        self.size = int(self.places.max()) + 1
        self.solver = self._solver(_IPOPT | _OPTIONS[approach])

    def _places(self) -> Array:
        """Where each cell's unknowns stand among the program's. Neighbours share a state, and all share the excess."""
        count, controls = self.cell.count, len(self.problem.active)
        states = 3 * count * np.arange(self.cells)[:, None] + np.arange(4 * count)
        first = states.max() + 1 + np.arange(self.cells * controls).reshape(self.cells, controls)
        last, sloping = first.copy(), ~np.array(self.cell.is_flat)
        last[:, sloping] = first.max() + 1 + np.arange(self.cells * sloping.sum()).reshape(self.cells, -1)
        return np.hstack([states, first, last, np.full((self.cells, 1), last.max() + 1)])

    def _solver(self, options: dict[str, Any]) -> Any:
        """Derivatives are put together from the cells' own, which is far quicker than differentiating the whole."""
        cell, cells, new = self.cell, self.cells, casadi.MX.sym
        unknowns, data = new("unknowns", self.size), new("data", cell.values.size1_in(1) * cells)
        weight, multipliers = new("weight"), new("multipliers", cell.rows * cells)
        places = self.places.ravel().tolist()
        pattern = casadi.Sparsity.triplet(len(places), self.size, list(range(len(places))), places)
        spread = casadi.DM(pattern, 1.0)
        given = casadi.reshape(unknowns[places], -1, cells), casadi.reshape(data, -1, cells)

        def diagonal(blocks: Any, function: Any, output: int) -> Any:
            return casadi.sparsity_cast(blocks, casadi.diagcat(*[function.sparsity_out(output)] * cells))

        costs, constraints = cell.values.map(cells)(*given)
        program: dict[str, Any] = {"x": unknowns, "p": data, "f": casadi.sum2(costs), "g": casadi.vec(constraints)}
        costs, slopes = cell.gradient.map(cells)(*given)
        gradient = [casadi.sum2(costs), casadi.densify(casadi.mtimes(spread.T, casadi.vec(slopes)))]
        constraints, blocks = cell.jacobian.map(cells)(*given)
        jacobian = [casadi.vec(constraints), casadi.mtimes(diagonal(blocks, cell.jacobian, 1), spread)]
        blocks = cell.hessian.map(cells)(*given, weight, casadi.reshape(multipliers, -1, cells))
        hessian = casadi.triu(casadi.mtimes(spread.T, casadi.mtimes(diagonal(blocks, cell.hessian, 0), spread)))
        settings: dict[str, Any] = {
            "grad_f": casadi.Function("grad_f", [unknowns, data], gradient),
            "jac_g": casadi.Function("jac_g", [unknowns, data], jacobian),
            "hess_lag": casadi.Function("hess_lag", [unknowns, data, weight, multipliers], [hessian]),
            "ipopt": options,
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "no_nlp_grad": True,
        }
        return casadi.nlpsol("control", "ipopt", program, settings)

    def optimum(self, guess: Course, size: float) -> Solved:
        """The local optimum near a simulated guess on this mesh. `size` is that of the objective."""
        return self._solve(guess, _OBJECTIVE / size, None)

    def least_excess(self, guess: Course, limits: list[int]) -> Solved:
        """The policy that passes these limits by least, whatever it costs."""
        return self._solve(guess, 0.0, limits)

    def _solve(self, guess: Course, weight: float, eased: list[int] | None) -> Solved:
        problem, count, controls = self.problem, self.cell.count, len(self.problem.active)
        floors, span = floors_of(problem, guess), problem.high - problem.low
        held = np.arcsinh(guess.states[:, [0, *radau.FORWARD]] / floors).reshape(self.cells, -1)
        ends = [(values - problem.low) / span for values in (guess.policy.first, guess.policy.last)]
        start = np.zeros(self.size)
        start[self.places[:, :-1]] = np.hstack([held, *ends])
        low, high = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        if self.approach is not Approach.FROM_NEARBY:
            # Early iterates must not wander among negative or huge populations. Refinement drops these fences.
            states = self.places[:, : 4 * count]
            low[states] = np.tile(np.arcsinh(3 * guess.states.min(axis=(0, 1), initial=0) / floors) - 0.1, 4)
            high[states] = np.tile(np.arcsinh(1e3 * (np.abs(guess.states).max() or 1.0) / floors), 4)
        low[:count] = high[:count] = start[:count]
        control_places = self.places[:, 4 * count : -1]
        low[control_places], high[control_places] = 0.0, 1.0
        lowest, highest = np.zeros((2, self.cells, self.cell.rows))
        lowest[:, 3 * count :] = -np.inf
        if eased is None:
            low[-1] = high[-1] = 0.0
        else:
            start[-1], low[-1] = max(guess.excess_over(eased), 0.0), -0.01
            highest[:, 3 * count :] = np.where(np.isin(self.cell.limit_of_row, eased), 0.0, np.inf)
        slack_weight = 0.0 if eased is None else _OBJECTIVE / max(start[-1], 1.0)
        data = self._data(problem.goal.sense.sign * weight, slack_weight, floors)
        found = self.solver(x0=start, p=data, lbx=low, ubx=high, lbg=lowest.ravel(), ubg=highest.ravel())

        unknowns = found["x"].full().ravel()
        shares = np.nan_to_num(unknowns[control_places])
        values = np.tile(problem.low, 2) + np.tile(span, 2) * shares
        # An interior-point method stops a hair short of a bound.
        values = np.where(shares < 1e-8, np.tile(problem.low, 2), values)
        values = np.where(shares > 1 - 1e-8, np.tile(problem.high, 2), values)
        return Solved(
            policy=Policy(self.edges, values[:, :controls], values[:, controls:]),
            objective=problem.goal.sense.sign * float(found["f"]) / (weight or 1.0),
            multipliers=self._multipliers(found["lam_g"].full()) / (weight or 1.0),
            success=bool(self.solver.stats()["success"]),
        )

    def _data(self, weight: float, slack_weight: float, floors: Array) -> Array:
        values = self.problem.values_in(self.edges)
        is_last = np.arange(self.cells) == self.cells - 1
        scheduled = [values[item.name] for item in self.cell.scheduled]
        columns = [
            self.edges[:-1],
            np.diff(self.edges),
            is_last,
            weight,
            slack_weight,
            self.softness,
            *scheduled,
            *floors,
        ]
        return np.column_stack(np.broadcast_arrays(*columns)).ravel()

    def _multipliers(self, of_rows: Array) -> Array:
        of_limits = of_rows.reshape(self.cells, -1)[:, 3 * self.cell.count :]
        weights = np.zeros((self.cells, 4, len(self.problem.excesses)))
        weights[:, self.cell.node_of_row, self.cell.limit_of_row] = of_limits
        return weights / self.problem.limit_scales
