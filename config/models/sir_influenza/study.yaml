# The paper prints no initial values.
illustrative: [S(0), I(0), R(0)]
simulate: {until: 400, points: 401}
sweeps:
  vaccine_failure: {vary: {q: [0, 1]}}
  coverage_and_failure: {vary: {p: [0, 1], q: [0, 1]}, scenarios: [weak_vaccine]}
# The paper gives no ranges. These are our choice.
uncertainty:
  samples: 2000
  spread: 0.2
  ranges:
    beta: {distribution: log_uniform, low: 0.25, high: 1}
  sobol_samples: 1024
  scenarios: [weak_vaccine]
