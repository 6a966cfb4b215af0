"""What a reader must know about the model itself, at a scenario's values."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import sympy as sp

from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.evaluation import Array
from epipipe.model.names import listed
from epipipe.model.phrases import phrase
from epipipe.model.populations import Census
from epipipe.model.printing import TextPrinter, is_negative_term, without_sign
from epipipe.model.remainders import find_remainders
from epipipe.model.simplices import simplices
from epipipe.model.symbols import TIME, symbol
from epipipe.model.terms import gains_and_losses, vanishes
from epipipe.numerics.system import Rows, System
from epipipe.results.analysis import Analysis
from epipipe.results.record import Finding
from epipipe.threshold.reference import Reference
from epipipe.threshold.second_opinion import stands_still

_TRIALS = 400
_NOISE = 1e-11


def _is_share_of(loss: sp.Expr, gain: sp.Expr, compartments: Sequence[sp.Symbol]) -> bool:
    return not symbols_of(loss / gain) & {*symbols_of(gain), *compartments}


def _outflows_at_zero(pieces: Sequence[sp.Expr], name: sp.Symbol) -> list[sp.Expr]:
    return [piece for piece in pieces if is_negative_term(piece) and not vanishes(piece, {name})]


class Inspection:
    """Each finding is shown by a state at which it occurs, so none is a false alarm."""

    def __init__(self, system: System, analysis: Analysis, rows: Rows) -> None:
        self.system, self.model, self.analysis, self.rows = system, system.model, analysis, rows
        self.parameters = system.parameters(rows)
        self.show = TextPrinter(system.names)
        random = np.random.default_rng(0)
        sizes = 10 ** random.uniform(-6, 10, _TRIALS)
        self.states = sizes * 10 ** random.uniform(-3, 0, (len(system.names), _TRIALS))
        self.times = random.uniform(0, 1, _TRIALS) * 10 ** random.uniform(0, 3, _TRIALS)

    def values(self, expressions: list[sp.Expr], states: Array | None = None) -> Array:
        return self.system.compile(expressions)(
            self.times, *(self.states if states is None else states), *self.parameters
        )

    def of_equations(self) -> Iterator[Finding]:
        for name in self.model.compartments:
            yield from self.outflows_at_zero(name)
        for transfer in self.analysis.partial_transfers:
            leaves, arrives = self.values([transfer.leaves.value, transfer.arrives.value])
            # One cell may well yield many virions.
            is_yield = np.all(arrives > leaves) and symbol(transfer.target) in Census(self.model).yields
            if not is_yield and not np.allclose(leaves, arrives, rtol=1e-12, atol=0, equal_nan=True):
                message = phrase(
                    "{leaves} leaves {source}, but {arrives} arrives in {target}. The difference is in no compartment.",
                    leaves=transfer.leaves,
                    source=transfer.source,
                    arrives=transfer.arrives,
                    target=transfer.target,
                )
                formulas = [transfer.source, transfer.target, transfer.leaves.text, transfer.arrives.text]
                yield Finding(code="partial_transfer", message=message, formulas=formulas)
        if self.model.total is not None and not self.keeps_total(self.model.total):
            members = " + ".join(name.name for name in self.model.compartments if name != self.model.total)
            total = self.show(self.model.total)
            message = phrase(
                "The equations do not keep {members} = {total}: a solution that starts with that total leaves it.",
                members=members,
                total=total,
            )
            yield Finding(code="total_not_conserved", message=message, formulas=[members, total])

    @cached_property
    def remainders(self) -> dict[sp.Expr, set[sp.Symbol]]:
        """Each factor such as N - I - R, which is what is left of a population, with the compartments taken off."""
        model, found = self.model, {}
        products = set().union(*(rate.atoms(sp.Mul) for rate in model.equations.values()))
        for factor in (factor for product in products for factor in product.args if factor.is_Add):
            taken = {-addend for addend in factor.args if is_negative_term(addend)}
            if len(taken) == len(factor.args) - 1 and taken <= model.terms.keys():
                found[factor] = taken
        return found

    def pieces(self, name: sp.Symbol) -> list[sp.Expr]:
        """The gains and losses, with no remainder of the compartment's own population taken to be negative."""
        whole = {factor: sp.Abs(factor) for factor, taken in self.remainders.items() if name in taken}
        typed = (self.model.resolve(term).xreplace(whole) for term in self.model.terms[name])
        pieces = gains_and_losses(typed, set(self.model.compartments))
        if not _outflows_at_zero(pieces, name):
            return pieces
        rate = self.model.equations[name]
        for remainder in find_remainders(Census(self.model)):
            if name in remainder.members:
                rate = remainder.named_in(rate, sp.Abs(remainder.expression), self.model)
        if rate == self.model.equations[name]:
            return pieces
        return gains_and_losses(sp.Add.make_args(rate), set(self.model.compartments))

    def outflows_at_zero(self, name: sp.Symbol) -> Iterator[Finding]:
        pieces = self.pieces(name)
        outflows = _outflows_at_zero(pieces, name)
        if not outflows:
            return
        states = self.states.copy()
        states[self.model.compartments.index(name)] = 0
        shares = next((item.members for item in simplices(self.model) if name in item.members), ())
        rows = [self.model.compartments.index(member) for member in shares]
        states[rows] /= np.maximum(states[rows].sum(axis=0), 1)
        terms = self.values(pieces, states)
        active = [term for term in outflows if np.any(terms[pieces.index(term)] < 0)]
        does_empty = np.any(terms.sum(axis=0) < -1e-9 * np.abs(terms).sum(axis=0))
        if not does_empty:
            # In B - p*B the second term is a share of the inflow, and takes nobody out. So is p*B*I, if I is a share.
            sizes = [item for item in self.model.compartments if item not in shares]
            gains = [piece for piece in pieces if not is_negative_term(piece) and not piece.is_number]
            active = [t for t in active if not any(_is_share_of(t, gain, sizes) for gain in gains)]
        for factor, members in self.remainders.items():
            if name in factor.args:
                active = [term for term in active if not vanishes(term, members)]
        if not active or self.is_a_total(name):
            return
        shown = [self.show(self.model.with_names(without_sign(term))) for term in active[:3]]
        if does_empty:
            message = phrase(
                "The outflow {terms} does not vanish when {name} is empty, so {name} can become negative.",
                terms=listed(shown),
                name=name,
            )
        else:
            message = phrase(
                "The outflow {terms} does not vanish when {name} is empty. At these values an inflow covers it."
                " At others, {name} can become negative.",
                terms=listed(shown),
                name=name,
            )
        yield Finding(code="can_go_negative", message=message, formulas=[*shown, name.name])

    def is_a_total(self, name: sp.Symbol) -> bool:
        """Whether the compartment stays at least the sum of others, so that it is empty only if they all are."""
        model = self.model
        groups = [*Census(model).populations, list(model.compartments)]
        groups += [[item for item in group if item in model.core] for group in groups]
        candidates = ([item for item in group if item != name] for group in groups)
        return any(not np.any(self.drift(name, members) > _NOISE) for members in candidates if members)

    def keeps_total(self, declared: sp.Expr, members: Sequence[sp.Symbol] = ()) -> bool:
        """The sum keeps the total if, wherever the two are equal, they change at the same rate."""
        return not np.any(np.abs(self.drift(declared, members)) > _NOISE)

    def drift(self, declared: sp.Expr, members: Sequence[sp.Symbol]) -> Array:
        """How much faster the sum grows than the total where the two are equal, as a share of all the flows."""
        model, total = self.model, self.model.resolve(declared)
        members = members or [name for name in model.compartments if name != total]
        indices = [model.compartments.index(name) for name in members]
        states = self.states.copy()
        states[indices] *= self.values([total])[0] / states[indices].sum(axis=0)
        own = [derivative(total, name) * model.equations[name] for name in symbols_of(total) & model.terms.keys()]
        terms = [term for name in members for term in model.terms[name]] + [-t for t in (*own, derivative(total, TIME))]
        values = self.values(terms, states)
        drift: Array = values.sum(axis=0) / np.maximum(np.abs(values).sum(axis=0), np.finfo(float).tiny)
        return drift

    def of_imports(self, state: Array) -> Iterator[Finding]:
        model = self.model
        imports = self.system.rates(self.times, *state, *self.parameters)[model.infected_indices]
        if sources := [name.name for name, row in zip(model.infected, imports, strict=True) if np.any(np.abs(row) > 0)]:
            message = phrase(
                "Infection is imported into {names}, so there is no disease-free equilibrium. R0 and its "
                "thresholds are those of the model without imports, and R0 = 1 marks no bifurcation.",
                names=listed(sources),
            )
            yield Finding(code="no_disease_free_equilibrium", message=message)

    def of_disease_free_state(self, reference: Reference, state: Array) -> Iterator[Finding]:
        yield from self.of_imports(state)
        model, described, system = self.model, reference.described, reference.without_imports
        healthy = [index for index in model.core_indices if index not in model.infected_indices]
        jacobian = system.jacobian_at(0.0, state, self.rows)[np.ix_(healthy, healthy)]
        is_cycle = described.is_periodic
        if is_cycle:
            is_moving = described.is_draining
        else:
            is_defined = bool(np.isfinite(system.rates(0.0, *state, *self.parameters)).all())
            is_moving = is_defined and not stands_still(system, state, self.rows)
        eigenvalues = np.linalg.eigvals(jacobian) if np.isfinite(jacobian).all() else np.zeros(0)
        noise = 1e-11 * np.abs(eigenvalues).max(initial=0.0)
        if reference.analysis.r0.undefined:
            if described.is_closed:
                yield Finding(code="disease_free_not_unique", message=phrase("The disease-free state is not unique."))
            return
        where = " ".join([self.where_r0_is_taken(reference, state), *self.left_out(reference)])
        if described.is_closed or (not is_moving and not is_cycle and np.any(np.abs(eigenvalues) <= noise)):
            yield Finding(
                code="disease_free_not_unique", message=f"{phrase('The disease-free state is not unique.')} {where}"
            )
        if is_moving:
            message = phrase(
                "That is not an equilibrium: the population changes even without infection. "
                "R0 then describes only the start of an outbreak."
            )
            yield Finding(code="disease_free_not_stationary", message=f"{where} {message}")
        elif np.any(eigenvalues.real > noise) and not model.depends_on_time:
            message = phrase(
                "The disease-free state is unstable even without infection, so R0 is no threshold for its stability."
            )
            yield Finding(code="disease_free_unstable_without_infection", message=message)

    def left_out(self, reference: Reference) -> Iterator[str]:
        """What is present at the start and not counted, although it could be people."""
        multiples = {name: item for group in reference.described.yields.values() for name, item in group.items()}
        present = [name for name in multiples if self.rows.get(f"{name}(0)", 0) > 0]
        if doubtful := [name for name in present if np.all(self.values([multiples[name].value]) <= 1)]:
            yield phrase(
                'The population leaves out {names}, taken for a pathogen. If that is wrong, set "disease_free".',
                names=listed(doubtful),
            )

    def where_r0_is_taken(self, reference: Reference, state: Array) -> str:
        if self.model.disease_free:
            return phrase('R0 is taken at the values under "disease_free".')
        groups = reference.described.initial.values()
        if not groups:
            return phrase("R0 is taken with the compartments that are left open empty.")
        present = [name for name, value in zip(self.system.names, state, strict=True) if value > 0]
        if all(len(set(group).intersection(present)) <= 1 for group in groups):
            return phrase("R0 is taken with the whole initial population susceptible.")
        shared = [name for name in present if any(name in group for group in groups)]
        return phrase(
            "R0 is taken at the initial size of the population, shared between {names} as in the disease-free state.",
            names=listed(shared),
        )
