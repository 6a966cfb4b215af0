# N is a constant in the thesis, and so a parameter here. Vaccinated newborns enter no compartment.
title: SEIRS model of pneumonia with vaccination and immigration
source: Wahyuni (2026), thesis, Universitas Lampung, chapter V
equations:
  S: alpha*N*(1 - lambda) + epsilon*R - (beta*I + lambda + mu)*S
  E: beta*I*S - (mu + gamma)*E
  I: gamma*E + m*N - (mu + sigma + delta)*I
  R: delta*I + lambda*S - (mu + epsilon)*R
infected: [E, I]
total: N
