"""Read an SBML file into a model and its values. What a study cannot hold is refused by name."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import libsbml
import sympy as sp

from epipipe.inputs.sbml.events import Event, schedule_of
from epipipe.inputs.sbml.mathml import Reader, as_condition, as_number
from epipipe.inputs.sbml.time_units import read_time_unit
from epipipe.inputs.sbml.validation import valid_document
from epipipe.inputs.text import Remarks
from epipipe.model.arithmetic import FUNCTIONS
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import ComputationError, ExpressionError, InputError
from epipipe.model.evaluation import Substitution
from epipipe.model.model import Bounds, Flow, Model
from epipipe.model.names import quoted, unused_name
from epipipe.model.scenario import Scenario, exact
from epipipe.model.symbols import TIME, symbol


@dataclass(frozen=True)
class Imported:
    """`model.infected` is empty. `descriptions` has the names that the file gives beside its identifiers."""

    title: str
    time_unit: str
    model: Model
    scenario: Scenario
    descriptions: dict[str, str]
    notices: list[str]


def read_sbml(path: Path) -> Imported:
    remarks = Remarks()
    return _Reading(valid_document(path, remarks), path, remarks).imported()


def _stoichiometry(reference: Any) -> sp.Rational:
    if not math.isfinite(reference.getStoichiometry()):
        raise ExpressionError("its stoichiometry is not a fixed number")
    if reference.getDenominator() == 0:
        raise ExpressionError("its stoichiometry has the denominator 0")
    return sp.Rational(exact(reference.getStoichiometry())) / reference.getDenominator()


class _Reading:
    def __init__(self, document: Any, path: Path, remarks: Remarks) -> None:
        self.document, self.sbml, self.path, self.remarks = document, document.getModel(), path, remarks
        self.reader = Reader(self.sbml)
        self.things = {
            item.getId(): item
            for items in (
                self.sbml.getListOfSpecies(),
                self.sbml.getListOfParameters(),
                self.sbml.getListOfCompartments(),
            )
            for item in items
        }
        self.symbols = {identifier: symbol(identifier) for identifier in self.things}
        self.stated: dict[sp.Symbol, sp.Expr] = {}
        self.assigned = {rule.getVariable() for rule in self.sbml.getListOfRules()}
        self.assigned |= {item.getSymbol() for item in self.sbml.getListOfInitialAssignments()}
        self.changed = {
            item.getVariable() for event in self.sbml.getListOfEvents() for item in event.getListOfEventAssignments()
        }

    def refuse(self, what: str, why: object) -> None:
        self.remarks.faults.append(
            f"{self.path}: {what} cannot be imported: {str(why).rstrip('.')}. Remove or rewrite it."
        )

    @contextmanager
    def element(self, what: str) -> Iterator[None]:
        try:
            yield
        except (ExpressionError, ComputationError, TypeError, IndexError) as error:
            self.refuse(
                what, error if not isinstance(error, TypeError | IndexError) else "its mathematics is malformed"
            )

    def lookup(self, identifier: str) -> sp.Expr:
        if reaction := self.sbml.getReaction(identifier):
            return self.rate(reaction)
        if identifier not in self.things:
            raise ExpressionError(f"it uses {quoted(identifier)}, which is no species, parameter or compartment")
        thing = self.things[identifier]
        is_fixed = isinstance(thing, libsbml.Compartment) and identifier not in self.assigned | self.changed
        return sp.S.One if is_fixed and (thing.getSize() == 1 or not thing.isSetSize()) else self.symbols[identifier]

    def math(self, element: Any, lookup: Callable[[str], sp.Expr] | None = None) -> sp.Expr:
        return as_number(self.reader.read(element and element.getMath(), lookup or self.lookup))

    def rate(self, reaction: Any) -> sp.Expr:
        law, local = reaction.getKineticLaw(), {}
        parameters = [] if law is None else [*law.getListOfParameters(), *law.getListOfLocalParameters()]
        for parameter in parameters:
            key = f"{reaction.getId()} {parameter.getId()}"
            if key not in self.symbols:
                taken = {item.name for item in self.symbols.values()}
                wanted = parameter.getId() if parameter.getId() not in taken else key.replace(" ", "_")
                self.symbols[key] = symbol(unused_name(wanted, taken))
                self.state_value(self.symbols[key], parameter.getValue() if parameter.isSetValue() else math.nan)
            local[parameter.getId()] = self.symbols[key]
        return self.math(law, lambda identifier: local[identifier] if identifier in local else self.lookup(identifier))

    def state_value(self, name: sp.Symbol, value: float, factor: sp.Expr = sp.S.One) -> None:
        if math.isfinite(value):
            self.stated[name] = sp.Rational(exact(value)) * factor

    def size(self, species: Any) -> sp.Expr:
        """What an amount is divided by to give the species' own value."""
        return sp.S.One if species.getHasOnlySubstanceUnits() else self.lookup(species.getCompartment())

    def check_features(self) -> None:
        sbml, document = self.sbml, self.document
        for plugin in map(document.getPlugin, range(document.getNumPlugins())):
            name = plugin.getPackageName()
            if (
                document.getLevel() == 3
                and name != "l3v2extendedmath"
                and (document.getPackageRequired(name) or name == "fbc")
            ):
                self.refuse(f"the package {quoted(name)}", "only core SBML is read")
        for rule in sbml.getListOfRules():
            if rule.isAlgebraic():
                self.refuse(
                    f"the algebraic rule {quoted(libsbml.formulaToL3String(rule.getMath()))}",
                    "a study has only differential equations",
                )
        for number, constraint in enumerate(sbml.getListOfConstraints(), 1):
            self.refuse(f"the constraint {quoted(constraint.getId() or number)}", "a study has no constraints")
        for holder in (sbml, *sbml.getListOfSpecies()):
            if holder.isSetConversionFactor():
                self.refuse(f"the conversion factor of {quoted(holder.getId())}", "a study has none")
        for identifier in sorted({rule.getVariable() for rule in sbml.getListOfRules()} | self.changed):
            if isinstance(self.things.get(identifier), libsbml.Compartment):
                self.refuse(f"the compartment {quoted(identifier)}", "its size changes")
        for identifier in sorted((self.assigned | self.changed) - self.things.keys() - {""}):
            self.refuse(f"the assignment to {quoted(identifier)}", "only species and parameters can be assigned")

    def notice_missing_sizes(self) -> None:
        holding = {s.getCompartment() for s in self.sbml.getListOfSpecies() if not s.getHasOnlySubstanceUnits()}
        for place in self.sbml.getListOfCompartments():
            has_size = place.isSetSize() or place.getId() in self.assigned or place.getSpatialDimensionsAsDouble() == 0
            if place.getId() in holding and not has_size and self.sbml.getLevel() > 1:
                self.remarks.notices.append(f"The compartment {quoted(place.getId())} has no size. It is taken as 1.")

    def initial_values(self) -> None:
        for identifier, thing in self.things.items():
            with self.element(f"the species {quoted(identifier)}"):
                if not isinstance(thing, libsbml.Species):
                    is_set = thing.isSetSize() if isinstance(thing, libsbml.Compartment) else thing.isSetValue()
                    value = thing.getSize() if isinstance(thing, libsbml.Compartment) else thing.getValue()
                    self.state_value(self.symbols[identifier], value if is_set else math.nan)
                elif thing.isSetInitialAmount():
                    self.state_value(self.symbols[identifier], thing.getInitialAmount(), 1 / self.size(thing))
                elif thing.isSetInitialConcentration():
                    factor = self.lookup(thing.getCompartment()) / self.size(thing)
                    self.state_value(self.symbols[identifier], thing.getInitialConcentration(), factor)

    def reactions(self, terms: dict[sp.Symbol, list[sp.Expr]]) -> list[Flow] | None:
        """Adds each reaction's terms. Returns the reactions as flows, if every one of them is a plain flow."""
        flows: list[Flow] | None = []
        for reaction in self.sbml.getListOfReactions():
            with self.element(f"the reaction {quoted(reaction.getId())}"):
                if reaction.isSetFast() and reaction.getFast():
                    raise ExpressionError("it is marked fast")
                rate = self.rate(reaction)
                changes: dict[sp.Symbol, sp.Expr] = {}
                for sign, references in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
                    for reference in references:
                        species, formula = self.things[reference.getSpecies()], reference.getStoichiometryMath()
                        count = _stoichiometry(reference) if formula is None else self.math(formula)
                        if not species.getBoundaryCondition() and (name := self.symbols[species.getId()]) in terms:
                            changes[name] = changes.get(name, 0) + sign * count / self.size(species)
                changes = {name: change for name, change in changes.items() if change != 0}
                for name, change in changes.items():
                    terms[name].append(change * rate)
                ends = [[name for name, change in changes.items() if change == side] for side in (-1, 1)]
                if flows is None or len(changes) != sum(len(end) == 1 for end in ends):
                    flows = None
                elif changes:
                    flows.append(Flow(next(iter(ends[0]), None), next(iter(ends[1]), None), rate))
        return flows

    def imported(self) -> Imported:
        sbml, symbols = self.sbml, self.symbols
        self.check_features()
        self.remarks.raise_faults()
        self.initial_values()
        self.notice_missing_sizes()
        moving = [s.getId() for s in sbml.getListOfSpecies() if not s.getBoundaryCondition() and not s.getConstant()]
        terms: dict[sp.Symbol, list[sp.Expr]] = {symbols[identifier]: [] for identifier in moving}
        definitions, initial, has_rate_rules = {}, {}, False
        for rule in sbml.getListOfRules():
            with self.element(f"the rule for {quoted(rule.getVariable())}"):
                name, value = symbols[rule.getVariable()], self.math(rule)
                if rule.isRate():
                    terms[name], has_rate_rules = list(sp.Add.make_args(value)), True
                else:
                    definitions[name] = value
                    terms.pop(name, None)
        for assignment in sbml.getListOfInitialAssignments():
            with self.element(f"the initial assignment to {quoted(assignment.getSymbol())}"):
                initial[symbols[assignment.getSymbol()]] = self.math(assignment)
        flows = self.reactions(terms)
        events = []
        for number, event in enumerate(sbml.getListOfEvents(), 1):
            with self.element(f"the event {quoted(event.getId() or event.getName() or number)}"):
                events.append(self.event(event, number))
        if not terms and not self.remarks.faults:
            raise InputError(f"{self.path}: nothing in it changes over time. Is it the right file?")
        self.remarks.raise_faults()

        at_start = self.values_at_start(self.stated | initial | definitions)
        varying = {TIME, *terms, *(symbols[identifier] for identifier in self.changed)}
        for _ in range(len(definitions) + 1):
            varying |= {name for name, value in definitions.items() if symbols_of(value) & varying}
        # An initial assignment that only ties one constant to others stays a formula, so edits carry through.
        definitions |= {name: value for name, value in initial.items() if not {name, *symbols_of(value)} & varying}
        definitions = {name: value for name, value in definitions.items() if not value.is_Rational}
        parameters = [name for name in symbols.values() if name not in terms and name not in definitions]
        used = frozenset().union(
            *map(symbols_of, [*definitions.values(), *(t for some in terms.values() for t in some)])
        )
        for name in (
            name for name in (*terms, *parameters) if name not in at_start and (name in used or name in terms)
        ):
            self.refuse(quoted(name), "it has no value at the start")
        self.remarks.raise_faults()
        values = {
            name: at_start[name]
            for name in parameters
            if name in at_start and (name in used or not isinstance(self.things.get(name.name), libsbml.Compartment))
        }
        schedule = schedule_of(events, values, definitions, self.element)
        self.remarks.raise_faults()
        values |= schedule.pop(0.0, {})
        is_covered = flows and not has_rate_rules and all(terms.values())
        model = Model(
            {k: tuple(v) for k, v in terms.items()},
            (),
            dict.fromkeys(values, Bounds()),
            definitions,
            tuple(flows) if flows and is_covered else (),
        )
        changes = {time: {k.name: float(v) for k, v in some.items() if k in used} for time, some in schedule.items()}
        if idle := sorted({k.name for some in schedule.values() for k in some if k not in used}):
            self.remarks.notices.append(
                f"Events also set {', '.join(idle)}, on which nothing depends. The schedule leaves that out."
            )
        scenario = Scenario(
            "baseline",
            {k.name: v for k, v in values.items()},
            {k.name: at_start[k] for k in terms},
            {t: c for t, c in changes.items() if c},
        )
        self.check_names(model)
        descriptions = {
            identifier: thing.getName() for identifier, thing in self.things.items() if thing.getName() != identifier
        }
        return Imported(
            sbml.getName() or sbml.getId() or self.path.stem,
            read_time_unit(sbml),
            model,
            scenario,
            descriptions,
            self.remarks.notices,
        )

    def event(self, event: Any, number: int) -> Event:
        trigger = event.getTrigger()
        return Event(
            name=quoted(event.getId() or event.getName() or number),
            trigger=as_condition(self.reader.read(trigger and trigger.getMath(), self.lookup)),
            fires_at_start=not trigger.getInitialValue(),
            is_persistent=trigger.getPersistent(),
            uses_values_from_trigger_time=event.getUseValuesFromTriggerTime(),
            delay=self.math(event.getDelay()) if event.isSetDelay() else sp.S.Zero,
            priority=self.math(event.getPriority()) if event.isSetPriority() else None,
            assignments={
                self.symbols[item.getVariable()]: self.math(item) for item in event.getListOfEventAssignments()
            },
        )

    def values_at_start(self, formulas: dict[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, Fraction]:
        known: dict[sp.Symbol, Fraction] = {TIME: Fraction(0)}
        while ready := [
            name for name, value in formulas.items() if name not in known and symbols_of(value) <= known.keys()
        ]:
            substitute = Substitution(known)
            for name in ready:
                try:
                    value = substitute(formulas[name])
                    known[name] = Fraction(value.p, value.q)
                except (ComputationError, AttributeError):
                    del formulas[name]
        return known

    def check_names(self, model: Model) -> None:
        """A declared name wins over a built-in one, so a file cannot have both."""
        expressions = [*model.definitions.values(), *(term for terms in model.terms.values() for term in terms)]
        present = {type(node).__name__.lower() for e in expressions for node in e.atoms(sp.Function, sp.Min, sp.Max)}
        present |= {"sqrt" for e in expressions for power in e.atoms(sp.Pow) if abs(power.exp) == sp.S.Half}
        present = (present & FUNCTIONS) | {
            name for name, value in (("t", TIME), ("pi", sp.pi)) if any(e.has(value) for e in expressions)
        }
        for name in sorted(present & model.names):
            self.refuse(quoted(name), "the file also uses what a study calls by that name")
        self.remarks.raise_faults()
