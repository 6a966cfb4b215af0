# Snakemake reads this by itself, through the link `profiles` beside the Snakefile.
cores: all
show-failed-logs: true
# The workflow takes a lock of its own, which a kill releases.
nolock: true
rerun-incomplete: true
# The default scheduler starts a linear-program solver between jobs that take a second each.
scheduler: greedy
