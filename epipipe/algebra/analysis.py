"""The whole symbolic analysis of a model, as the content of analysis.json."""

from collections.abc import Callable, Mapping, Sequence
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
from epipipe.model.admissible import shares_of
from epipipe.model.calculus import jacobian
from epipipe.model.flows import flows_of
from epipipe.model.latex import LatexPrinter
from epipipe.model.model import Json, Model
from epipipe.model.phrases import phrase
from epipipe.model.printing import TextPrinter

_IN_TIME = GaveUp(phrase("the model depends on time"))
_MOVING = GaveUp(phrase("the state at which R0 is taken is not an equilibrium for general values"))
_CONTINUUM = GaveUp(phrase("the disease-free states form a continuum"))


def analyse(model: Model, seconds: float, proofs: bool = True) -> Json:
    """Each step has `seconds`. Without `proofs`, only what the numbers need is derived."""
    return analyse_in(model, derive_context(model, seconds) if model.infected else None, seconds, proofs)


def analyse_in(model: Model, context: Context | None, seconds: float, proofs: bool = True) -> Json:
    """The same, for a caller that goes on to use the context."""
    return _Analysis(context.structure if context else Structure(model), context, seconds).content(proofs)


def analyse_threshold(model: Model, seconds: float) -> Json:
    """Only the disease-free state, F, V and R0."""
    context = derive_context(model, seconds)
    analysis = _Analysis(context.structure, context, seconds)
    return analysis.outline() | analysis.threshold(context)


