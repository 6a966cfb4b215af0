# This file is optional, and so is each key.
simulate: {until: 365}

# R0, its threshold and the equilibria against a parameter.
sweeps:
  vaccination: {vary: {nu: [0, 0.05]}, scenarios: [baseline]}

# Remove the # to see how sure the results are.
# uncertainty: {samples: 2000, spread: 0.2}
