"""Read what R, MATLAB and Python do with vectors: S = y(1), dy[0] = ..., return [dS, dI], and names like dSdt."""

import re
from collections.abc import Collection
from dataclasses import replace

from epipipe.inputs.pasted.left_sides import derivative_of
from epipipe.inputs.pasted.statements import RETURN, Statement, top_level_parts
from epipipe.model import limits
from epipipe.model.names import NAME, declared_name, listed
from epipipe.model.tokens import plain_signs

_X = f"({NAME.pattern})"
_ELEMENT = re.compile(rf"(?<![\w.]){_X}(?:\( ?(\d{{1,4}})(?:, ?[1:])? ?\)| ?\[\[?(\d{{1,4}})\]\]?)")
_BY_NAME = re.compile(rf"""(?<![\w.]){NAME.pattern}(?: ?\[\[?["']([\w.]+)["']\]\]?|\${_X})""")
_DOTTED = re.compile(rf"(?<![\w.])(?!(?:np|numpy|math|jnp|sp|sympy)\.){_X}((?:\.\w+)+)")
_PYTHON_CHOICE = re.compile(r"(?P<then>[^:]{1,300}?) if (?P<test>.{1,300}?) else (?P<other>.+)")
_R_CHOICE = re.compile(r"if *(?P<test>\([^()]*\))(?P<then>.{1,300}?) else (?P<other>.+)")
_NAMED_RATE = re.compile(rf"d_?{_X}_dt|d{_X}dt|{_X}_(?:dot|prime)|{_X}(?:dot|prime)")
_SEVERAL_NAMES = r"[\[(]?[\w ]+,[\w, ]*[\])]?"
_EMPTY_VECTOR = re.compile(r"(np\.|numpy\.)?(zeros|empty|zeros_like|empty_like|numeric|rep)\(.*\)|\[ *\]")
_WRAPPER = re.compile(r"(?:@\([^()]*\)|lambda [\w, ]*:|(?:np\.|numpy\.)?array(?=\()|(?:list|c|deal) ?(?=\())")


def without_vectors(statements: list[Statement], rows: Collection[str]) -> list[Statement]:
    """The same statements with every derivative written dX/dt, and none that only packs or unpacks a vector."""
    statements = [single for item in statements for single in _one_by_one(item)]
    own = {derivative_of(item.left) or item.left for item in statements}
    has_stars = any("*" in item.right for item in statements)
    plain = [replace(item, right=_plain_names(item.right, rows, own, has_stars)) for item in statements]
    return _Program(plain, rows).read()


def _one_by_one(item: Statement) -> list[Statement]:
    """Python's `a, b = x, y`."""
    names = re.findall(r"\w+", item.left) if re.fullmatch(_SEVERAL_NAMES, item.left) else []
    values = _elements(item.right) if names else []
    if len(names) < 2 or len(values) != len(names):
        return [item]
    return [replace(item, left=name, right=value) for name, value in zip(names, values, strict=True)]


def _plain_names(text: str, rows: Collection[str], own: Collection[str], has_stars: bool) -> str:
    """parms["beta"], p$beta and p.beta are beta, R's beta.h is beta_h, and if ... else is piecewise.

    `own` has the names that the block gives. If it has no stars, the point in S.I or S.beta is a product.
    """

    def undotted(found: re.Match[str]) -> str:
        whole, last = found[0].replace(".", "_"), found[0].rpartition(".")[2]
        is_one_name = declared_name(whole, rows) or {whole, found[0], f"d{found[0]}"} & {*own}
        if not is_one_name and (found[1] in own or f"d{found[1]}" in own or found[1] in rows):
            return whole if has_stars else found[0]
        is_field = declared_name(last, rows) and not declared_name(whole, rows)
        return last if is_field else whole

    plain = _DOTTED.sub(undotted, _BY_NAME.sub(lambda found: found[1] or found[2], text))
    plain = re.sub(r"\bsum\((?:c\((\w+(?:, *\w+)+)\)|\[?(\w+(?:, *\w+)+)\]?)\)", _as_sum, plain)
    if "time" not in rows and "time" not in own:
        plain = re.sub(r"\btime\b", "t", plain)
    choice = _PYTHON_CHOICE.fullmatch(plain) or _R_CHOICE.fullmatch(plain) if "else" in plain[:1000] else None
    return f"piecewise({choice['then']}, {choice['test']}, {choice['other']})" if choice else plain


