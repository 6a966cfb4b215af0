"""What summary.csv must hold, checked with pandera before it is written."""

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
STATUSES = ["ok", "failed", "invalid input", "not run"]


def check_summary(rows: list[dict[str, Any]]) -> None:
    columns = {"study": pa.Column(str), "status": pa.Column(str, pa.Check.isin(STATUSES))}
    for name in ("r0", "endemic_equilibria", "stable_endemic_equilibria"):
        columns[name] = pa.Column(float, pa.Check.in_range(0, 1e308), nullable=True, coerce=True)
    pa.DataFrameSchema(columns, unique=["study", "scenario"]).validate(pd.DataFrame(rows), lazy=True)
