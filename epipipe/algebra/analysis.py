"""The whole symbolic analysis of a model, as the content of analysis.json."""

from collections.abc import Callable
from functools import partial

import sympy as sp

from epipipe.algebra import hurwitz, region, sensitivity
from epipipe.algebra.assumptions import check_assumptions
from epipipe.algebra.budget import Answer, GaveUp, within_budget
from epipipe.algebra.centre_manifold import bifurcation_direction
from epipipe.algebra.context import Context, derive_context
from epipipe.algebra.domain import Domain
from epipipe.algebra.endemic import describe_family, find_families
from epipipe.algebra.forms import length
from epipipe.algebra.next_generation import along_trajectory
from epipipe.algebra.structure import Structure
from epipipe.algebra.transfers import partial_transfers
from epipipe.algebra.writer import Writer
from epipipe.model.admissible import shares_of
from epipipe.model.calculus import jacobian
from epipipe.model.flows import flows_of
from epipipe.model.model import Model
from epipipe.model.phrases import phrase
from epipipe.results.analysis import (
    Analysis,
    Component,
    DebatableTerm,
    DiseaseFree,
    EffectiveMatrices,
    Face,
    Family,
    Flow,
    LocalStability,
    Population,
    ReproductionFormula,
)
from epipipe.results.record import Status

_IN_TIME = GaveUp(phrase("the model depends on time"))
_MOVING = GaveUp(phrase("the state at which R0 is taken is not an equilibrium for general values"))
_CONTINUUM = GaveUp(phrase("the disease-free states form a continuum"))


def analyse(model: Model, seconds: float, proofs: bool = True) -> Analysis:
    """Each step has `seconds`. Without `proofs`, only what the numbers need is derived."""
    return analyse_in(model, derive_context(model, seconds) if model.infected else None, seconds, proofs)


def analyse_in(model: Model, context: Context | None, seconds: float, proofs: bool = True) -> Analysis:
    """The same, for a caller that goes on to use the context."""
    return _Derivation(context.structure if context else Structure(model), context, seconds).content(proofs)


def analyse_threshold(model: Model, seconds: float) -> Analysis:
    """Only the disease-free state, F, V and R0."""
    context = derive_context(model, seconds)
    derivation = _Derivation(context.structure, context, seconds)
    return derivation.with_threshold(derivation.outline(), context)


