"""What a reader must know about the model itself, at a scenario's values."""

from collections.abc import Iterator, Sequence

import numpy as np
import sympy as sp

from epipipe.algebra.structure import Structure
from epipipe.model.calculus import derivative, symbols_of
from epipipe.model.evaluation import Array
from epipipe.model.model import Json
from epipipe.model.names import listed
from epipipe.model.printing import TextPrinter, is_negative_term, without_sign
from epipipe.model.symbols import TIME
from epipipe.model.terms import vanishes
from epipipe.numerics.system import Rows, System
from epipipe.threshold.reference import Reference

_TRIALS = 400


def finding(code: str, message: str, *formulas: str) -> Json:
    """`formulas` are the parts of the message that a report can typeset."""
    return {"code": code, "message": message} | ({"formulas": list(formulas)} if formulas else {})


def _is_share_of(loss: sp.Expr, gain: sp.Expr, compartments: Sequence[sp.Symbol]) -> bool:
    return not symbols_of(loss / gain) & {*symbols_of(gain), *compartments}


class Inspection:
    """Each finding is shown by a state at which it occurs, so none is a false alarm."""

    def __init__(self, system: System, analysis: Json, rows: Rows) -> None:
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

    def of_equations(self) -> Iterator[Json]:
        yield from self.outflows_at_zero()
        for transfer in self.analysis["partial_transfers"]:
            leaves, arrives = self.values([self.model.formula(transfer[key]) for key in ("leaves", "arrives")])
            if not np.allclose(leaves, arrives, rtol=1e-12, atol=0, equal_nan=True):
                yield finding(
                    "partial_transfer",
                    f"{transfer['leaves']} leaves {transfer['source']}, but {transfer['arrives']} arrives in "
                    f"{transfer['target']}. The difference is in no compartment.",
                    *transfer.values(),
                )
        if self.model.total is not None:
            yield from self.total(self.model.total)

    def outflows_at_zero(self) -> Iterator[Json]:
        for index, (name, pieces) in enumerate(Structure(self.model).pieces.items()):
            outflows = [piece for piece in pieces if is_negative_term(piece) and not vanishes(piece, {name})]
            if not outflows:
                continue
            states = self.states.copy()
            states[index] = 0
            terms = self.values(pieces, states)
            active = [term for term in outflows if np.any(terms[pieces.index(term)] < 0)]
            does_empty = np.any(terms.sum(axis=0) < -1e-9 * np.abs(terms).sum(axis=0))
            # In B - p*B the second term is a share of the inflow, and takes nobody out.
            gains = [piece for piece in pieces if not is_negative_term(piece) and not piece.is_number]
            if not does_empty:
                active = [
                    t for t in active if not any(_is_share_of(t, gain, self.model.compartments) for gain in gains)
                ]
            if active:
                shown = [self.show(self.model.with_names(without_sign(term))) for term in active[:3]]
                effect = ", so" if does_empty else ". At these values an inflow covers it. At others,"
                message = (
                    f"The outflow {listed(shown)} does not vanish when {name} is empty{effect} {name} can become"
                    " negative."
                )
                yield finding("can_go_negative", message, *shown, name.name)

    def total(self, declared: sp.Expr) -> Iterator[Json]:
        """The sum keeps the total if, wherever the two are equal, they change at the same rate."""
        model, total = self.model, self.model.resolve(declared)
        members = [name for name in model.compartments if name != total]
        indices = [model.compartments.index(name) for name in members]
        states = self.states.copy()
        states[indices] *= self.values([total])[0] / states[indices].sum(axis=0)
        own = [derivative(total, name) * model.equations[name] for name in symbols_of(total) & model.terms.keys()]
        terms = [term for name in members for term in model.terms[name]] + [-t for t in (*own, derivative(total, TIME))]
        values = self.values(terms, states)
        if np.any(np.abs(values.sum(axis=0)) > 1e-11 * np.abs(values).sum(axis=0)):
            yield finding(
                "total_not_conserved",
                f"The equations do not keep {' + '.join(map(str, members))} = {self.show(declared)}: "
                "a solution that starts with that total leaves it.",
                " + ".join(map(str, members)),
                self.show(declared),
            )

    def of_disease_free_state(self, reference: Reference, state: Array) -> Iterator[Json]:
        model, described, system = self.model, self.analysis["disease_free"], reference.without_imports
        moving = model.core_indices
        infected = [system.names.index(name.name) for name in model.infected]
        healthy = [index for index in moving if index not in infected]
        imports = self.system.rates(self.times, *state, *self.parameters)[infected]
        if sources := [name.name for name, row in zip(model.infected, imports, strict=True) if np.any(row != 0)]:
            yield finding(
                "no_disease_free_equilibrium",
                f"Infection is imported into {listed(sources)}, so there is no disease-free equilibrium. R0 and its "
                "thresholds are those of the model without imports, and R0 = 1 marks no bifurcation.",
            )
        jacobian = np.nan_to_num(system.jacobian_at(0.0, state, self.rows))
        rates = system.rates(0.0, *state, *self.parameters)
        is_moving = np.any(np.abs(rates[healthy]) > 1e-9 * (np.abs(jacobian) @ state)[healthy])
        eigenvalues = np.linalg.eigvals(jacobian[np.ix_(healthy, healthy)])
        noise = 1e-11 * np.abs(eigenvalues).max(initial=0.0)
        where = (
            'at the values under "disease_free"'
            if model.disease_free
            else "with the whole initial population susceptible"
        )
        if described["is_closed"] or (not is_moving and np.any(np.abs(eigenvalues) <= noise)):
            taken = (
                where
                if model.disease_free or described["initial"]
                else "with the compartments that are left open empty"
            )
            yield finding("disease_free_not_unique", f"The disease-free state is not unique. R0 is taken {taken}.")
        if is_moving:
            yield finding(
                "disease_free_not_stationary",
                f"R0 is taken {where}, which is not an equilibrium: the population changes even without infection. "
                "R0 then describes only the start of an outbreak.",
            )
        elif np.any(eigenvalues.real > noise) and not model.depends_on_time:
            yield finding(
                "disease_free_unstable_without_infection",
                "The disease-free state is unstable even without infection, so R0 is no threshold for its stability.",
            )
        feeding = [i for i in healthy if np.any(jacobian[infected, i] != 0) and np.any(jacobian[i, infected] != 0)]
        if feeding:
            names = listed(system.names[index] for index in feeding)
            yield finding(
                "infected_list_incomplete",
                f"Infection passes through {names} and returns, but R0 counts only the compartments under "
                f'"infected". It leaves that route out, and is no threshold. Add {names} to "infected".',
            )
