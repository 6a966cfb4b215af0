# Formulas (2.4) to (2.8) use symbols that the paper does not define, so they are not checked.
s0_formula: {quantity: disease_free.S, stated: Lambda/(mu + xi) + rho*xi*Lambda/((mu + xi)*(mu*rho + xi*mu + mu^2)), where: Theorem 2.3}
immune_formula: {quantity: disease_free.R, stated: xi*Lambda/(mu*rho + xi*mu + mu^2), where: Theorem 2.3}
r0e_formula: {quantity: "R0[E]", stated: beta1*S/(mu + gamma + eta), where: section 2.3}
r0i_formula: {quantity: "R0[I]", stated: beta2*S/(mu + delta + phi + alpha), where: section 2.3}
endemic_s_formula: {quantity: endemic.S, stated: (mu + gamma + eta)/beta1, where: equation (2.3)}
sign_e_beta1: {quantity: "sensitivity(beta1, R0[E])", stated: positive, where: Table 2}
sign_e_Lambda: {quantity: "sensitivity(Lambda, R0[E])", stated: positive, where: Table 2}
sign_e_gamma: {quantity: "sensitivity(gamma, R0[E])", stated: negative, where: Table 2}
sign_e_eta: {quantity: "sensitivity(eta, R0[E])", stated: negative, where: Table 2}
sign_e_rho: {quantity: "sensitivity(rho, R0[E])", stated: positive, where: Table 2}
sign_e_xi: {quantity: "sensitivity(xi, R0[E])", stated: negative, where: Table 2}
sign_e_mu: {quantity: "sensitivity(mu, R0[E])", stated: negative, where: Table 2}
sign_i_beta2: {quantity: "sensitivity(beta2, R0[I])", stated: positive, where: Table 3}
sign_i_Lambda: {quantity: "sensitivity(Lambda, R0[I])", stated: positive, where: Table 3}
sign_i_delta: {quantity: "sensitivity(delta, R0[I])", stated: negative, where: Table 3}
sign_i_phi: {quantity: "sensitivity(phi, R0[I])", stated: negative, where: Table 3}
sign_i_alpha: {quantity: "sensitivity(alpha, R0[I])", stated: negative, where: Table 3}
sign_i_rho: {quantity: "sensitivity(rho, R0[I])", stated: positive, where: Table 3}
sign_i_xi: {quantity: "sensitivity(xi, R0[I])", stated: negative, where: Table 3}
sign_i_mu: {quantity: "sensitivity(mu, R0[I])", stated: negative, where: Table 3}
r0e: {scenario: baseline, quantity: "R0[E]", stated: 1.841363064, where: Figure 2}
r0i: {scenario: baseline, quantity: "R0[I]", stated: 1.669583502, where: Figure 2}
endemic_s: {scenario: baseline, quantity: endemic.S, stated: 9.273125000e6, where: Figure 2}
endemic_e: {scenario: baseline, quantity: endemic.E, stated: 471979.0086, where: Figure 2}
endemic_i: {scenario: baseline, quantity: endemic.I, stated: 1.252380012e6, where: Figure 2}
endemic_q: {scenario: baseline, quantity: endemic.Q, stated: 314224.2886, where: Figure 2}
endemic_r: {scenario: baseline, quantity: endemic.R, stated: 4.177046589e6, where: Figure 2}
endemic_stable: {scenario: baseline, quantity: endemic.stability, stated: stable, where: Figure 2}
threshold_e: {scenario: baseline, quantity: "threshold(xi, R0[E])", stated: 0.23, where: Figure 5}
threshold_i: {scenario: baseline, quantity: "threshold(xi, R0[I])", stated: 0.17, where: Figure 8}
endemic_at_20: {scenario: vaccine_20, quantity: endemic.count, stated: 1, where: Figure 7}
r0i_at_23: {scenario: vaccine_23, quantity: "R0[I]", stated: 0.90, where: Figure 8}
ends_at_23: {scenario: vaccine_23, quantity: disease_free.stability, stated: stable, where: Figure 6}