class _Analysis:
    def __init__(self, structure: Structure, context: Context | None, seconds: float) -> None:
        self.structure, self.model, self.context, self.seconds = structure, structure.model, context, seconds
        names = [name.name for name in self.model.compartments]
        self.text, self.latex = context.printers if context else (TextPrinter(names), LatexPrinter(names))
        self.unfinished: dict[str, str] = {}

    def step(self, name: str, work: Callable[[], Answer], unless: GaveUp | None = None) -> Answer | None:
        outcome: Answer | GaveUp = within_budget(self.seconds, work) if unless is None else unless
        if isinstance(outcome, GaveUp):
            self.unfinished[name] = outcome.reason
            return None
        return outcome

    def formula(self, expression: sp.Expr) -> Json:
        return {"expression": self.text(expression), "latex": self.latex(expression)}

    def formulas(self, expressions: Mapping[sp.Symbol, sp.Expr]) -> Json:
        return {name.name: self.formula(expression) for name, expression in expressions.items()}

    def matrix(self, rows: Sequence[Sequence[sp.Expr]], names: Sequence[sp.Symbol], latex: bool = True) -> Json:
        matrix = {"compartments": [name.name for name in names], "entries": [[*map(self.text, row)] for row in rows]}
        return matrix | ({"latex": [[*map(self.latex, row)] for row in rows]} if latex else {})

    def outline(self) -> Json:
        model = self.model
        return {
            "format": 1,
            "budget_seconds": self.seconds,
            "compartments": [name.name for name in model.compartments],
            "infected": [name.name for name in model.infected],
            "accumulators": [name.name for name in self.structure.accumulators],
            "depends_on_time": model.depends_on_time,
            "abbreviations": {},
            "r0": {"expression": None, "reason": phrase("no compartment is listed as infected"), "components": {}},
        }

    def content(self, proofs: bool) -> Json:
        content = self.outline()
        content["partial_transfers"] = self.step("partial_transfers", partial(partial_transfers, self.structure)) or []
        if self.context:
            content |= self.threshold(self.context)
        if proofs:
            content |= self.description()
        if proofs and self.context:
            content |= self.proofs(self.context)
        return content | {"unfinished": self.unfinished}

    def threshold(self, context: Context) -> Json:
        found, reproduction, infected = context.disease_free, context.reproduction, self.model.infected
        components = {
            key.name: self.formula(part.expression) | {"routes": self.formulas(part.routes)}
            for key, part in reproduction.components.items()
        }
        used = [e for part in reproduction.components.values() for e in (part.expression, *part.routes.values())]
        abbreviations = reproduction.needed([*used, *reproduction.rates])
        r0: Json = {"expression": None, "reason": context.no_r0}
        if not context.no_r0:
            r0 = self.formula(reproduction.expression)
        if context.undefined:
            r0 |= {"undefined": context.undefined, "omitted": [name.name for name in context.omitted]}
        if context.matrices.exponents:
            r0["not_negative"] = [self.text(exponent) for exponent in context.matrices.exponents]
        effective = along_trajectory(self.structure)
        return {
            "abbreviations": {name.name: self.text(value) for name, value in abbreviations.items()},
            "abbreviations_latex": {name.name: self.latex(value) for name, value in abbreviations.items()},
            "r0": r0 | {"symbol": context.r0.name, "components": components},
            "disease_free": {
                "state": self.formulas(dict.fromkeys(infected, sp.S.Zero) | found.state),
                "symbols": {name.name: value.name for name, value in context.matrices.symbols.items()},
                "implicit": [name.name for name in found.implicit],
                "reason": found.reason,
                "others": [self.formulas(state) for state in found.others],
                "initial": {name.name: [item.name for item in items] for name, items in found.initial.items()},
                "imports": self.formulas(found.imports),
                "is_closed": found.is_closed,
                "is_periodic": found.is_periodic,
                "is_draining": found.is_draining,
                "yields": {name.name: self.formulas(shares) for name, shares in found.yields.items()},
            },
            "new_infections": self.formulas({k: sp.Add(*v) for k, v in self.structure.new_infections.items()}),
            "F": self.matrix(context.matrices.new, infected),
            "V": self.matrix(context.matrices.transitions, infected),
            "blocks": [[infected[index].name for index in block] for block in context.matrices.blocks],
            "effective": {name: self.matrix(m, infected, latex=False) for name, m in zip("FV", effective, strict=True)},
        }

    def description(self) -> Json:
        model, domain = self.model, Domain.of(self.model)
        rows = jacobian(list(model.equations.values()), model.compartments)
        faces = self.step("non_negativity", partial(region.non_negativity, self.structure, domain))
        balances = self.step("populations", partial(region.balances, self.structure, domain)) or []
        flows = self.step("flows", partial(flows_of, model)) or []
        return {
            "jacobian": self.matrix([[model.with_names(entry) for entry in row] for row in rows], model.compartments),
            "flows": [
                {"source": source and source.name, "target": target and target.name} | self.formula(rate)
                for source, target, rate in flows
            ],
            "assumed_shares": [name.name for name in shares_of(model)],
            "non_negativity": {
                name.name: self.formula(
                    model.with_names(face) if not face.has(sp.nan, sp.zoo) else model.equations[name]
                )
                | {"status": status}
                for name, (face, status) in (faces or {}).items()
            },
            "populations": [
                {
                    "compartments": [name.name for name in balance.compartments],
                    "change": self.formula(balance.change) if length(balance.change) < 400 else None,
                    "kind": balance.kind,
                    "bound": None if balance.bound is None else self.formula(balance.bound),
                }
                for balance in balances
            ],
        }

    def proofs(self, context: Context) -> Json:
        no_r0 = GaveUp(context.no_r0) if context.undefined else None
        unsteady = no_r0 or self.obstacle_to_equilibria(context)
        assumptions = self.step("assumptions", partial(check_assumptions, context), no_r0) or []
        holds = bool(assumptions) and all(assumption["status"] == "proved" for assumption in assumptions)
        local = self.step("disease_free_stability", partial(hurwitz.at_disease_free, context, holds), unsteady)
        families = self.step("equilibria", partial(find_families, context), unsteady)
        equilibria = []
        for number, family in enumerate(families or [], 1):
            described = self.step("equilibria", partial(describe_family, context, family))
            stability = self.step(f"stability_{number}", partial(hurwitz.at_family, context, family))
            equilibria += [described | {"stability": stability, "number": number}] if described else []
        components = {key: part for key, part in context.reproduction.components.items() if part.expression != 0}
        keys = list(components) or [self.model.infected[block[0]] for block in context.matrices.blocks]
        is_degenerate = local and any(c["expression"] == "0" for f in local["factors"] for c in f["coefficients"])
        bifurcation = {
            key.name: self.step(
                f"bifurcation_{key}",
                partial(bifurcation_direction, context, key, components.get(key)),
                unsteady or (_CONTINUUM if is_degenerate else None),
            )
            for key in keys
        }
        return {
            "debatable_terms": [{"compartment": name.name} | self.formula(t) for name, t in self.structure.debatable],
            "assumptions": assumptions,
            "disease_free_stability": local,
            "equilibria": equilibria,
            "bifurcation": bifurcation,
            "sensitivity": {
                key.name: self.step(f"sensitivity_{key}", partial(sensitivity.indices, context, part))
                for key, part in components.items()
            },
            "critical_values": {
                key.name: self.step(f"critical_values_{key}", partial(sensitivity.critical_values, context, part))
                for key, part in components.items()
            },
        }

    def obstacle_to_equilibria(self, context: Context) -> GaveUp | None:
        if self.model.depends_on_time:
            return _IN_TIME
        return None if context.is_stationary else _MOVING
