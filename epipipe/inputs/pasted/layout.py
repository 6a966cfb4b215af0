"""Take comments and layout out of a pasted block. Every line keeps its number."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from epipipe.inputs.pasted.matrices import with_matrices_written_out
from epipipe.model.markup import is_latex

# Ends a row, as \\ does in LaTeX. Files that hold a control character are refused, so no user can type it.
ROW_END = "\x1e"
_PROGRAM = re.compile(r"<-\s|\s<-|:=|^[ \t]*(def|function|return)\b|@\(", re.MULTILINE)
_WORD = re.compile("[█■〖ⅆ\U0001d434-\U0001d467\U0001d6e2-\U0001d71b]")
_WRAPPERS = re.compile(
    r"\bdef \w+\([^()]{0,2000}\)[^:\n]{0,80}:|\bwith *\(\s*as\.list[^{}]{0,200}\{|(?m:^[ \t]*@[\w.]+(\([^()]*\))? *$)"
)
# A function of Python that only returns a formula, with the model's own function after it.
_HELPER = re.compile(
    r"\bdef (\w+\([\w, ]{1,200}\)) *:\s*return\b(?= *[^\s\[])(?![^\n]*array\()(?=(?s:.){0,5000}?\bdef )"
)
_JOINING_WORDS = "where|with|and|dengan|dan|dimana|di mana"
_INNER_CASES = re.compile(r"(?<==)[ &\n]{0,20}\\begin\{d?cases\}(.{0,2000}?)\\end\{d?cases\}", re.DOTALL)
_LATEX_LAYOUT = [
    (r"((\\left\s*)?\\(\{|lbrace)|\\left\s*\.)\s*(?=\\begin)", ""),
    (r"\\begin\{(array|alignat\*?|alignedat|IEEEeqnarray\*?)\}(\[\w\])?\s*\{([^{}]|\{[^{}]*\})*\}", ROW_END),
    (r"\\begin\{empheq\}(\[[^\]]{0,200}\])?\{\w+\*?\}|\\(short)?intertext\{[^{}$]*\}", ROW_END),
    (r"\\begin\{\w+\*?\}(\[[tbc]\])?|\\\\\*?(\[[-\d.]+ ?[a-z]{2}\])?|\\cr\b|\\newline\b", ROW_END),
    (r"\\end\{\w+\*?\}(\s*\\right\s*(\.|\\\}|\\rbrace))?|\\eqno(?![a-z])", "   "),
    (r"\$\$|\\[\[\]]", ROW_END),
    (r"\\label\{[^{}]*\}|\\nonumber\b|\\notag\b|\\(display|text)style\b|\\[()]|\$", ""),
    (rf"\\(text|mbox|textrm|intertext)\{{ *({_JOINING_WORDS}),? *\}}", ROW_END),
    (rf"(&|\\q?quad) *\\(text|mbox)\{{ *\([A-Za-z][a-z]{{3}}[A-Za-z -]*\) *\}}(?=[\s,.]*({ROW_END}|$))", ""),
    (rf"(&|\\q?quad) *\(\\(text|mbox)\{{[A-Za-z][a-z]{{3}}[A-Za-z -]*\}}\)(?=[\s,.]*({ROW_END}|$))", ""),
    (r"\\q?quad\b", "   "),
    (r"\\[,;: ](?= *[,.;])", ""),
    (r"\\coloneqq\b|\\equiv\b|\{\}=\{\}|=\{\}", "="),
    (r"(?<=[,.;])\\[,;: ]|&", "  "),
]


@dataclass(frozen=True)
class Cleaned:
    text: str
    is_latex: bool
    is_word: bool
    is_program: bool


def cleaned(block: str, names: Collection[str] = ()) -> Cleaned:
    """`names` tell a remainder such as `t % period` from a comment."""
    is_program = bool(_PROGRAM.search(block)) and not re.search(r"\\(frac|begin|dot)\b", block)
    latex = is_latex(block) and not is_program
    # Word may also give plain letters. Then it shows in having no space round any sign.
    is_tight = "/dt=" in block.replace(")", "") and not re.search(r"[*%;]| [-−+=] ", block)
    is_word = (is_tight or bool(_WORD.search(block))) and not latex
    text = _replaced(r"""(?sm)\"{3}.*?\"{3}|^[ \t]*'{3}.*?'{3}|^[ \t]*%\{.*?%\}""", "", re.sub("[⎧⎨⎩⎪⎫⎬⎭]", " ", block))
    text = "\n".join(_without_comment(line, latex, names) for line in text.split("\n"))
    if not latex:
        text = _replaced(_HELPER, lambda found: f"{found[1]} = ", text)
        text = re.sub(r"(?m)^([ \t]*\w+) *: *(?:float|np\.ndarray) *=", r"\1 =", text)
        text = _replaced(_WRAPPERS, ROW_END, re.sub(r"`(\w+)`", r"\1", text))
        text = re.sub(r"\b(local|unprotect) *\(?[\w, ']{1,200}\)? *[;:]", "", text)
    if latex:
        text = _replaced(_INNER_CASES, _as_piecewise, with_matrices_written_out(text))
        text = _without_outer_braces(text.replace("\\boxed{\\begin", "{\\begin"))
        for pattern, replacement in _LATEX_LAYOUT:
            text = _replaced(pattern, replacement, text)
    elif is_word:
        text = re.sub(r"([{├] ?)?[█■]\(|\) ?┤|@", ROW_END, text.replace("&", ""))
        if "┤" not in block and re.search("[█■]", block):
            text = re.sub(r"\) ?\}?(?=\s*$|  +\([\d.]+\)\s*$)", "", text, count=1)
    text = re.sub(rf"(?im)^ *({_JOINING_WORDS})\b[,:]?(?= |$)(?! *[=<:(])", ROW_END, text)
    text = re.sub(rf"(?<=[ ,])({_JOINING_WORDS}) (?=[^\s=<>]{{1,30}} *=[^=])", ROW_END, text)
    text = _replaced(rf"[\n{ROW_END}][\s{ROW_END}]{{0,80}}=(?!=)", " =", text)
    return Cleaned(text, latex, is_word, is_program)


