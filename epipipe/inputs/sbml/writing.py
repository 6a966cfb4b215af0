"""Write a model as SBML Level 3 Version 2: a reaction for each flow, and an event for each scheduled change."""

from collections.abc import Mapping

import libsbml
import sympy as sp

from epipipe.inputs.sbml.mathml import to_node
from epipipe.inputs.sbml.time_units import write_time_unit
from epipipe.model.calculus import symbols_of
from epipipe.model.errors import EpipipeError
from epipipe.model.flows import flows_of
from epipipe.model.model import Model
from epipipe.model.names import unused_name
from epipipe.model.scenario import Scenario, exact
from epipipe.model.symbols import TIME

SIGNATURE = "Created by epipipe"


def sbml_text(
    title: str, model: Model, scenario: Scenario, descriptions: Mapping[str, str], time_unit: str = ""
) -> str:
    """The scenario must have initial values."""
    document = libsbml.SBMLDocument(3, 2)
    sbml = document.createModel()
    sbml.setId(unused_name("model", model.names))
    sbml.setName(title)
    write_time_unit(sbml, time_unit)
    place = sbml.createCompartment()
    place.setId(unused_name("population", model.names))
    place.setSize(1)
    place.setConstant(True)
    scheduled = {name for changes in scenario.schedule.values() for name in changes}
    for name, value in scenario.initial.items():
        species = sbml.createSpecies()
        species.setId(name)
        species.setName(descriptions.get(f"{name}(0)") or name)
        species.setCompartment(place.getId())
        species.setInitialAmount(float(value))
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)
    for name in (*scenario.values, *map(str, model.definitions)):
        parameter = sbml.createParameter()
        parameter.setId(name)
        parameter.setName(descriptions.get(name) or name)
        parameter.setConstant(name in scenario.values and name not in scheduled)
        if name in scenario.values:
            parameter.setValue(float(scenario.values[name]))
    for defined, formula in model.definitions.items():
        rule = sbml.createAssignmentRule()
        rule.setVariable(defined.name)
        rule.setMath(to_node(formula))
    for number, (source, target, rate) in enumerate(flows_of(model), 1):
        reaction = sbml.createReaction()
        reaction.setId(unused_name(f"flow{number}", model.names))
        reaction.setName(f"{source or ''} -> {target or ''}".strip())
        reaction.setReversible(False)
        for end, create in ((source, reaction.createReactant), (target, reaction.createProduct)):
            if end is not None:
                reference = create()
                reference.setSpecies(end.name)
                reference.setStoichiometry(1)
                reference.setConstant(True)
        for other in (other for other in model.compartments if other in symbols_of(rate) - {source, target}):
            reaction.createModifier().setSpecies(other.name)
        reaction.createKineticLaw().setMath(to_node(rate))
    for number, (time, changes) in enumerate(scenario.schedule.items(), 1):
        event = sbml.createEvent()
        event.setId(unused_name(f"change{number}", model.names))
        event.setUseValuesFromTriggerTime(True)
        trigger = event.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        trigger.setMath(to_node(sp.Ge(TIME, sp.Rational(exact(time)))))
        for name, level in changes.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(name)
            assignment.setMath(to_node(sp.Rational(exact(level))))
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    if error := document.getErrorWithSeverity(0, libsbml.LIBSBML_SEV_ERROR):
        raise EpipipeError(f"The model cannot be written as valid SBML: {' '.join(error.getMessage().split())}")
    writer = libsbml.SBMLWriter()
    head, _, body = str(writer.writeSBMLToString(document)).partition("\n")
    return f"{head}\n<!-- {SIGNATURE} -->\n{body}"
