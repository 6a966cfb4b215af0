title: One case in a village
source: An example. Its values are illustrative.
time_unit: day
equations:
  S: -β*S*I/N
  I: β*S*I/N - γ*I
  R: γ*I
infected: [I]
