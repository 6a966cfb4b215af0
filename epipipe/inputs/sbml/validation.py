"""Open an SBML file, and refuse one that libSBML finds invalid."""

import re
from pathlib import Path
from typing import Any

import libsbml

from epipipe.inputs.sbml.mathml import Reader
from epipipe.inputs.text import Remarks, decode, read_bytes
from epipipe.model import limits
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.names import quoted

_DEEPEST = 400
_MOST_FAULTS = 10
# libSBML reads a number only as far as it understands it, so that 1,5 would be 1.
_NUMBER = re.compile(r"<(?:\w+:)?cn((?:\s[^<>]*)?)>([^<]*(?:<(?:\w+:)?sep\s*/>[^<]*)?)</")
_INTEGER = r"[-+]?[0-9]+"
_REAL = rf"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE]{_INTEGER})?|-?INF|NaN"
_NUMBER_FORMS = {
    "integer": rf"{_INTEGER}(?:\.0*)?",
    "rational": rf"{_INTEGER}\s*\|\s*{_INTEGER}",
    "e-notation": rf"(?:{_REAL})\s*\|\s*{_INTEGER}",
}
# Neither units nor ontology terms change the mathematics.
_UNCHECKED = (
    libsbml.LIBSBML_CAT_UNITS_CONSISTENCY,
    libsbml.LIBSBML_CAT_SBO_CONSISTENCY,
    libsbml.LIBSBML_CAT_MODELING_PRACTICE,
)


def valid_document(path: Path, remarks: Remarks) -> Any:
    text = re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(read_bytes(path, limits.SBML_BYTES), path, remarks))
    _check_text(text, path)
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + text)
    _raise_errors(document, path)
    if document.getModel() is None:
        raise InputError(f"{path}: holds no SBML model. Is it the right file?")
    try:
        Reader(document.getModel()).check_functions()
    except ExpressionError as error:
        raise InputError(f"{path}: {error}") from error
    for category in _UNCHECKED:
        document.setConsistencyChecks(category, False)
    document.checkConsistency()
    _raise_errors(document, path)
    return document


def _check_text(text: str, path: Path) -> None:
    """For what libSBML would not survive, or would misread."""
    depth = 0
    for tag in re.finditer(r"<(/?)[\w:]+(?:\s[^<>]*?)?(/?)>", text):
        if tag[1]:
            depth -= 1
        elif not tag[2]:
            depth += 1
        if depth > _DEEPEST:
            raise InputError(f"{path}: its elements nest over {_DEEPEST} deep. Is it the right file?")
    if "<!ENTITY" in text:
        raise InputError(f"{path}: declares XML entities, which SBML has no use for. Remove its DOCTYPE.")
    for number in _NUMBER.finditer(text):
        attributes = dict(re.findall(r"""(\w+)\s*=\s*["']([^"']*)""", number[1]))
        form = _NUMBER_FORMS.get(attributes.get("type", ""), _REAL)
        digits = re.sub(r"<(?:\w+:)?sep\s*/>", "|", number[2]).strip()
        if attributes.get("base", "10") != "10" or not re.fullmatch(form, digits):
            line = text.count("\n", 0, number.start()) + 1
            raise InputError(
                f"{path}, line {line}: {quoted(digits)} is not a number of its stated type. Write it in base 10, with a"
                " decimal point."
            )


def _raise_errors(document: Any, path: Path) -> None:
    errors = [
        error
        for error in map(document.getError, range(document.getNumErrors()))
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR
    ]
    if errors:
        raise InputError(_fault(error, document, path) for error in errors[:_MOST_FAULTS])


def _fault(error: Any, document: Any, path: Path) -> str:
    # libSBML states the rule and its reference first, and what it found last.
    _, has_reference, rest = error.getMessage().partition("Reference:")
    found = " ".join(rest.partition("\n")[2].split())[:300] if has_reference else ""
    said = ". ".join(part.rstrip(".") for part in (" ".join(error.getShortMessage().split()), found) if part)
    place = f"{path}, line {error.getLine()}{_holder(error, document)}"
    return f"{place}: not valid SBML (rule {error.getErrorId()}). {said}. Mend it, or export it again."


def _holder(error: Any, document: Any) -> str:
    """The nearest element with an identifier around the error's place."""
    place = (error.getLine(), error.getColumn())
    element = next((e for e in document.getListOfAllElements() if (e.getLine(), e.getColumn()) == place), None)
    while element is not None and not element.getId():
        element = element.getParentSBMLObject()
    if element is None or isinstance(element, libsbml.Model):
        return ""
    return f", {element.getElementName()} {quoted(element.getId())}"