def _as_sum(found: re.Match[str]) -> str:
    return f"({(found[1] or found[2]).replace(',', ' +')})"


def _elements(text: str) -> list[str]:
    """The elements of [a; b], c(a, b), list(c(a, b), extra) or a, b."""
    text = text.strip().removesuffix("'").removesuffix(".")
    for _ in range(limits.EXPRESSION_DEPTH):
        if found := _WRAPPER.match(text):
            text = text[found.end() :].strip()
            if found[0].startswith(("list", "np.", "numpy.", "array")) and re.match(r"\( *(c ?\(|\[)", text):
                text = top_level_parts(text[1:-1], ",")[0][1].strip()
        elif text[:1] in ("(", "[", "{") and _closes_last(text):
            text = text[1:-1].strip()
        else:
            break
    if re.fullmatch(r"d\w+( +d\w+)+", text):
        return text.split()
    return [part.strip() for _, part in top_level_parts(text, ",;") if part.strip()]


def _closes_last(text: str) -> bool:
    depth = 0
    for index, character in enumerate(text):
        if character in "([{":
            depth += 1
        elif character in ")]}":
            depth -= 1
        if depth == 0:
            return index == len(text) - 1
    return False


class _Program:
    def __init__(self, statements: list[Statement], rows: Collection[str]) -> None:
        self.statements, self.rows = statements, rows
        # Each vector's named elements, by their index. A vector that is unpacked whole counts from 0.
        self.vectors: dict[str, dict[int, str]] = {}

    def read(self) -> list[Statement]:
        kept = [item for item in self.statements if not self.unpacks(item)]
        kept = [replace(item, right=_ELEMENT.sub(self.element_name, item.right)) for item in kept]
        lists = [item for item in kept if self.is_list(item)]
        others = [self.by_index(item, kept) for item in kept if not self.is_list(item)]
        rates = self.rate_names(others, {name for item in lists for name in _elements(item.right)})
        read = self.with_rates_named(others, rates)
        read = self.with_elements_named(read, lists, rates)
        assigned = {re.split(r"[(\[]", item.left)[0].replace(".", "_") for item in kept}
        for item in lists:
            elements = _elements(item.right)
            if not any(derivative_of(other.left) for other in read):
                read += self.by_position(item, elements, kept)
            elif problem := self.problem_of_list(elements, assigned, rates):
                read.append(replace(item, problem=problem))
        return [self.with_sum(item, read) for item in read]

    def unpacks(self, item: Statement) -> bool:
        """Whether the statement only names elements of a vector, or makes an empty one."""
        if re.fullmatch(_SEVERAL_NAMES, item.left):
            names, sources = re.findall(r"\w+", item.left), _elements(item.right)
            whole = re.fullmatch(rf"{_X}(\[0?:\d*\]|\{{:\}})?", sources[0]) if len(sources) == 1 else None
            if whole:
                self.vectors[whole[1]] = dict(enumerate(names))
            return bool(whole)
        if _EMPTY_VECTOR.fullmatch(item.right):
            return True
        found = _ELEMENT.fullmatch(item.right)
        name = item.left.replace(".", "_")
        if found and NAME.fullmatch(name) and item.sign != ":=" and not self.is_row(found):
            self.vectors.setdefault(found[1], {})[int(found[2] or found[3])] = name
            return True
        return item.right in (name, f"{name}'", f"{name}.'", f"{name}(:)")

    def is_row(self, element: re.Match[str]) -> bool:
        names = (element[1], f"{element[1]}_{element[2] or element[3]}")
        return element[1] in ("exp", "log", "sqrt") or any(declared_name(name, self.rows) for name in names)

    def element_name(self, found: re.Match[str]) -> str:
        return self.vectors.get(found[1], {}).get(int(found[2] or found[3]), found[0])

    def is_list(self, item: Statement) -> bool:
        if item.left == RETURN:
            return True
        is_bracketed = re.match(r"(@\([^()]*\) *|lambda [\w, ]*: *)?(\[|\{|c ?\(|list ?\(|[\w.]*array\()", item.right)
        elements = _elements(item.right.replace("{", "[").replace("}", "]")) if is_bracketed else []
        return len(elements) > 1 and not all(re.fullmatch(r"(\w+ *= *)?[-+\d.e/ ]+", part) for part in elements)

    def states(self, count: int, statements: list[Statement]) -> list[str]:
        """The compartments in the order of the vector that holds them. An element with no name is y1, y2, ..."""
        indices = {name: set(slots) for name, slots in self.vectors.items()}
        for item in statements:
            for found in _ELEMENT.finditer(item.right):
                if not self.is_row(found):
                    indices.setdefault(found[1], set()).add(int(found[2] or found[3]))
        of_states = [
            name
            for name in indices
            if not any(declared_name(slot, self.rows) for slot in self.vectors.get(name, {}).values())
        ]
        if len(of_states) != 1:
            return []
        vector = of_states[0]
        is_python = any(item.left == RETURN and item.sign == "=" for item in self.statements)
        is_r = any(item.sign == "<-" or item.right.startswith(("list", "(list")) for item in self.statements)
        first = 0 if 0 in indices[vector] or (is_python and not is_r) else 1
        if max(indices[vector]) >= first + count:
            return []
        return [self.vectors.get(vector, {}).get(index, f"{vector}{index}") for index in range(first, first + count)]

    def by_index(self, item: Statement, statements: list[Statement]) -> Statement:
        """dy(2) = ... is the equation of the second compartment."""
        found = _ELEMENT.fullmatch(item.left)
        if not found or item.sign == ":=" or found[2] == "0":
            return item
        is_returned = any(other.left == RETURN and _elements(other.right) == [found[1]] for other in statements)
        if not is_returned and not re.fullmatch(r"d\w+|\w+(dot|prime)|[xy]p|f|F|out|res|rhs|deriv\w*", found[1]):
            return item
        siblings = (_ELEMENT.fullmatch(other.left) for other in statements)
        indices = sorted({int(other[2] or other[3]) for other in siblings if other and other[1] == found[1]})
        states = self.states(len(indices), statements)
        if not states or indices[-1] - indices[0] != len(indices) - 1 or indices[0] > 1:
            return replace(item, problem=_NO_ORDER)
        return replace(item, left=f"d{states[indices.index(int(found[2] or found[3]))]}/dt")

    def by_position(self, item: Statement, elements: list[str], statements: list[Statement]) -> list[Statement]:
        named = [re.fullmatch(rf"d?{_X} *=(?!=)(.*)", element) for element in elements]
        if named and all(named):
            return [Statement(item.line, f"d{found[1]}/dt", found[2].strip()) for found in named if found]
        states = self.states(len(elements), statements)
        if not states:
            return [replace(item, problem=_NO_ORDER)]
        return [Statement(item.line, f"d{name}/dt", right) for name, right in zip(states, elements, strict=True)]

    def with_elements_named(
        self, statements: list[Statement], lists: list[Statement], rates: dict[str, str]
    ) -> list[Statement]:
        """With dS and dI returned in that order, y[1] is S and y[2] is I."""
        orders = (_elements(item.right) for item in lists)
        returned = next((order for order in orders if set(order) == rates.keys()), [])
        places = self.states(len(returned), statements) if returned else []
        names = dict(zip(places, (rates[name] for name in returned), strict=False))
        if not names or any(place in slots.values() for slots in self.vectors.values() for place in places):
            return statements

        def named(found: re.Match[str]) -> str:
            return names.get(found[1] + (found[2] or found[3]), found[0])

        return [replace(item, right=_ELEMENT.sub(named, item.right)) for item in statements]

    def problem_of_list(self, elements: list[str], assigned: set[str], rates: dict[str, str]) -> str:
        """A list that only hands the derivatives back says nothing new, unless it changes them or their order."""
        names = [re.sub(r"^\w+ *= *|\(:\)$", "", element) for element in elements]
        if any(name not in assigned and not re.fullmatch(r"eq\w*|ode\w*", name) for name in names):
            return "this list holds more than the names of derivatives. Write each equation on a line of its own."
        states = {left.replace(".", "_"): state for left, state in rates.items()}
        returned = [states[name] for name in names if name in states]
        for slots in self.vectors.values():
            order = [slots[index] for index in sorted(slots)]
            if returned != order and sorted(returned) == sorted(order):
                return (
                    f"the derivatives are returned in the order {listed(returned)}, but the compartments are taken "
                    f"in the order {listed(order)}. Put both in one order."
                )
        return ""

    def rate_names(self, statements: list[Statement], returned: set[str]) -> dict[str, str]:
        """Each name that stands for a derivative, such as dSdt or dS, with its compartment."""
        names = {item.left: plain_signs(item.left).replace(".", "_") for item in statements}
        plain = {left: name for left, name in names.items() if NAME.fullmatch(name) and not derivative_of(left)}
        spelt_out = {left: _NAMED_RATE.fullmatch(name) for left, name in plain.items()}
        if any(derivative_of(left) for left in names):
            return {}
        states = {left: next(filter(None, found.groups())) for left, found in spelt_out.items() if found}
        # beta_prime, beside a row beta, is a second rate and no derivative.
        if rates := {left: state for left, state in states.items() if left[0] == "d" or state not in self.rows}:
            return rates
        words = {word for item in statements for word in NAME.findall(plain_signs(item.right))}
        words |= {name for slots in self.vectors.values() for name in slots.values()}
        for left, name in plain.items():
            state = name.removeprefix("d").removeprefix("_")
            if name.startswith("d") and state[:1].isalpha() and not declared_name(state, self.rows):
                looks_like_one = state[0].isupper() or re.fullmatch(r"[a-z](_\w+|\d*)", state)
                if state in words or name in returned or (looks_like_one and name not in words):
                    rates[left] = state
        return rates

    def with_rates_named(self, statements: list[Statement], rates: dict[str, str]) -> list[Statement]:
        """A derivative that a later line uses, as in dC <- -dS, is written out there."""
        earlier: dict[str, str] = {}
        read = []
        for item in statements:
            right = item.right
            if len(right) <= limits.EXPRESSION_LENGTH:
                right = NAME.sub(lambda found: earlier.get(found[0], found[0]), right)
            left = item.left if derivative_of(item.left) else item.left.replace(".", "_")
            if item.left in rates:
                if left not in self.rows:
                    earlier[left] = f"({right[: limits.EXPRESSION_LENGTH]})"
                left = f"d{rates[item.left]}/dt"
            read.append(replace(item, left=left, right=right[: 2 * limits.EXPRESSION_LENGTH]))
        return read

    def with_sum(self, item: Statement, statements: list[Statement]) -> Statement:
        """N = sum(y) is the sum of all compartments."""
        if not re.fullmatch(r"(np\.|numpy\.)?sum\((y|x|u|Y|X|state|states)\)", item.right):
            return item
        return replace(item, right=" + ".join(filter(None, (derivative_of(other.left) for other in statements))))


_NO_ORDER = (
    "it is not clear which compartment each element stands for. Name them first, as in S = y(1), "
    "or write each equation like dS = ..."
)
