simulate: {until: 120}
sweeps: {}
fit:
  data: synthetic_cases.csv
  time: date
  start: 2020-03-01            # when the initial values hold
  observe:
    # The column "cases" counts a share of those who became infectious since the row before.
    cases: {incidence: E -> I, reporting: rho}
  likelihood: negative_binomial  # or normal, or poisson
  estimate: [beta, rho, I(0)]
