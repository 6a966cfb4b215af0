"""What summary.csv and claims.csv must hold, checked with pandera before they are written."""

from typing import Any

import pandas as pd
import pandera.pandas as pa

SUMMARY_COLUMNS = [
    "study",
    "scenario",
    "label",
    "status",
    "r0",
    "r0_kind",
    "outcome",
    "disease_free_stability",
    "endemic_equilibria",
    "stable_endemic_equilibria",
    "equilibria_complete",
    "thresholds",
    "peaks",
    "findings",
    "illustrative",
]


def check_summary(rows: list[dict[str, Any]]) -> None:
    columns = {"study": pa.Column(str), "status": pa.Column(str, pa.Check.isin(["ok", "failed", "invalid input"]))}
    for name in ("r0", "endemic_equilibria", "stable_endemic_equilibria"):
        columns[name] = pa.Column(float, pa.Check.in_range(0, 1e308), nullable=True, coerce=True)
    pa.DataFrameSchema(columns, unique=["study", "scenario"]).validate(pd.DataFrame(rows), lazy=True)


def check_claims(rows: list[dict[str, Any]]) -> None:
    columns = {
        "id": pa.Column(str, unique=True),
        "verdict": pa.Column(str, pa.Check.isin(["confirmed", "close", "refuted", "undecidable"])),
        "explanation": pa.Column(str, pa.Check.not_equal_to("")),
    }
    has_answer = pa.Check(lambda frame: (frame["verdict"] != "refuted") | (frame["computed"] != ""))
    pa.DataFrameSchema(columns, has_answer).validate(pd.DataFrame(rows), lazy=True)
