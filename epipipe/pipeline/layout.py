"""Where everything is in a project. The rules, the plan and the stages all take their paths from here."""

from pathlib import Path

CONFIG = Path("config/config.yaml")
MODELS = Path("config/models")
RESULTS = Path("results")
EXPECTED = RESULTS / "expected"
LEDGER = RESULTS / ".ledger"
CUT_SHORT = RESULTS / ".cut_short"
STATE = Path(".epipipe")
RUN_LOG = Path("logs/snakemake.log")

SUMMARY = "results/summary.csv"
INDEX = "results/index.html"

MODEL = "results/{study}/model.json"
ANALYSIS = "results/{study}/analysis.json"
OPTIMALITY = "results/{study}/optimality.json"
CLAIMS = "results/{study}/claims.csv"
VERDICTS = "results/{study}/claims.json"
REPORT_HTML = "results/{study}/report.html"
REPORT_TEX = "results/{study}/report.tex"
REPORT_DOCX = "results/{study}/report.docx"
STUDY_FIGURES = "results/{study}/figures"
CLAIMS_HOLD = "results/{study}/.claims_hold"
REJECTED = ".epipipe/rejected/{study}"

SCENARIO = "results/{study}/{scenario}/scenario.json"
RESULT = "results/{study}/{scenario}/result.json"
TRAJECTORY = "results/{study}/{scenario}/trajectory.csv"
DERIVED = "results/{study}/{scenario}/derived.csv"
SIMULATION = "results/{study}/{scenario}/simulation.json"
UNCERTAINTY = "results/{study}/{scenario}/uncertainty.json"
SAMPLE_CHUNK = "results/{study}/{scenario}/chunks/samples.{chunk}.npz"
FIT = "results/{study}/{scenario}/fit.json"
OPTIMUM = "results/{study}/{scenario}/optimum.json"
CONTROL = "results/{study}/{scenario}/control.json"
CONTROL_TABLE = "results/{study}/{scenario}/control.csv"
WITHOUT_CONTROL = "results/{study}/{scenario}/without_control.csv"
CHAIN = "results/{study}/{scenario}/chain.json"
RUN_CHUNK = "results/{study}/{scenario}/chunks/runs.{chunk}.npz"
STOCHASTIC = "results/{study}/{scenario}/stochastic.json"
RUN_BANDS = "results/{study}/{scenario}/stochastic_bands.csv"
RUN_PATHS = "results/{study}/{scenario}/stochastic_paths.csv"
FIGURES = "results/{study}/{scenario}/figures"

SWEEP = "results/{study}/{scenario}/sweeps/{sweep}.json"
SWEEP_TABLE = "results/{study}/{scenario}/sweeps/{sweep}.csv"
SWEEP_TRAJECTORIES = "results/{study}/{scenario}/sweeps/{sweep}.trajectories.json"
SWEEP_CHUNK = "results/{study}/{scenario}/chunks/sweep.{sweep}.{chunk}.npz"

RESERVED_STUDIES = ("expected", "figures", "summary.csv", "index.html")
