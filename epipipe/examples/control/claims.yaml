# λ1, λ2 and λ3 are the adjoints in the order of the equations. λ_S, λ_I and λ_R work too.
adjoint_of_S:
  quantity: adjoint.S
  stated: (λ1 - λ2)*(1 - u1)*β*I + μ*λ1
best_treatment:
  quantity: control.u2
  stated: min(0.3, max(0, (λ2 - λ3)*I/(2*B2)))
least_cost:
  quantity: control.objective
  scenario: baseline
  stated: 2009.1
