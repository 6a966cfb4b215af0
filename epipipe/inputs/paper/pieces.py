"""Join an equation that Word has in several pieces, some as mathematics and some as text."""

import re

from epipipe.inputs.paper.source import without_styles
from epipipe.inputs.pasted.left_sides import derivative_of

# Where the text after a piece stops being a formula: at a word, a cell's edge or a pause.
_STOP = re.compile(r"[A-Za-z]*[a-z]{3}|\b(?:i[fns]|a[st]|o[fnr]|by|so|to|we|di|ke)\b|[|;:]|[,.](?!\d)")


def with_pieces_joined(line: str) -> str:
    r"""`$S' = Λ$ − $\beta SI$ − μS` is `$S' = Λ − \beta SI − μS$`."""
    if line.count("$") < 2 or len(line) > 5000 or re.match(r"[^$]*\$\$", line):
        return line
    start, *parts = line.replace("$$", " ").split("$")
    if len(parts) % 2:
        return line
    joined, formula = [start], ""
    for index in range(0, len(parts), 2):
        formula, text = formula + parts[index], parts[index + 1]
        if derivative_of(formula.partition("=")[0].strip()):
            bare = re.sub(r"\\([()\[\]])", r"\1", without_styles(text))
            stop = _STOP.search(bare)
            has_next = index + 2 < len(parts)
            if not stop and has_next and not ("=" in formula + bare and "=" in parts[index + 2]):
                formula += f" {bare} "
                continue
            end = stop.start() if stop else len(bare)
            is_before_a_word = bool(stop and stop[0].isalpha())
            if re.match(r" *[-−–+=] *\S" if is_before_a_word else r" *\S", bare[:end].rstrip()):
                formula, text = f"{formula} {bare[:end].strip()}", f" {bare[end:]}"
        joined += [formula, text]
        formula = ""
    return "$".join(joined)
