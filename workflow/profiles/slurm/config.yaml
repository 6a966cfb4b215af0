# epipipe run --workflow-profile slurm
# Add your site's values with --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
latency-wait: 60
nolock: true
rerun-incomplete: true
show-failed-logs: true
# No jobs are grouped, since Snakemake deletes the outputs of a whole group when one of its jobs fails.
