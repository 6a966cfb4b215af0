# Of the initial values, the paper prints only I(0).
illustrative: [S(0), E(0), Q(0), R(0)]
simulate: {until: 5000, points: 5001}
sweeps:
  vaccination: {vary: {xi: [0, 1]}}
