r0_formula: {quantity: R0, stated: beta*S*gamma/((mu + gamma)*(mu + sigma + delta)), where: conclusion 4}
s0_formula: {quantity: disease_free.S, stated: alpha*N*(1 - lambda)*(mu + epsilon)/(mu*(lambda + mu + epsilon)), where: conclusion 2}
immune_formula: {quantity: disease_free.R, stated: lambda*alpha*N*(1 - lambda)/(mu*(lambda + mu + epsilon)), where: conclusion 2}
endemic_s_formula: {quantity: endemic.S, stated: (alpha*N*(1 - lambda)*(mu + epsilon) + epsilon*delta*I)/((mu + epsilon)*(beta*I + lambda + mu) - epsilon*lambda), where: conclusion 3}
endemic_e_formula: {quantity: endemic.E, stated: m*N*(mu + gamma)/((mu + sigma + delta)*(mu + gamma) - gamma*beta*S), where: conclusion 3}
endemic_i_formula: {quantity: endemic.I, stated: beta*I*S/(mu + gamma), where: conclusion 3}
endemic_r_formula: {quantity: endemic.R, stated: (delta*I + lambda*S)/(mu + epsilon), where: conclusion 3}
r0_no_immigration: {scenario: no_immigration, quantity: R0, stated: 0.361, where: conclusion 5, note: Our copy lacks the parameter tables.}
r0_vaccination_50: {scenario: vaccination_50, quantity: R0, stated: 1.192, where: conclusion 5, note: Our copy lacks the parameter tables.}
r0_vaccination_90: {scenario: vaccination_90, quantity: R0, stated: 0.394, where: conclusion 5, note: Our copy lacks the parameter tables.}
