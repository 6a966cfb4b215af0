# The paper prints no parameter values.
illustrative: [dies_out, persists]
simulate: {until: 150, points: 301}
sweeps:
  transmission: {vary: {beta: [0, 0.5]}}
