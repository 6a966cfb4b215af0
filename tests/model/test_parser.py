import contextlib
import math

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from epipipe.model.errors import ExpressionError
from epipipe.model.evaluation import evaluate
from epipipe.model.letters import spell
from epipipe.model.names import folder_names
from epipipe.model.parser import parse, parse_formula
from epipipe.model.printing import to_text
from epipipe.model.symbols import TIME, symbol

VALUES = {"a": 2, "b": 3, "c": 5, "p": 0.25, "S": 7, "I": 11, "E": 13, "beta1": 17, "lambda": 19, "in": 23}
VALUES |= {"phi": 29, "varphi": 31, "mu": 37, "epsilon": 41, "N_h": 43}


def value_of(text):
    point = {symbol(name): number for name, number in VALUES.items()} | {TIME: 4}
    return float(evaluate(parse(text, VALUES, ["S", "I"]), point))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b*c", 17),
        ("-a^2", -4),
        ("a^b^a", 512),
        ("a**-1", 0.5),
        ("a/b*c", 10 / 3),
        ("a b c", 30),
        ("b(1 - p)(1 - a)", -2.25),
        ("[a + b] c", 25),
        ("2S", 14),
        ("β₁·S×I − μ", 17 * 77 - 37),
        ("φ − ϕ", 2),
        ("µ/μ + ε/ϵ", 2),
        ("𝛽₁ 𝑆", 119),
        ("S² Nₕ⁻¹", 49 / 43),
        ("lambda + in + E", 55),
        ("S(t) I(t)", 77),
        ("8e-1 + .2", 1),
        ("max(a, b) + min(a, b, c) + abs(-a) + sqrt(4)", 9),
        ("sin(pi/2) + exp(0) + log(1)", 2),
        ("piecewise(a, t < 3, b, 3 <= t < 5 and S > 0, c)", 3),
    ],
)
def test_reads_what_papers_print(text, expected):
    assert value_of(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a/b c", "two readings"),
        ("a/b(c)", "two readings"),
        ("2 3", "two numbers"),
        ("lamda", 'Did you mean "lambda"'),
        ("e*a", "exp"),
        ("().__class__", "cannot stand"),
        ("__import__(a)", "not a compartment"),
        ("9^9^9^9", "exponent"),
        ("(a^1000)^1000", "exponent"),
        ("exp(99999999*log(2))", "exponent"),
        ("1e999", "range"),
        ("1/0", "divides by zero"),
        ("sqrt(-1)", "not a real"),
        ("0, 5*a", "decimals with a point"),
        ("(a", "ends too early"),
        ("I(t - a)", "delay"),
        ("S(0)", "parameter"),
        ("a(t)", "two readings"),
        ("a < b", "condition"),
        ("(" * 100 + "a" + ")" * 100, "nest"),
        ("log(" * 3000 + "a", "nest"),
        ("a+" * 20000 + "a", "long"),
    ],
    ids=lambda text: text[:20],
)
def test_refuses_with_a_mend(text, words):
    with pytest.raises(ExpressionError, match=words):
        value_of(text)


def test_a_declared_name_wins_over_a_built_in_one():
    assert parse("pi t exp(2)", ["pi", "t", "exp"]) == 2 * symbol("pi") * symbol("t") * symbol("exp")


def test_an_awkward_root_is_rounded_and_not_taken_exactly():
    assert float(parse("0.99^0.123456789123", [])) == pytest.approx(0.99**0.123456789123, rel=1e-14)


PIECES = [
    *"abS+-*/^()[],<>&|. 0129e",
    "**",
    "exp(",
    "log(",
    "sqrt(",
    "max(",
    "abs(",
    "piecewise(",
    "t",
    "pi",
    "==",
    "²",
]


@settings(max_examples=1500)
@given(st.one_of(st.text(max_size=30), st.lists(st.sampled_from(PIECES), max_size=14).map("".join)))
def test_any_text_gives_an_expression_or_our_error(text):
    with contextlib.suppress(ExpressionError):
        assert isinstance(parse(text, VALUES), sp.Expr)


EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "S", "t", "pi", "2", "3", "0.25", "(1/3)", "1e-8"]),
    lambda inner: st.builds(
        str.format,
        st.sampled_from(
            ["({} + {})", "({} - {})", "{}*{}", "{}/({})", "({})^2*{}", "a^({})/({})", "(-{})*{}", "exp(-a*{})*{}",
             "sqrt(b*{})*{}", "max(a, {}, {})", "abs({} - {})", "piecewise({}, t < a or b >= 1, {})"]
        ),
        inner,
        inner,
    ),
    max_leaves=8,
)  # fmt: skip


@settings(max_examples=300)
@given(EXPRESSIONS)
def test_printing_then_parsing_gives_the_same_expression(text):
    try:
        expression = parse(text, VALUES)
    except ExpressionError:
        return
    printed = to_text(expression)
    for again in (parse(printed, VALUES), parse_formula(printed)):
        # SymPy may multiply a number into a sum on the way, which leaves the same function.
        for shift in (0.3, 1.7):
            point = {symbol("a"): 0.9 + shift, symbol("b"): shift, symbol("S"): 0.7, TIME: 1.9}
            first, second = float(evaluate(expression, point)), float(evaluate(again, point))
            assert not math.isfinite(first) or second == pytest.approx(first, rel=1e-6, abs=1e-12)
        assert again.free_symbols == expression.free_symbols


def test_the_two_forms_of_phi_stay_apart():
    assert (spell("φ"), spell("ϕ"), spell("𝜑"), spell("𝜙")) == ("varphi", "phi", "varphi", "phi")


@given(
    st.lists(st.one_of(st.text(max_size=12), st.sampled_from(["R0 > 1", "R0 < 1", "a", "A", "../x", "'"])), unique=True)
)
def test_folder_names_are_safe_and_distinct(labels):
    names = list(folder_names(labels).values())
    assert len({name.casefold() for name in names}) == len(labels)
    assert all(
        name and name[0] not in ".-" and not set(name) & set("/\\ '\"$`;{}\n") and ".." not in name for name in names
    )
