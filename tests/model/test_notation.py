"""Expressions as papers print them and as programs code them, against arithmetic written out in Python."""

import math

import pytest

from epipipe.model.errors import ExpressionError
from epipipe.model.names import declared_name, plain_name
from epipipe.model.notation import name_latex
from epipipe.model.parser import parse, parse_formula, parse_in, read_expression
from epipipe.model.scope import Function, Scope
from epipipe.model.symbols import TIME, symbol

VALUES = {"a": 2, "b": 3, "beta": 5, "eta": 6, "S": 7, "I": 11, "N": 13, "beta1": 17, "mu": 19, "mu_h": 23, "S_h": 29}
VALUES |= {"T": 31, "c": 37, "tau": 41, "k_star": 43, "gamma_tilde": 47, "beta_star": 53, "h": 59, "mu_S": 61}
VALUES |= {"epsilon": 67, "a_hat_1": 71, "b_prime": 73, "g": 79}
SCOPE = Scope(
    frozenset(VALUES),
    frozenset(["S", "I", "N", "S_h", "T", "c", "g"]),
    {"T": frozenset(["a", "I"]), "c": frozenset(["N"]), "N": frozenset(["S", "I"]), "g": frozenset(["S", "I"])},
    {
        "f": Function(("x",), "ax/(1 + x^2)"),
        "g": Function(("S", "I"), "S - I"),
        "loop": Function(("x",), "loop(x)"),
        "twice": Function(("x",), "x(1 + x) + x^2"),
    },
)


def value_of(text):
    return float(parse_in(text, SCOPE).subs({symbol(name): value for name, value in VALUES.items()} | {TIME: 4}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("βSI", 5 * 77),
        ("aSI", 2 * 77),
        ("βSI²", 5 * 77 * 11),
        ("βSI/N", 5 * 77 / 13),
        ("βS(t)I(t)", 5 * 77),
        ("μS", 19 * 7),
        ("β₁SI + β_1SI + beta[1]*S + beta(1) + beta__1", 2 * 17 * 77 + 17 * 7 + 34),
        (r"\mu_hS_h + \mu_{h}S_{h} + mu[h]*S[h](t) + μₕSₕ + μ_h S_h", 5 * 23 * 29),
        (r"\beta\frac{SI}{1+a I}", 5 * 77 / 23),
        (r"\frac{a}{b}S - \dfrac12 + {a \over b}", 14 / 3 - 0.5 + 2 / 3),
        (r"\left[a + b\right]\bigl\{S - a\bigr\} \cdot 2\times10^{-1}", 5),
        (r"I^aS + \sqrt{a}\sqrt[3]{8}", 121 * 7 + 2 * math.sqrt(2)),
        (r"{\beta}_{1}{S}\,\mathrm{I} \varepsilon", 17 * 77 * 67),
        ("{a + b}S + 〖(a+b)〗^2 + √(a+2)", 35 + 25 + 2),
        (r"βe^{-at} + \mathrm{e}^{a} + ⅇ^(−𝑎) + Sexp(a)", 5 * math.exp(-8) + 8 * math.exp(2) + math.exp(-2)),
        ("cos(2πt)", 1),
        (r"k* S + k*S + k^* + k^{\ast}S + (1 + k*)", 3 * 43 * 7 + 43 + 44),
        ("β*S + β^* S + β*/a + β* + a", 35 + 53 * 7 + 26.5 + 55),
        (r"γ̃I + \tilde{\gamma}I + \widetilde\gamma I + γ ̃I", 4 * 47 * 11),
        (r"\hat{a}_1 + \hat{a_1} + â₁ + b′S", 3 * 71 + 73 * 7),
        ("T(I) + T(I(t)) + T[I] + T(t, I) + c(N)S", 4 * 31 + 37 * 7),
        ("T(1 - a) + T(S + a N) + μ(S + I) + β[S][I]", -31 + 31 * 33 + 19 * 18 + 385),
        ("f(I) + Sf(a) + f(f(1))", 22 / 122 + 7 * 0.8 + 1),
        ("g + g(S, I) + g(I, S)", 2 * 79 + 4),
        ("I[t]", 11),
        ("a I    (2.1)", 22),
        ("a I, (3a)", 22),
        ("a I\t(A.1)", 22),
        ("a I ... (12)", 22),
        (r"a I. \tag{S1}", 22),
        (r"a I \qquad (1)", 22),
        ("a I#(1)", 22),
        ("a I;", 22),
        ("a *  (2.1) + a (0.5) + sqrt(4) + a^(2)", 4.2 + 1 + 2 + 4),
        ("np.exp(a).*S./b.^2 + pmin(a, b) + pow(a, 3)", math.exp(2) * 7 / 9 + 10),
        ("ifelse(t < 3 && a > 1, a, b)", 3),
        ("a*(t > 3) + (t > 5)*b", 2),
        (r"0,5βS + 1{,}25 + exp(0,5) + max(0,5) + ½a + 2 x 10^-1", 17.5 + 1.25 + math.exp(0.5) + 5 + 1 + 0.2),
        (r"\cos 2\pi t + \sin a t\, S + \cos\eta t\sin t", 1 + 7 * math.sin(8) + math.cos(24) * math.sin(4)),
        (r"\cos\frac{a}{b}t + \cos\frac{a}{b}(t - a) S", math.cos(8 / 3) + 7 * math.cos(4 / 3)),
        (r"\cos(a)t + \ln\frac{a}{b} S", 4 * math.cos(2) + 7 * math.log(2 / 3)),
        (r"\sin^2(a t) + \cos^{2} a t + a \ln I", 1 + 2 * math.log(11)),
        ("𝛽𝛽𝑆𝑆𝐼𝐼", 5 * 77),
        ("β 10^-1 + a 0.5 S + t 2π", 0.5 + 7 + 8 * math.pi),
    ],
)
def test_reads(text, expected):
    assert value_of(text) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a I (2.1)", r"remove it.*\*\(2.1\)"),
        ("a I(2.1)", "number or a factor"),
        ("a I (3a)", "number or a factor"),
        ("I(a + b)(2.1)", "number or a factor"),
        ("a I   (2) - b S", "number or a factor"),
        ("a I    2.1", "number or a factor"),
        ("a I [3]", "number or a factor"),
        ("a[2]", r"a\[2\]"),
        ("μI 2", r"\^2, _2, /2 or \*2"),
        ("βS/(1 + aI)2", "could be a power"),
        ("β 1 S", "could be a power"),
        ("βSI N - μS", "lost its bar"),
        ("1,000 S", "decimals or thousands"),
        (r"\cos 2\pi t/365", "argument of cos"),
        (r"\ln a I", "argument of ln"),
        (r"\sin^{-1} a", "inverse"),
        ("I[t - tau]", "delay"),
        ("I{t - 1}", "delay"),
        (r"I_{t-\tau}", "delay"),
        ("βSI(-τ + t)", "delay"),
        ("I[0]", "index"),
        ("S^0", "label"),
        ("β(I)", "two readings"),
        ("T(S)", "two readings"),
        ("T(2I)", "two readings"),
        ("T (I)", "two readings"),
        ("c(S + I)", "two readings"),
        ("β* S", "two readings"),
        ("a/bS", "two readings"),
        ("e^-aI", "two readings"),
        ("e^-a I", "two readings"),
        ("betaS", r"b\*eta\*S or beta\*S"),
        ("It", "not a compartment"),
        ("a S'", "derivative"),
        (r"\int S", r"command .\\int"),
        ("a + ...", "dots"),
        ("f S", r"like f\(x\)"),
        ("loop(S)", "circle"),
        ("twice(" * 12 + "S" + ")" * 12, "too large"),
        ("twice(" * 12 + "t" + ")" * 12, "too large"),
        (r"\frac{a}{b", "ends too early|closes no"),
    ],
)
def test_refuses(text, words):
    with pytest.raises(ExpressionError, match=words):
        value_of(text)


