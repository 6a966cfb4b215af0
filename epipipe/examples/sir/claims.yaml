# What a paper or your draft states. Each claim gets a verdict. This file is optional.
r0_formula: {quantity: R0, stated: beta*mu/((mu + nu)*(gamma + mu))}
r0_baseline: {quantity: R0, stated: 2.94, scenario: baseline}
# This one is wrong on purpose: it forgets the deaths of the infected.
endemic_s: {quantity: endemic.S, stated: gamma*N/beta, note: Wrong on purpose.}
