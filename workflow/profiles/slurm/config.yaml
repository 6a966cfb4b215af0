# epipipe run --workflow-profile slurm
# Add your site's values with --default-resources slurm_partition=NAME slurm_account=NAME
executor: slurm
jobs: 100
latency-wait: 60
nolock: true
rerun-incomplete: true
show-failed-logs: true
# Most jobs take a second or two, so several share one submission. Chunks and fits go alone.
groups:
  evaluate_scenario: scenario
  simulate_scenario: scenario
  sweep_trajectories: trajectories
  draw_scenario: figures
  draw_study: figures
group-components:
  scenario: 4
  trajectories: 4
  figures: 4