def test_a_declared_name_wins():
    assert parse("βS e^2", ["beta", "S", "betaS", "e"]) == symbol("betaS") * symbol("e") ** 2


def test_a_raised_letter_is_a_label_only_where_it_cannot_be_a_power():
    assert parse(r"\beta^h S^h", ["beta_h", "S_h"]) == symbol("beta_h") * symbol("S_h")
    assert parse("S^h", ["S_h", "S", "h"]) == symbol("S") ** symbol("h")
    assert plain_name("$S^{h}_1$") == "S_1_h"


def test_a_compartment_e_is_not_taken_for_a_power_of_ten():
    assert parse("2E-0.5S", ["E", "S"]) == 2 * symbol("E") - symbol("S") / 2
    with pytest.raises(ExpressionError, match="a name or a power of ten"):
        parse("-3e+2s", ["e", "s"])


def test_a_product_that_looks_like_a_declared_name_gets_a_notice():
    assert read_expression("μS + βS", SCOPE).notices == ["muS was read as mu*S, and not as mu_S."]


def test_a_missing_greek_row_is_not_split():
    with pytest.raises(ExpressionError, match="not a compartment"):
        parse("beta", ["b", "eta"])


def test_a_word_with_countless_readings_is_refused_without_listing_them():
    with pytest.raises(ExpressionError, match="several readings") as raised:
        parse("A" * 200, ["A", "AA", "AAA"])
    assert len(str(raised.value)) < 1000


@pytest.mark.parametrize(
    ("typed", "name", "latex"),
    [
        ("β*", "beta_star", r"\beta^{*}"),
        (r"$\beta^{*}_{1}$", "beta_1_star", r"\beta_{1}^{*}"),
        ("γ̃", "gamma_tilde", r"\tilde{\gamma}"),
        (r"\overline{N}_h", "N_bar_h", r"\bar{N}_{h}"),
        ("Ŝ₂", "S_hat2", r"\hat{S}_{2}"),
        ("μ′", "mu_prime", r"\mu^{\prime}"),
        ("beta[1, 2]", "beta_1_2", r"\beta_{1,2}"),
        (r"\beta_{\text{max}}", "beta_max", r"\beta_{\mathrm{max}}"),
    ],
)
def test_a_marked_name_is_plain_in_our_files_and_marked_in_print(typed, name, latex):
    assert (plain_name(typed), name_latex(name), parse_formula(name)) == (name, latex, symbol(name))


def test_a_name_is_found_in_another_spelling():
    assert [declared_name(text, ["beta1", "S_h"]) for text in (r"\beta_1", "S[h]", "S")] == ["beta1", "S_h", None]
