"""The steps that the proofs share."""

from collections.abc import Collection, Iterable, Sequence

import sympy as sp

from epipipe.theorems.certificates import Coordinates, Formulas, Matrix, Reduction, Settling, Splitting, System, Total
from epipipe.theorems.checker.arithmetic import Arithmetic, require


def product(matrix: Matrix, vector: Sequence[sp.Expr]) -> list[sp.Expr]:
    return [sp.Add(*(entry * item for entry, item in zip(row, vector, strict=True))) for row in matrix]


def along(expression: sp.Expr, rates: Formulas) -> sp.Expr:
    """The derivative in time."""
    changes = []
    for term in sp.Add.make_args(expression):
        # SymPy is slow to find that a long weight is constant.
        weight, part = term.as_independent(*rates, as_Add=False)
        changes += [weight * part.diff(name) * rate for name, rate in rates.items() if part.has(name)]
    return sp.Add(*changes)


def zeros(names: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    return dict.fromkeys(names, sp.S.Zero)


class Steps:
    """Each method raises `FalseCertificateError` unless its step holds."""

    def __init__(self, system: System) -> None:
        self.system, self.exact = system, Arithmetic(system)
        self.states = frozenset(system.rates)
        self.faces = {name: rate.xreplace({name: sp.S.Zero}) for name, rate in system.rates.items()}

    def is_constant(self, *expressions: sp.Expr) -> bool:
        return all(self.states.isdisjoint(expression.free_symbols) for expression in expressions)

    def are_new(self, names: Collection[sp.Symbol]) -> bool:
        used = set().union(*(rate.free_symbols for rate in self.system.rates.values()))
        return all(name.is_Symbol for name in names) and {*used, *self.states, *self.system.bounds}.isdisjoint(names)

    def coordinates(self, change: Coordinates) -> None:
        for name, rate in change.original.items():
            difference = along(change.old[name], self.system.rates) - rate.xreplace(change.old)
            require(self.exact.is_zero(difference.xreplace(change.complements)), "the model is the same")
        for name, value in change.complements.items():
            drift = along(value - name, self.system.rates).xreplace(change.complements)
            require(self.exact.is_zero(drift), "a complement stays one")

    def positivity(self) -> None:
        for name, rate in self.system.rates.items():
            for part in sp.preorder_traversal(rate):
                is_power = part.is_Pow and part.exp.is_Integer
                is_smooth = part.is_Atom or part.is_Add or part.is_Mul or is_power or isinstance(part, sp.exp)
                require(is_smooth or self.is_constant(part), "the equations are smooth")
            require(self.exact.is_defined(rate), "the equations are defined")
            require(self.exact.is_non_negative(self.faces[name]), "solutions stay non-negative")

    def boundedness(self, totals: Sequence[Total]) -> None:
        self.positivity()
        self.totals(totals)

    def totals(self, totals: Sequence[Total]) -> None:
        """Solutions that stay non-negative are bounded."""
        bounded: set[sp.Symbol] = set()
        for total in totals:
            weights = [total.weight(name) for name in total.members]
            require(self.is_constant(*weights) and all(map(self.exact.is_positive, weights)), "a total's weights")
            change = sp.Add(*(total.weight(name) * self.system.rates[name] for name in total.members))
            losses = [total.losses[name] for name in total.members]
            outflow = sp.Add(*(total.losses[name] * total.weight(name) * name for name in total.members))
            require(self.exact.is_zero(total.inflow - outflow - total.surplus - change), "a total's balance")
            require(self.exact.is_non_negative(total.surplus), "a total's surplus is not negative")
            require(self.is_constant(*losses) and all(map(self.exact.is_non_negative, losses)), "a total's losses")
            if total.inflow != 0:
                require(all(map(self.exact.is_positive, losses)), "every member of a total leaves it")
                require(total.inflow.free_symbols & self.states <= bounded, "an inflow rests on bounded compartments")
                require(self.exact.is_defined(total.inflow, self.states), "an inflow is bounded")
            bounded.update(total.members)
        require(bounded == self.states, "every compartment is bounded")

    def reduction(self, reduction: Reduction) -> None:
        state, on_planes, taken = reduction.state, {}, set[sp.Symbol]()
        present = [value for value in state.values() if value != 0]
        require(state.keys() == self.states and self.are_new(present), "the state is in symbols of its own")
        for plane in reduction.planes:
            require(taken.isdisjoint(plane.members), "the planes have no member in common")
            taken.update(plane.members)
            weights = [plane.weight(name) for name in plane.members]
            require(self.is_constant(*weights) and all(map(self.exact.is_positive, weights)), "a plane's weights")
            require(plane.decay != 0 or not plane.weights, "a plane's weights")
            total = plane.size
            inflow = along(total, self.system.rates) + plane.decay * total
            is_own_level = self.exact.is_zero(plane.level - total.xreplace(state))
            expected = inflow.xreplace(state) if is_own_level and plane.decay != 0 else plane.decay * plane.level
            require(self.is_constant(plane.level, plane.decay), "a plane is fixed")
            require(plane.decay == 0 or self.exact.is_positive(plane.decay), "a plane attracts")
            require(self.exact.is_zero(inflow - expected), "a plane is invariant")
            on_planes[plane.members[0]] = plane.solved_for(plane.members[0])
        fed = {name for name, face in self.faces.items() if self.exact.is_positive(face, self.states)}
        for name, rate in self.system.rates.items():
            reduced = reduction.rates[name]
            require(self.exact.is_zero((reduced - rate).xreplace(on_planes)), "the reduced equations are the same")
            require(self.exact.is_defined(reduced, self.states - fed), "the equations are defined on limit sets")
        require(all(self.exact.is_defined(item, self.states) for item in reduction.centring.values()), "the centring")

    def centred(self, reduction: Reduction) -> dict[sp.Symbol, sp.Expr]:
        """The equations less a multiple of their value at the state, which is zero."""
        return {
            name: rate - reduction.centring.get(name, sp.S.One) * rate.xreplace(reduction.state)
            for name, rate in reduction.rates.items()
        }

    def decays(self, matrix: Matrix) -> bool:
        if self.is_constant(*(entry for row in matrix for entry in row)):
            return self.exact.is_m_matrix([[-entry for entry in row] for row in matrix])
        return len(matrix) == 1 and self.exact.is_positive(-matrix[0][0], self.states)

    def is_logistic(self, matrix: Matrix, name: sp.Symbol) -> bool:
        """The rate of return to the state vanishes only where the compartment does."""
        return len(matrix) == 1 and self.exact.is_positive(-matrix[0][0] / name, self.states)

    def settle(
        self, reduction: Reduction, resting: Iterable[sp.Symbol], settlings: Sequence[Settling]
    ) -> set[sp.Symbol]:
        """All compartments come to rest once these do. Returns those that must start above 0 for it."""
        state, rates = reduction.state, self.centred(reduction)
        settled, logistic = self._with_last_members(reduction, set(resting)), set()
        for step in settlings:
            at_rest = {name: state[name] for name in settled}
            changes = product(step.matrix, [name - state[name] for name in step.members])
            for name, change in zip(step.members, changes, strict=True):
                require(self.exact.is_zero(rates[name].xreplace(at_rest) - change), "a follower's equation")
            if not self.decays(step.matrix):
                name = step.members[0]
                own = self.system.rates[name]
                is_smooth = self.exact.is_defined(own, self.states) and self.exact.is_zero(own.xreplace(zeros([name])))
                is_closed = own.free_symbols & self.states <= {name, *settled}
                require(is_smooth and is_closed and state[name] != 0, "a follower's distance decays")
                require(self.is_logistic(step.matrix, name), "a follower's distance decays")
                logistic.add(name)
            settled = self._with_last_members(reduction, {*settled, *step.members})
        require(settled == self.states, "every compartment comes to rest")
        return logistic

    @staticmethod
    def _with_last_members(reduction: Reduction, settled: set[sp.Symbol]) -> set[sp.Symbol]:
        for plane in reduction.planes:
            if len(set(plane.members) - settled) == 1:
                settled.update(plane.members)
        return settled

    def next_generation(self, splitting: Splitting) -> None:
        """Then F − V is stable if and only if the spectral radius of FV⁻¹ is below 1."""
        size = len(self.system.infected)
        rows = [*splitting.new, *splitting.transitions]
        require(len(splitting.new) == len(rows) - size == size, "F and V have a row for each infected compartment")
        require(all(len(row) == size and self.is_constant(*row) for row in rows), "F and V are constant")
        require(all(self.exact.is_non_negative(entry) for row in splitting.new for entry in row), "F ≥ 0")
        require(self.exact.is_m_matrix(splitting.transitions), "V is an M-matrix")

    def linearisation(self, splitting: Splitting, state: Formulas) -> None:
        self.next_generation(splitting)
        infected = self.system.infected
        for name, new, transitions in zip(infected, splitting.new, splitting.transitions, strict=True):
            rate = self.system.rates[name]
            require(state[name] == 0 and self.exact.is_zero(rate.xreplace(zeros(infected))), "nothing is imported")
            for other, gain, loss in zip(infected, new, transitions, strict=True):
                require(self.exact.is_zero(rate.diff(other).xreplace(state) - gain + loss), "F − V is the Jacobian")
