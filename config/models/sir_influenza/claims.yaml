r0_formula: {quantity: R0, stated: beta*mu*(p + (1 - p)*q)/(((1 - p)*(1 - q) + mu)*(alpha + mu + gamma)), where: Theorem 1}
n0_formula: {quantity: disease_free.N, stated: A/mu, where: Theorem 1}
immune_formula: {quantity: disease_free.R, stated: (1 - p)*(1 - q)*A/(mu*((1 - p)*(1 - q) + mu)), where: Theorem 1}
never_endemic: {quantity: endemic.count, stated: 0, where: Theorem 1, note: The theorem says that no endemic equilibrium exists.}
r0_good: {scenario: good_vaccine, quantity: R0, stated: 0.179298, where: Table 3}
population_good: {scenario: good_vaccine, quantity: disease_free.N, stated: 119.9976, where: Table 3}
immune_good: {scenario: good_vaccine, quantity: disease_free.R, stated: 110.5487, where: Table 3, note: "The text implies q = 0.35, and the table has 0.25."}
stable_good: {scenario: good_vaccine, quantity: disease_free.stability, stated: stable, where: Table 3}
r0_weak: {scenario: weak_vaccine, quantity: R0, stated: 1.40721, where: Table 4}
population_weak: {scenario: weak_vaccine, quantity: disease_free.N, stated: 11.99976, where: Table 4}
immune_weak: {scenario: weak_vaccine, quantity: disease_free.R, stated: 0.67921, where: Table 4}
unstable_weak: {scenario: weak_vaccine, quantity: disease_free.stability, stated: unstable, where: Table 4}
not_endemic_weak: {scenario: weak_vaccine, quantity: endemic.count, stated: 0, where: Table 4}
