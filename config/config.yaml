# Settings for the whole project. Every key is optional, and the values shown are the defaults.

# Run only some of the folders in config/models:
# studies: [first_study, second_study]

# Seconds of CPU time after which a step is given up. The report says so, and every number is still computed.
budgets:
  symbolic: 20
  sweep: 90

# The reports need PNG and PDF. Add svg if you want that too.
figure_formats: [png, pdf]

# With true, a refuted claim fails the run. Use it to check a draft in CI.
fail_on_refuted: false

# The most ensemble members or grid points in one job. Results do not depend on it.
chunk_size: 100000
