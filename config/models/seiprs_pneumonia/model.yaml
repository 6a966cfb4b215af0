# The equations are as printed, faults included. The paper writes the vaccinated share as both a and alpha.
title: SEIPRS model of pneumonia with vaccination and treatment
source: Beta, Mokoginta and Nadiyah (2022), Universitas Negeri Gorontalo, system (2)
equations:
  s: psi*(1 - alpha) + k*r - (beta*i + mu)*s
  e: beta*i*s - (omega + gamma + mu)*e
  i: gamma*e - (xi + mu + rho)*i + (1 - theta)*sigma*p
  p: xi*i - ((1 - theta)*sigma + sigma*theta + mu)*p
  r: alpha*omega*e + sigma*theta*p + psi*alpha - (mu + k)*r
infected: [e, i, p]
total: 1
