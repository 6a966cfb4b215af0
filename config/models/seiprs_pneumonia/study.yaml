simulate: {until: 30, points: 301}
sweeps:
  transmission: {vary: {beta: [0, 8]}}
  vaccination_and_treatment: {vary: {alpha: [0, 1], xi: [0, 5]}, scenarios: [persists]}
# The paper gives no ranges. A fifth either way is our choice.
uncertainty: {samples: 2000, spread: 0.2, sobol_samples: 1024, scenarios: [persists]}
