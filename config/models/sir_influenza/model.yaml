title: SIR model of influenza with imperfect vaccination and lasting immunity
source: Aulia, Kharis and Supriyono (2016), Universitas Negeri Semarang, system (1)
time_unit: day
definitions:
  N: S + I + R
equations:
  S: A - beta*(p + (1 - p)*q)*S*I/N - (1 - p)*(1 - q)*S - mu*S
  I: beta*(p + (1 - p)*q)*S*I/N - (mu + gamma)*I - alpha*I
  R: (1 - p)*(1 - q)*S + alpha*I - mu*R
infected: [I]