class _Derivation:
    def __init__(self, structure: Structure, context: Context | None, seconds: float) -> None:
        self.structure, self.model, self.context, self.seconds = structure, structure.model, context, seconds
        self.writer = context.writer if context else Writer.of(self.model)
        self.unfinished: dict[str, str] = {}

    def step(self, name: str, work: Callable[[], Answer], unless: GaveUp | None = None) -> Answer | None:
        outcome: Answer | GaveUp = within_budget(self.seconds, work) if unless is None else unless
        if isinstance(outcome, GaveUp):
            self.unfinished[name] = outcome.reason
            return None
        return outcome

    def outline(self) -> Analysis:
        model = self.model
        return Analysis(
            budget_seconds=self.seconds,
            compartments=[name.name for name in model.compartments],
            infected=[name.name for name in model.infected],
            accumulators=[name.name for name in self.structure.accumulators],
            depends_on_time=model.depends_on_time,
            abbreviations={},
            r0=ReproductionFormula(
                expression=None, reason=phrase("no compartment is listed as infected"), components={}
            ),
            partial_transfers=[],
            unfinished={},
        )

    def content(self, proofs: bool) -> Analysis:
        transfers = self.step("partial_transfers", partial(partial_transfers, self.structure))
        analysis = self.outline().changed(partial_transfers=transfers or [])
        if self.context:
            analysis = self.with_threshold(analysis, self.context)
        if proofs:
            analysis = self.with_description(analysis)
        if proofs and self.context:
            analysis = self.with_proofs(analysis, self.context)
        return analysis.changed(unfinished=self.unfinished)

    def with_threshold(self, analysis: Analysis, context: Context) -> Analysis:
        writer, reproduction, infected = self.writer, context.reproduction, self.model.infected
        used = [e for part in reproduction.components.values() for e in (part.expression, *part.routes.values())]
        abbreviations = reproduction.needed([*used, *reproduction.rates])
        new, transitions = along_trajectory(self.structure)
        return analysis.changed(
            abbreviations={name.name: writer.expression(value) for name, value in abbreviations.items()},
            abbreviations_latex={name.name: writer.latex(value) for name, value in abbreviations.items()},
            r0=self.r0(context),
            disease_free=self.disease_free(context),
            new_infections=writer.formulas({k: sp.Add(*v) for k, v in self.structure.new_infections.items()}),
            F=writer.matrix(context.matrices.new, infected),
            V=writer.matrix(context.matrices.transitions, infected),
            blocks=[[infected[index].name for index in block] for block in context.matrices.blocks],
            effective=EffectiveMatrices(
                F=writer.plain_matrix(new, infected), V=writer.plain_matrix(transitions, infected)
            ),
        )

    def r0(self, context: Context) -> ReproductionFormula:
        writer, reproduction, name = self.writer, context.reproduction, context.r0.name
        components = {
            key.name: Component(**dict(writer.formula(part.expression)), routes=writer.formulas(part.routes))
            for key, part in reproduction.components.items()
        }
        if context.no_r0:
            r0 = ReproductionFormula(expression=None, reason=context.no_r0, symbol=name, components=components)
        else:
            r0 = ReproductionFormula(
                **dict(writer.formula(reproduction.expression)), symbol=name, components=components
            )
        if context.undefined:
            r0 = r0.changed(undefined=context.undefined, omitted=[item.name for item in context.omitted])
        if context.never_left:
            r0 = r0.changed(never_left=[item.name for item in context.never_left])
        if context.matrices.exponents:
            r0 = r0.changed(not_negative=[writer.expression(exponent) for exponent in context.matrices.exponents])
        return r0

    def disease_free(self, context: Context) -> DiseaseFree:
        writer, found = self.writer, context.disease_free
        return DiseaseFree(
            state=writer.formulas(dict.fromkeys(self.model.infected, sp.S.Zero) | found.state),
            symbols={name.name: value.name for name, value in context.matrices.symbols.items()},
            implicit=[name.name for name in found.implicit],
            reason=found.reason,
            others=[writer.formulas(state) for state in found.others],
            initial={name.name: [item.name for item in items] for name, items in found.initial.items()},
            imports=writer.formulas(found.imports),
            is_closed=found.is_closed,
            is_periodic=found.is_periodic,
            is_draining=found.is_draining,
            yields={name.name: writer.formulas(shares) for name, shares in found.yields.items()},
        )

    def with_description(self, analysis: Analysis) -> Analysis:
        writer, model, domain = self.writer, self.model, Domain.of(self.model)
        rows = jacobian(list(model.equations.values()), model.compartments)
        faces = self.step("non_negativity", partial(region.non_negativity, self.structure, domain)) or {}
        balances = self.step("populations", partial(region.balances, self.structure, domain)) or []
        flows = self.step("flows", partial(flows_of, model)) or []
        return analysis.changed(
            jacobian=writer.matrix([[model.with_names(entry) for entry in row] for row in rows], model.compartments),
            flows=[
                Flow(source=source and source.name, target=target and target.name, **dict(writer.formula(rate)))
                for source, target, rate in flows
            ],
            assumed_shares=[name.name for name in shares_of(model)],
            assumed_positive=[writer.formula(model.with_names(value)) for value in domain.presumed],
            non_negativity={name.name: self.face(name, face, status) for name, (face, status) in faces.items()},
            populations=[self.population(balance) for balance in balances],
        )

    def face(self, name: sp.Symbol, rate: sp.Expr, status: Status) -> Face:
        shown = self.model.equations[name] if rate.has(sp.nan, sp.zoo) else self.model.with_names(rate)
        return Face(**dict(self.writer.formula(shown)), status=status)

    def population(self, balance: region.Balance) -> Population:
        return Population(
            compartments=[name.name for name in balance.compartments],
            change=self.writer.formula(balance.change) if length(balance.change) < 400 else None,
            kind=balance.kind,
            bound=None if balance.bound is None else self.writer.formula(balance.bound),
        )

    def with_proofs(self, analysis: Analysis, context: Context) -> Analysis:
        no_r0 = GaveUp(context.no_r0) if context.undefined else None
        unsteady = no_r0 or self.obstacle_to_equilibria(context)
        assumptions = self.step("assumptions", partial(check_assumptions, context), no_r0) or []
        holds = {assumption.status for assumption in assumptions} == {Status.PROVED}
        local = self.step("disease_free_stability", partial(hurwitz.at_disease_free, context, holds), unsteady)
        equilibria = self.equilibria(context, unsteady)
        components = {key: part for key, part in context.reproduction.components.items() if part.expression != 0}
        keys = list(components) or [self.model.infected[block[0]] for block in context.matrices.blocks]
        obstacle = _CONTINUUM if local and _is_degenerate(local) else unsteady
        bifurcation = {
            key.name: self.step(
                f"bifurcation_{key}", partial(bifurcation_direction, context, key, components.get(key)), obstacle
            )
            for key in keys
        }
        return analysis.changed(
            debatable_terms=[
                DebatableTerm(compartment=name.name, **dict(self.writer.formula(term)))
                for name, term in self.structure.debatable
            ],
            assumptions=assumptions,
            disease_free_stability=local,
            equilibria=equilibria,
            bifurcation=bifurcation,
            sensitivity={
                key.name: self.step(f"sensitivity_{key}", partial(sensitivity.indices, context, part))
                for key, part in components.items()
            },
            critical_values={
                key.name: self.step(f"critical_values_{key}", partial(sensitivity.critical_values, context, part))
                for key, part in components.items()
            },
        )

    def equilibria(self, context: Context, obstacle: GaveUp | None) -> list[Family]:
        families = self.step("equilibria", partial(find_families, context), obstacle) or []
        found = []
        for number, family in enumerate(families, 1):
            described = self.step("equilibria", partial(describe_family, context, family, number))
            stability = self.step(f"stability_{number}", partial(hurwitz.at_family, context, family))
            if described:
                found.append(described.changed(stability=stability))
        return found

    def obstacle_to_equilibria(self, context: Context) -> GaveUp | None:
        if self.model.depends_on_time:
            return _IN_TIME
        return None if context.is_stationary else _MOVING


def _is_degenerate(local: LocalStability) -> bool:
    expressions = (coefficient.expression for factor in local.factors for coefficient in factor.coefficients)
    return any(expression is not None and expression.is_zero for expression in expressions)
