"""The opening of a report: the answer in plain words."""

import re
from collections import Counter
from collections.abc import Iterator

from epipipe.model.names import listed
from epipipe.report.claims import claim_in_brief
from epipipe.report.document import (
    DAGGER,
    R0,
    Block,
    Bullets,
    Heading,
    Paragraph,
    Span,
    Table,
    Text,
    joined,
    name,
    near_one,
    number,
    say,
    spans,
    text,
)
from epipipe.report.outcome import R0_KINDS, VERDICTS, outcome_of
from epipipe.report.subject import ScenarioResults, Subject


def answer(subject: Subject) -> Iterator[Block]:
    yield Heading("The answer")
    rows: list[list[Text]] = []
    for scenario in subject.scenarios:
        outcome, result = outcome_of(scenario.result), scenario.result
        value = [near_one(result["r0"]), R0_KINDS.get(result["r0_kind"], "")]
        rows.append([scenario.named(), value, text(outcome.sentence)])
    yield Table(["Scenario", R0, "What happens"], rows, (0.22, 0.16, 0.62))
    if any(scenario.illustrative for scenario in subject.scenarios):
        yield Paragraph(
            [DAGGER, " marks illustrative values, which are not the source's, and results that rest on them."],
            is_aside=True,
        )
    for title, items in (("Thresholds", _thresholds(subject)), ("Findings about the model", _findings(subject))):
        if items:
            yield from (Heading(title, 2), Bullets(items))
    if subject.claims:
        counts = Counter(claim["verdict"] for claim in subject.claims)
        yield Heading("Claims", 2)
        tally = joined(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
        ending = " These did not hold as transcribed:" * bool(counts["refuted"])
        yield say("Of {} checked: {}." + ending, str(len(subject.claims)), tally)
        if counts["refuted"]:
            yield Bullets([claim_in_brief(subject, claim) for claim in subject.claims if claim["verdict"] == "refuted"])


def _where(subject: Subject, scenarios: list[ScenarioResults]) -> list[Span]:
    if len(scenarios) == len(subject.scenarios):
        return [DAGGER] * any(scenario.is_illustrative(False) for scenario in scenarios)
    more = [f"{len(scenarios) - 6} more"] * (len(scenarios) > 6)
    return text(" ({})", joined([*(scenario.named() for scenario in scenarios[:6]), *more]))


def _thresholds(subject: Subject) -> list[Text]:
    found: dict[tuple[str, str, str], list[ScenarioResults]] = {}
    for scenario in subject.scenarios:
        for sweep in scenario.sweeps.values():
            backward = {point["value"] for point in sweep["points"] if point.get("direction") == "backward"}
            events = [("backward" if value in backward else "r0", value) for value in sweep["thresholds"]]
            events += [
                (point["type"], point["value"]) for point in sweep["points"] if point["type"] in ("fold", "hopf")
            ]
            for kind, value in events:
                found.setdefault((kind, sweep["parameters"][0], f"{value:.9g}"), []).append(scenario)
    sentences = {
        "r0": "R0 = 1 at {} = {}{}.",
        "backward": (
            "R0 = 1 at {} = {}{}. The bifurcation is backward, so bringing R0 below 1 may not end the epidemic."
        ),
        "fold": "Two equilibria meet and vanish at {} = {}{}.",
        "hopf": "Oscillations begin or end (a Hopf point) at {} = {}{}.",
    }
    items = [
        text(sentences[kind], name(key), number(float(value)), _where(subject, where))
        for (kind, key, value), where in found.items()
    ]
    return [*items[:20], *["More are under Sweeps and in summary.csv."] * (len(items) > 20)]


def _findings(subject: Subject) -> list[Text]:
    found: dict[tuple[str, ...], list[ScenarioResults]] = {}
    for scenario in subject.scenarios:
        items = [*scenario.result["findings"], *(scenario.fit or {}).get("warnings", ())]
        if negative := scenario.simulation["negative"]:
            items.append({"message": f"In the simulation, {listed(negative)} went negative.", "formulas": negative})
        if scenario.result.get("r0_formula_holds") is False:
            items.append({"message": "The general formula for R0 does not hold here. R0 was computed without it."})
        for item in items:
            found.setdefault((item["message"], *item.get("formulas", ())), []).append(scenario)
    return [
        [*_typeset(subject, *key), *(_where(subject, where) if len(where) < len(subject.scenarios) else [])]
        for key, where in found.items()
    ]


def _typeset(subject: Subject, message: str, *formulas: str) -> list[Span]:
    """A compartment called A or a stays text, since it cannot be told from the article."""
    known = sorted(set(formulas) - {"a", "A", "in"}, key=lambda formula: (-len(formula), formula))
    parts = re.split(rf"(?<!\w)({'|'.join(map(re.escape, [*known, 'R0']))})(?!\w)", message)
    typeset = {"R0": [R0]} | {formula: spans(subject.math.inline(formula)) for formula in known}
    return [span for index, part in enumerate(parts) for span in (typeset[part] if index % 2 else [part])]
