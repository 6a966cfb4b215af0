# Type the equations as your paper prints them. βSI/N works too, as does pasted LaTeX, Word or code.
title: SIR model with births, deaths and vaccination
source: An example. Its values are made up.
time_unit: day

# Names for parts that recur.
definitions:
  N: S + I + R

# Every other name must be a row of parameters.csv.
equations:
  dS/dt: Lambda - beta*S*I/N - (mu + nu)*S
  dI/dt: beta*S*I/N - (gamma + mu)*I
  dR/dt: gamma*I + nu*S - mu*R

# The compartments that carry the infection. R0 is derived from their equations.
infected: [I]