def _replaced(pattern: str | re.Pattern[str], new: str | Callable[[re.Match[str]], str], text: str) -> str:
    def with_line_ends(found: re.Match[str]) -> str:
        replacement = new if isinstance(new, str) else new(found)
        return replacement.replace("\n", " ") + "\n" * found[0].count("\n")

    return re.sub(pattern, with_line_ends, text)


def _without_outer_braces(text: str) -> str:
    """Converters put braces, which print nothing, round an equation or a whole environment."""
    characters, last_sign = list(text), -1
    opened: list[re.Match[str]] = []
    for found in re.finditer(r"(?:[_^]|\\(?:text(?!style)\w*|mbox|intertext|label|tag))? ?\{|\\begin\b|\\.|[}=]", text):
        if found[0] in ("=", "\\begin"):
            last_sign = found.start()
        elif found[0] == "}" and opened:
            opening = opened.pop()
            if opening[0].strip() != "{":
                last_sign = -1 if last_sign > opening.start() else last_sign
            elif last_sign > opening.start():
                characters[opening.end() - 1] = characters[found.start()] = " "
        elif found[0].endswith("{") and found[0] != "\\{":
            opened.append(found)
    return "".join(characters)


def _without_comment(line: str, latex: bool, names: Collection[str]) -> str:
    if latex:
        return re.split(r"(?<!\\)%|(?:^|\s)#", line, maxsplit=1)[0]
    line = re.split(r"#(?!\(\w[\w.]*\))", line, maxsplit=1)[0]
    before, percent, after = line.partition("%")
    word = re.match(r" *([^\W\d]\w*)", after)
    ends_a_statement = not before.strip() or before.rstrip().endswith((";", ",", "...", "["))
    is_words = word and (word[1] not in names or re.match(r" *\w+ +[a-z]+ +[a-z]", after))
    if percent and (ends_a_statement or (before.endswith(" ") and is_words)):
        return before
    return line


def _as_piecewise(found: re.Match[str]) -> str:
    """A value by cases. A system of equations in the same environment stays as it is."""
    rows = [row.split("&") for row in found[1].split("\\\\") if row.strip()]
    if len(rows) < 2 or any(len(row) != 2 or "=" in row[0] for row in rows):
        return found[0]
    words = r"\\(text|mbox)\{[^{}]*\}|otherwise"
    parts = [re.sub(words, "", cell).strip(" \n,.;") for row in rows for cell in row]
    if not parts[-1]:
        return f" piecewise({', '.join(parts[:-1])})"
    # Where no case holds the value is not defined, and 0 is the usual meaning.
    return f" piecewise({', '.join(parts)}, 0)"
