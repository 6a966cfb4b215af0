"""The page over all studies."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from epipipe.report.document import (
    DAGGER,
    R0,
    Block,
    Bullets,
    Document,
    Heading,
    Link,
    Paragraph,
    Styled,
    Table,
    Text,
    joined,
    near_one,
    say,
)
from epipipe.report.outcome import R0_KINDS, VERDICTS, outcome_of


def project_index(studies: Mapping[str, Mapping[str, Any]]) -> Document:
    blocks = [block for name, study in studies.items() for block in _study(name, study)]
    if any(
        DAGGER in row[0]
        for block in blocks
        if isinstance(block, Table)
        for row in block.rows
        if isinstance(row[0], list)
    ):
        blocks.append(
            Paragraph(
                [DAGGER, " marks a scenario with illustrative values, which are not the source's."], is_aside=True
            )
        )
    return Document("All studies", "", blocks, [Link("summary.csv", "summary.csv")])


def _study(name: str, study: Mapping[str, Any]) -> Iterator[Block]:
    yield Heading(study["title"])
    if study.get("faults"):
        yield say(
            "{} The study's files have faults, so it was not run. Any results in its folder are from earlier files.",
            Styled("not run", "refuted"),
        )
        yield Bullets(study["faults"][:20])
        return
    rows: list[list[Text]] = []
    for scenario, result in study["results"].items():
        is_closed = result and any(item["code"] == "disease_free_not_unique" for item in result["findings"])
        is_marked = any(is_closed or not row.endswith("(0)") for row in study["illustrative"][scenario])
        label: Text = [study["labels"][scenario], *[DAGGER] * is_marked]
        value: Text = [near_one(result["r0"]), R0_KINDS.get(result["r0_kind"], "")] if result else "–"
        rows.append([label, value, outcome_of(result).short if result else Styled("failed", "refuted")])
    yield Table(["Scenario", R0, "Outcome"], rows, (0.35, 0.25, 0.4))
    counts = Counter(claim["verdict"] for claim in (study["verdicts"] or {}).get("claims", ()))
    if counts:
        yield say(
            "Claims: {}.",
            joined(Styled(f"{counts[verdict]} {verdict}", verdict) for verdict in VERDICTS if counts[verdict]),
        )
    yield Paragraph(
        Link("Read the report", f"{name}/report.html")
        if study["has_report"]
        else "A job failed, so there is no report. The run's messages say why."
    )
