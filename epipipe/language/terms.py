"""The words for the outcomes that result files hold as codes."""

from collections.abc import Collection

from epipipe.language.catalogue import marked, translated, words

_TERMS = {
    "disease_free": marked("disease-free"),
    "endemic": marked("endemic"),
    "boundary": marked("boundary"),
    "stable": marked("stable"),
    "unstable": marked("unstable"),
    "marginal": marked("marginal"),
    "forward": marked("forward"),
    "backward": marked("backward"),
    "either": marked("either"),
    "transcritical": marked("transcritical"),
    "fold": marked("fold"),
    "hopf": "Hopf",
    "branch": marked("branch point"),
    "positive": marked("positive"),
    "negative": marked("negative"),
    "zero": marked("zero"),
    "varies": marked("varies"),
    "none": marked("none"),
    "globally stable": marked("globally stable"),
    "not globally stable": marked("not globally stable"),
    "uniform": marked("uniform"),
    "log_uniform": marked("log-uniform"),
    "normal": marked("normal"),
    "triangular": marked("triangular"),
    "poisson": "Poisson",
    "negative_binomial": marked("negative binomial"),
    "proved": marked("proved"),
    "conditional": marked("conditional"),
    "undecided": marked("undecided"),
    "confirmed": marked("confirmed"),
    "equivalent": marked("equivalent"),
    "close": marked("close"),
    "refuted": marked("refuted"),
    "undecidable": marked("undecidable"),
    "passed": marked("passed"),
    "failed": marked("failed"),
    "skipped": marked("skipped"),
}


def is_term(code: str) -> bool:
    return code in _TERMS


def term(code: str) -> str:
    return translated(_TERMS[code])


def scenario_label(label: str, labels: Collection[str]) -> str:
    """A label is the user's text, but for the word that we add to one of them to name a fitted scenario."""
    typed = label.removesuffix(" (fitted)")
    return words("{label} (fitted)", label=typed) if typed != label and typed in labels else label
