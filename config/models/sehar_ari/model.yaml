title: SEHAR model of acute respiratory infection and asthma
source: Nurfadilah, Fardinah and Hikmah, Universitas Sulawesi Barat, system (1)
flows:
  - -> S: alpha
  - S -> E: beta*S*H
  - E -> H: gamma*E
  - E -> R: delta*E
  - H -> A: epsilon*H
  - H -> R: theta*H
  - S ->: mu*S
  - E ->: mu*E
  - H ->: (mu + psi)*H
  - A ->: (mu + omega)*A
  - R ->: mu*R
infected: [E, H]
