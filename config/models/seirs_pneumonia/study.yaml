# Our copy of the thesis lacks chapter IV, which has the parameter tables.
illustrative: [no_immigration, vaccination_50, vaccination_90]
simulate: {until: 300, points: 301}
sweeps:
  vaccination: {vary: {lambda: [0, 0.95]}}
