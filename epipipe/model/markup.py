"""Turn the markup of LaTeX and of Word's linear form into the plain notation that the parser reads.

Nothing is refused here. What is not understood stays as it is, and the tokenizer names it.
"""

import re

from epipipe.model import limits
from epipipe.model.letters import GREEK, GREEK_NAME, GREEK_NAMES, spell_accents

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\s+|.", re.DOTALL)
_LETTERS = {name: letter for letter, name in GREEK.items()} | {"varepsilon": "varepsilon", "ell": "l"}
_LETTERS |= {f"up{name}": _LETTERS[name] for name in GREEK_NAMES}
_LETTERS |= {f"var{name}": _LETTERS[name] for name in GREEK_NAMES if name[0].isupper()}
_WORDS = {
    **dict.fromkeys(["cdot", "times", "ast", "star", "bullet", "cdotp"], "*"),
    **dict.fromkeys([",", ";", ":", ">", " ", "thinspace", "enspace"], " "),
    **dict.fromkeys(["quad", "qquad", "hfill"], "   "),
    **dict.fromkeys(["!", "displaystyle", "textstyle", "nonumber", "notag", "rm", "it", "bf", "limits"], ""),
    **dict.fromkeys(["(", ")", "[", "]"], ""),
    **dict.fromkeys(["{", "lbrace"], "{"),
    **dict.fromkeys(["}", "rbrace"], "}"),
    **dict.fromkeys(["le", "leq", "leqslant"], "<="),
    **dict.fromkeys(["ge", "geq", "geqslant"], ">="),
    **dict.fromkeys(["ne", "neq"], "!="),
    **dict.fromkeys(["to", "rightarrow", "longrightarrow"], "->"),
    **dict.fromkeys(["dots", "ldots", "cdots"], "…"),
    **dict.fromkeys(["dd", "ud", "rmd", "diff"], "d"),
    "lbrack": "[",
    "rbrack": "]",
    "div": "/",
    "lt": "<",
    "gt": ">",
    "%": "%",
    "#": "#",
    "_": "_",
    "prime": "'",
    "partial": "∂",
    "infty": "∞",
    "approx": "≈",
}
_FUNCTIONS = ("exp", "log", "ln", "sin", "cos", "tanh", "min", "max")
_SIZES = re.compile("left|right|[bB]igg?[lrm]?")
_FONTS = re.compile("math(rm|it|bf|cal|sf|tt|scr|normal|frak)|text(rm|it|bf|normal)?|operatorname|boldsymbol|bm|mbox")
_ACCENTS = {"tilde": "tilde", "widetilde": "tilde", "hat": "hat", "widehat": "hat", "dot": "dot"}
_ACCENTS |= {"bar": "bar", "overline": "bar"}
_FIRST_LETTER = re.compile(rf"{GREEK_NAME}|[^\W\d_]")
_STAR = re.compile(r"(?<=\w) ?\^ ?(?:[*∗⋆★]|\([*∗⋆★]\))(_[^\W_])?")
_WORD_SIGNS = str.maketrans({"〖": "{", "〗": "}", "\u2061": "", "⋆": "*"})


def is_latex(text: str) -> bool:
    return bool(re.search(r"\\[A-Za-z]|[_^]\{|\$.*\$", text))


def without_markup(text: str) -> str:
    r"""`\frac{\beta_{1} S}{N}` is `((β_1 S)/(N))`, `\tilde\gamma` is `γ_tilde`, and `β^*` is `β_star`."""
    # Word groups all that was selected when an index or a power was added, and prints it on the last letter.
    text = re.sub(r"〖([\w ]+?) ?〗(?=[_^])", r"\1", spell_accents(text)).translate(_WORD_SIGNS)
    text = re.sub(r"√(?=[({])", " sqrt", re.sub(r"√([\w.]+)", r"√(\1)", text))
    text = re.sub(r"\\(?:overset|stackrel)\{(?:\\cdot|\\bullet|\.)\}", r"\\dot ", text)
    text = re.sub(r"(?<=\w)_\(([\w, ]+)\)", r"_{\1}", text)
    if re.search(r"[\\{$]", text):
        text = _Latex(text).rest()
    return _STAR.sub(lambda found: f"{found[1] or ''}_star", text)


