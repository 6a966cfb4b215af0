sweeps: {}
control:
  until: 50
  controls: {u1: [0, 0.6], u2: [0, 0.3]}  # rows of the table that become functions of time
  minimise: I + B1*u1^2 + B2*u2^2         # integrated over time
  # terminal: 10*I                        # added at the end time
  # at_most: {I: 60}                      # must hold at all times
  cost: B1*u1^2 + B2*u2^2                 # with effect, compares each set of controls
  effect: (1 - u1)*β*S*I                  # what is to be averted
