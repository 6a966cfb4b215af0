r0_formula: {quantity: R0, stated: beta*alpha*gamma/(mu*(mu + gamma + delta)*(mu + psi + theta + epsilon)), where: section 4.4}
s0_formula: {quantity: disease_free.S, stated: alpha/mu, where: section 4.3}
endemic_s_formula: {quantity: endemic.S, stated: ((mu + gamma + delta)*(mu + psi + theta + epsilon) - (mu + gamma + delta)*(mu + psi + theta + epsilon) + gamma*beta*alpha)/(beta*gamma), where: section 4.3, note: "This line looks damaged by text extraction, so the fault may be in our copy alone."}
endemic_e_formula: {quantity: endemic.E, stated: ((mu + gamma + delta)*(mu + psi + theta + epsilon) + gamma*beta*alpha)/(gamma*beta*(mu + gamma + delta)), where: section 4.3, note: "This line looks damaged by text extraction, so the fault may be in our copy alone."}
endemic_h_formula: {quantity: endemic.H, stated: (-mu*(mu + gamma + delta)*(mu + psi + theta + epsilon) + gamma*beta*alpha)/(beta*(mu + gamma + delta)*(mu + psi + theta + epsilon)), where: section 4.3}
endemic_a_formula: {quantity: endemic.A, stated: epsilon*(-mu*(mu + gamma + delta)*(mu + psi + theta + epsilon) + gamma*beta*alpha)/(beta*(mu + gamma + delta)*(mu + psi + theta + epsilon)*(mu + omega)), where: section 4.3}
endemic_r_formula: {quantity: endemic.R, stated: ((-mu*(mu + gamma + delta)*(mu + psi + theta + epsilon) + gamma*beta*alpha) + delta*(mu + gamma + delta))/(beta*gamma*(mu + gamma + delta)*(mu + psi + theta + epsilon)*mu), where: section 4.3, note: "This line looks damaged by text extraction, so the fault may be in our copy alone."}
endemic_s_by_r0: {quantity: endemic.S, stated: alpha/(mu*R0), where: section 4.5}
endemic_h_by_r0: {quantity: endemic.H, stated: mu*(R0 - 1)/beta, where: section 4.5}
r0_dies_out: {scenario: dies_out, quantity: R0, stated: 0.0234, where: section 4.6.1, note: The paper prints no parameter values.}
r0_persists: {scenario: persists, quantity: R0, stated: 1.6800, where: section 4.6.2, note: The paper prints no parameter values.}
disease_free_local: {quantity: disease_free.stability, stated: stable, when: R0 < 1, where: Routh–Hurwitz table, note: "The wording is ours, for what the table tests."}
endemic_local: {quantity: endemic.stability, stated: stable, when: R0 > 1, where: Routh–Hurwitz table, note: "The wording is ours, for what the table tests."}
