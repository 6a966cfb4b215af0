title: SEIR model fitted to synthetic case reports
source: An example. Its data are synthetic, and describe no real outbreak.
time_unit: day
definitions:
  N: S + E + I + R
flows:
  - S -> E: beta*S*I/N
  - E -> I: sigma*E
  - I -> R: gamma*I
infected: [E, I]
