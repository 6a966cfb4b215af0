title: Optimal prevention and treatment in an SIR model
source: An example. Its values are illustrative.
time_unit: day
equations:
  S: Λ - (1 - u1)*β*S*I - μ*S
  I: (1 - u1)*β*S*I - (γ + μ + u2)*I
  R: (γ + u2)*I - μ*R
infected: [I]
