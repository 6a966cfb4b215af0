sweeps: {}
stochastic:
  runs: 5000
  seed: 1
  # until: 100        # by default, each run goes on until infection ends
  # population: 5000  # for a model in shares
