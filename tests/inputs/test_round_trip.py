"""A random model, printed in each notation by the plain printers below and read back, is the same model."""

import math
import random
from typing import NamedTuple

import pytest

from epipipe.inputs.model_file import read_model
from epipipe.inputs.text import Remarks
from epipipe.model.model import Bounds
from epipipe.model.symbols import symbol


class Name(NamedTuple):
    plain: str
    text: str
    latex: str
    word: str
    maple: str


def latin(letter):
    italic = chr(0x1D434 + ord(letter) - ord("A")) if letter.isupper() else chr(0x1D44E + ord(letter) - ord("a"))
    return Name(letter, letter, letter, italic, letter)


STATES = [*map(latin, "SEIRQ"), Name("I_v", "I_v", "I_{v}", "𝐼_𝑣 ", "I[v]")]
PARAMETERS = [
    *map(latin, "abdk"),
    Name("Lambda", "Λ", r"\Lambda ", "Λ", "Lambda"),
    Name("mu", "μ", r"\mu ", "𝜇", "mu"),
    Name("eta", "η", r"\eta ", "𝜂", "eta"),
    Name("beta", "β", r"\beta ", "𝛽", "beta"),
    Name("beta_2", "β₂", r"\beta_2", "𝛽_2 ", "beta[2]"),
    Name("mu_h", "μ_h", r"\mu_{h}", "𝜇_ℎ ", "mu__h"),
    Name("gamma_tilde", "γ̃", r"\tilde{\gamma}", "𝛾 ̃", "gamma_tilde"),
    Name("xi_star", "ξ*", r"\xi^{*}", "𝜉^∗ ", "xi_star"),
]


def random_sum(generator, states, depth):
    """A tree: ("sum", [(sign, product)]), ("product", factors), ("over", a, b), ("exp", a), ("square", name)."""
    count = generator.randint(2, 3)
    return "sum", [(generator.choice("+-"), random_term(generator, states, depth)) for _ in range(count)]


def random_term(generator, states, depth):
    factors = [
        *generator.sample(PARAMETERS, generator.randint(1, 2)),
        *generator.sample(states, generator.randint(0, 2)),
    ]
    kind = generator.choice(["plain", "plain", "bracket", "over", "exp", "square"]) if depth else "plain"
    if kind == "bracket":
        factors.insert(generator.randint(0, len(factors)), random_sum(generator, states, depth - 1))
    elif kind == "exp":
        factors.insert(1, ("exp", random_term(generator, states, 0)))
    elif kind == "square":
        factors.append(("square", generator.choice(states)))
    elif kind == "over":
        return "over", ("product", factors), ("sum", [("+", random_term(generator, states, 0)) for _ in range(2)])
    return "product", factors


def value(node, point):
    if isinstance(node, Name):
        return point[node.plain]
    kind, part = node[:2]
    if kind == "sum":
        return sum(value(term, point) if sign == "+" else -value(term, point) for sign, term in part)
    if kind == "product":
        return math.prod(value(factor, point) for factor in part)
    if kind == "over":
        return value(part, point) / value(node[2], point)
    return math.exp(-value(part, point)) if kind == "exp" else value(part, point) ** 2


class Notation(NamedTuple):
    names: str
    line: str
    times: str = "*"
    over: str = "{}/({})"
    exp: str = "exp(-{})"
    square: str = "{}^2"
    bracket: str = "({})"
    state: str = "{}"
    block: str = "{}"

    def name(self, name):
        return getattr(name, self.names)

    def printed(self, node):
        if isinstance(node, Name):
            return self.state.format(self.name(node)) if node in STATES else self.name(node)
        kind, part = node[:2]
        if kind == "sum":
            return " ".join(f"{sign} {self.printed(term)}" for sign, term in part).removeprefix("+ ")
        if kind == "product":
            texts = (self.bracket.format(self.printed(x)) if x[0] == "sum" else self.printed(x) for x in part)
            return self.times.join(texts)
        if kind == "over":
            return self.over.format(self.printed(part), self.printed(node[2]))
        return (self.exp if kind == "exp" else self.square).format(self.printed(part))


NOTATIONS = {
    "text": Notation("text", "d{}/dt = {}    (1)", "", exp="e^(-{})", square="{}²", bracket="{{{}}}"),
    "latex": Notation(
        "latex", r"\frac{{d{}}}{{dt}} &= {}, \\", "", r"\frac{{{}}}{{{}}}", "e^{{-{}}}", "{}^{{2}}", r"\left[{}\right]",
        block="\\begin{{align}}\n{}\n\\end{{align}}",
    ),
    "word": Notation("word", "(ⅆ{})/ⅆ𝑡={}", "", "({})/({})", "ⅇ^(−{}) ", "〖{}〗^2 "),
    "maple": Notation("maple", "eq := diff({}(t), t) = {};", state="{}(t)"),
    "r": Notation("plain", "d{} <- {}  # a rate", " * ", block="with(as.list(c(y, p)), {{\n{}\n}})"),
    "matlab": Notation("plain", "d{}dt = {}; % a rate", ".*", "{}./({})", square="{}.^2"),
    "python": Notation("plain", "    d{}_dt = {}", exp="np.exp(-{})", square="{}**2", block="def rhs(t, y):\n{}"),
}  # fmt: skip


@pytest.mark.parametrize("style", NOTATIONS)
@pytest.mark.parametrize("models", [8, pytest.param(150, marks=pytest.mark.slow)])
def test_a_random_model_is_read_back(tmp_path, style, models):
    notation, path = NOTATIONS[style], tmp_path / "model.yaml"
    for seed in range(models):
        generator = random.Random(seed)
        states = generator.sample(STATES, generator.randint(2, 4))
        trees = [random_sum(generator, states, 2) for _ in states]
        lines = [
            notation.line.format(notation.name(x), notation.printed(tree))
            for x, tree in zip(states, trees, strict=True)
        ]
        text = "equations: |\n" + notation.block.format("\n".join(lines)) + "\ninfected: []\n"
        path.write_text(text, encoding="utf-8")
        remarks = Remarks()
        _, model = read_model(path, {name.plain: Bounds() for name in PARAMETERS}, remarks)
        assert remarks.faults == [], text
        point = {name.plain: generator.uniform(0.5, 1.5) for name in (*states, *PARAMETERS)}
        at = {symbol(name): number for name, number in point.items()}
        read = {name.name: float(rate.xreplace(at)) for name, rate in model.equations.items()}
        assert read == pytest.approx({x.plain: value(tree, point) for x, tree in zip(states, trees, strict=True)}), text
