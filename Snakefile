from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/analyze.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/uncertainty.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/control.smk"
include: "workflow/rules/stochastic.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/audit.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/check.smk"


rule all:
    """Every result of every study."""
    default_target: True
    input:
        project.results(),


# Validates the studies, writes each job's key, and deletes the results that no longer hold.
project.prepare()
