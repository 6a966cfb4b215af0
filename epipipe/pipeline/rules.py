"""What each rule runs and writes. workflow/rules declares the same rules to Snakemake."""

from typing import NamedTuple

from epipipe.pipeline import layout


class Rule(NamedTuple):
    """`stage` is a module of epipipe.stages, with a function named after the rule. `target` asks for it."""

    stage: str
    target: str
    outputs: tuple[str, ...]


RULES = {
    "reject_study": Rule("ingest", "ingest", (layout.REJECTED,)),
    "ingest_model": Rule("ingest", "ingest", (layout.MODEL,)),
    "ingest_scenario": Rule("ingest", "ingest", (layout.SCENARIO,)),
    "analyze_model": Rule("analyze", "analyze", (layout.ANALYSIS,)),
    "evaluate_scenario": Rule("evaluate", "analyze", (layout.RESULT,)),
    "simulate_scenario": Rule("simulate", "simulate", (layout.TRAJECTORY, layout.DERIVED, layout.SIMULATION)),
    "sweep_chunk": Rule("sweep", "", (layout.SWEEP_CHUNK,)),
    "sweep_parameters": Rule("sweep", "sweep", (layout.SWEEP, layout.SWEEP_TABLE)),
    "sweep_trajectories": Rule("family", "sweep", (layout.SWEEP_TRAJECTORIES,)),
    "sample_chunk": Rule("uncertainty", "", (layout.SAMPLE_CHUNK,)),
    "summarize_samples": Rule("uncertainty", "uncertainty", (layout.UNCERTAINTY,)),
    "fit_data": Rule("fit", "fit", (layout.FIT,)),
    "draw_scenario": Rule("figures", "figures", (layout.FIGURES,)),
    "draw_study": Rule("figures", "figures", (layout.STUDY_FIGURES,)),
    "audit_claims": Rule("audit", "audit", (layout.CLAIMS, layout.VERDICTS)),
    "enforce_claims": Rule("audit", "audit", (layout.CLAIMS_HOLD,)),
    "write_report": Rule("report", "report", (layout.REPORT_HTML, layout.REPORT_TEX)),
    "write_summary": Rule("summary", "report", (layout.SUMMARY,)),
    "write_index": Rule("index", "report", (layout.INDEX,)),
}