class _Latex:
    def __init__(self, text: str) -> None:
        self.tokens = _TOKEN.findall(text)[::-1]
        self.is_latex = is_latex(text)
        self.depth = 0

    def peek(self) -> str:
        return self.tokens[-1] if self.tokens else ""

    def skip_space(self) -> None:
        while self.peek().isspace():
            self.tokens.pop()

    def rest(self, closing: str = "") -> str:
        parts: list[str] = []
        while self.tokens and self.peek() != closing:
            if self.peek() == "_":
                while parts and parts[-1].isspace():
                    parts.pop()
            parts.append(self.item())
        text = "".join(parts)
        above, over, below = text.partition(r"\over ")
        return f"({above})/({below})" if over else text

    def item(self) -> str:
        token = self.tokens.pop()
        if self.depth > 2 * limits.EXPRESSION_DEPTH:
            return token
        self.depth += 1
        text = self.converted(token)
        self.depth -= 1
        return text

    def converted(self, token: str) -> str:
        if token == "{":
            return self.group()
        if token == "_" and (self.is_latex or self.peek() == "{"):
            return self.subscript()
        if token == "^" and self.is_latex:
            return self.superscript()
        if token.startswith("\\"):
            return self.command(token[1:])
        return {"$": "", "~": " "}.get(token, token)

    def braced(self) -> str:
        """What stands before the closing brace. One that is never closed stays open, for the parser to refuse."""
        inside = self.rest("}")
        if not self.tokens:
            return "{" + inside
        self.tokens.pop()
        return inside.strip()

    def argument(self) -> str:
        self.skip_space()
        if self.peek() == "{":
            self.tokens.pop()
            return self.braced()
        return self.item().strip() if self.tokens else ""

    def ended(self, name: str) -> str:
        """The name, kept apart from a letter that follows it."""
        following = self.peek()
        is_command = following.startswith("\\") and not _SIZES.fullmatch(following[1:])
        return f"{name} " if following.isalnum() or following == "{" or is_command else name

    def group(self) -> str:
        is_coloured = self.peek() == r"\color"
        inside = self.braced()
        if is_coloured:
            return f" {inside} "
        if inside in ("", ",", ".", "+", "-") or (self.peek() == "_" and re.fullmatch(r"[\w ]+", inside)):
            return inside
        is_one_name = re.fullmatch(rf"({GREEK_NAME}|[^\W\d_])(_\w+|\d*)'?", inside)
        return self.ended(f" {inside}") if is_one_name and self.is_latex else f"{{{inside}}}"

    def subscript(self) -> str:
        self.skip_space()
        if self.peek() != "{" and not _FONTS.fullmatch(self.peek()[1:]):
            return "_"
        index = re.sub(r"\s", "", self.argument()).replace(",", "_")
        return self.ended(f"_{index}") if re.fullmatch(r"\w+", index) else f"[{index}]"

    def superscript(self) -> str:
        self.skip_space()
        if self.peek() in ("(", "-", "−", "+") or self.peek().isdigit():
            return "^"
        raised = self.argument()
        if raised in ("*", "∗"):
            index = ""
            if self.peek() == "_":
                self.tokens.pop()
                index = "_" + self.argument()
            return self.ended(f"{index}_star")
        return "'" if raised == "'" else f"^({raised})"

    def command(self, name: str) -> str:
        if name in _LETTERS:
            return _LETTERS[name]
        if name in _WORDS:
            return _WORDS[name]
        if name in _FUNCTIONS:
            return self.ended(f" {name}")
        if name in ("frac", "dfrac", "tfrac", "cfrac", "nicefrac"):
            return f" (({self.argument()})/({self.argument()}))"
        if name in ("dv", "odv", "od"):
            return f" ((d{self.argument()})/(d{self.argument()}))"
        if name == "sqrt":
            return self.root()
        if name in _ACCENTS:
            accented = _FIRST_LETTER.sub(lambda found: f"{found[0]}_{_ACCENTS[name]}", self.argument(), count=1)
            return self.ended(accented)
        if _FONTS.fullmatch(name):
            return self.ended(self.argument())
        if _SIZES.fullmatch(name):
            self.skip_space()
            if self.peek() == ".":
                self.tokens.pop()
            return ""
        if name in ("label", "tag", "hspace", "vspace", "phantom", "color"):
            return self.aside(name)
        if name in ("underbrace", "overbrace", "textcolor", "boxed"):
            return self.marked(name)
        return f"\\{name} "

    def marked(self, name: str) -> str:
        """Terms with a colour, a box or a labelled brace, none of which is a bracket."""
        if name == "textcolor":
            self.argument()
        terms = self.argument()
        self.skip_space()
        if self.peek() == {"underbrace": "_", "overbrace": "^"}.get(name):
            self.tokens.pop()
            self.argument()
        return f" {terms} "

    def root(self) -> str:
        if self.peek() != "[":
            return f" sqrt({self.argument()})"
        self.tokens.pop()
        degree = self.rest("]")
        del self.tokens[-1:]
        return f" (({self.argument()})^(1/({degree})))"

    def aside(self, name: str) -> str:
        """What is no part of the formula. A tag becomes the number that it prints."""
        if self.peek() == "*":
            self.tokens.pop()
        inside = self.argument()
        if name == "tag":
            return f"   #({inside.strip('()')})"
        return "   " if name == "hspace" else ""
