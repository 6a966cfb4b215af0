"""Sort the statements of a block into equations and definitions."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from epipipe.inputs.pasted.branches import with_branches_joined
from epipipe.inputs.pasted.extracted import with_fractions_joined, with_glyphs_restored
from epipipe.inputs.pasted.layout import cleaned
from epipipe.inputs.pasted.left_sides import derivative_of
from epipipe.inputs.pasted.programs import without_vectors
from epipipe.inputs.pasted.statements import Statement, statements_of
from epipipe.model import limits
from epipipe.model.endings import NUMBER
from epipipe.model.names import quoted
from epipipe.model.phrases import phrase
from epipipe.model.tokens import plain_signs

_FUNCTION = re.compile(
    r"(?:@\(|function *\(|\()([\w, ]+)\)(?:(?<=\)) *->)? *|lambda ([\w, ]+): *|([\w]+) *(?:->|→) *",
)
EQUALS = re.compile(r"(?<![<>!=])=(?!=)")
# The name that a proof gives a right-hand side: dS/dt = f_1(S, I) = Λ - μS, or ... =: f_1.
_LABEL = r"[fgFG](?:_?\{?\d\}?(?:\([\w, ]*\))?|\([\w, ]*\))"
_LABELLED = re.compile(rf"^{_LABEL} *=(?!=)|(?:=:|:?(?<![<>!=])=|\\triangleq) *{_LABEL}(?=[ ,.]*$|  )")
_RUNS_THE_MODEL = re.compile(
    r"(?:as\.data\.frame\()?(?:\w+(?:\.|::)){0,2}"
    r"(?:ode|ode\d\d+[a-z]{0,2}|lsoda|odeint|solve_ivp|dsolve|linspace|arange|(?:mat|ode|DE)?plot)\("
    r"|seq\(.*(?:by|length)"
)
_NAMED_VALUES = re.compile(r"(?:c|list|dict)\( *[\w.]+ *= *[\d.]")
_WORD_FRACTION = re.compile(r"/(\d[\d.]*(?![\w.])|\w+(?:\^\d+)?)( {0,2})(?=(.?))")


@dataclass
class Block:
    """Faults and notices have the line, from 0, that they are about."""

    equations: list[Statement] = field(default_factory=list)
    definitions: list[Statement] = field(default_factory=list)
    faults: list[tuple[int, str]] = field(default_factory=list)
    notices: list[tuple[int, str]] = field(default_factory=list)


def read_block(text: str, rows: Collection[str]) -> Block:
    """`rows` are the names in the parameter table."""
    layout = cleaned(with_fractions_joined(with_glyphs_restored(text)), rows)
    statements = statements_of(replace(layout, text=with_branches_joined(layout.text)))
    block = Block()
    if len(statements) > 10 * limits.COMPARTMENTS:
        block.faults.append((0, f"the block has over {10 * limits.COMPARTMENTS:,} statements. Keep only the model."))
        return block
    if not layout.is_latex and not layout.is_word:
        skipped = [item for item in statements if _RUNS_THE_MODEL.match(item.right)]
        for item in skipped:
            block.notices.append((item.line, phrase("A line that solves or plots the model was skipped.")))
        statements = without_vectors([item for item in statements if not _RUNS_THE_MODEL.match(item.right)], rows)
    for statement in statements:
        if layout.is_word and (right := as_word_means(statement.right)) != statement.right:
            block.notices.append((statement.line, phrase("As in Word, a denominator was read up to the next space.")))
            statement = replace(statement, right=right)
        _sort(statement, block)
    if not block.equations and not block.faults:
        block.faults.append((0, "the block holds no equation. Write each like dS/dt = ..., or dS = ... in code."))
    return block


def as_word_means(text: str) -> str:
    """In Word's linear form, `I/N S` is (I/N) S and `β/μN` is β/(μN)."""

    def bracketed(found: re.Match[str]) -> str:
        below, space, following = found.groups()
        if following in ("(", "^") and not space:
            return found[0]
        is_joined = len(below.partition("^")[0]) > 1 and "_" not in below and not below.isascii()
        is_factor = following.isalpha() or following in ("(", "[", "〖")
        is_number = re.compile(NUMBER).match(found.string, found.end())
        times = " * " if space and is_factor and not is_number else space
        return f"/({below}){times}" if is_joined else f"/{below}{times}"

    after_brackets = re.sub(rf"(/\([^()]*\)) {{1,2}}(?!{NUMBER})(?=[^\W\d]|\()", r"\1 * ", text)
    return _WORD_FRACTION.sub(bracketed, after_brackets)


def last_side(right: str) -> str:
    """In `dN/dt = dS/dt + dI/dt = Λ - μN`, what is stated is the last side."""
    right = _LABELLED.sub("", right)
    *steps, last = EQUALS.split(right)
    are_derivatives = all(re.search(r"d ?t\b|'|_dot", plain_signs(step)) for step in steps)
    return last.strip() if are_derivatives else right


def _sort(statement: Statement, block: Block) -> None:
    line, left, right = statement.line, statement.left, statement.right
    whole = f"{left} = {right}" if left else right
    initial = re.match(r"(\w+) ?\( ?0 ?\) *(=|>=?|<=?)(.*)", plain_signs(whole[:200]))
    if statement.problem:
        block.faults.append((line, statement.problem))
    elif initial and initial[2] == "=" and re.fullmatch(r"[-+\d., *^()e/]+", initial[3]):
        block.faults.append(
            (line, f"an initial value belongs in the parameter table. Move it to a row {initial[1]}(0).")
        )
    elif initial:
        notice = phrase("The condition on {name}(0) was skipped: initial values come from the table.", name=initial[1])
        block.notices.append((line, notice))
    elif _NAMED_VALUES.match(right):
        block.faults.append((line, "these values belong in the parameter table. Move them there."))
    elif not left:
        block.faults.append(
            (line, f"{quoted(right)} is not an equation or a definition. Write it like dS/dt = ..., or remove it.")
        )
    elif derivative_of(left):
        block.equations.append(replace(statement, right=last_side(right)))
    else:
        block.definitions.append(_as_function(statement))


def _as_function(statement: Statement) -> Statement:
    """MATLAB's @(x), R's function(x), Python's lambda x: and Maple's x ->."""
    found = _FUNCTION.match(statement.right)
    if not found or (found[0].startswith("(") and "->" not in found[0]):
        return statement
    arguments = next(filter(None, found.groups()))
    return replace(statement, left=f"{statement.left}({arguments})", right=statement.right[found.end() :])
