# The paper counts E and I as infected. Adding Q changes the size of F and V, but not R0.
# It uses two forms of phi: varphi is its φ, and phi is its ϕ.
title: SEIQR model of COVID-19 with quarantine and vaccination
source: Trisminingsih, Susyanto and Megawati, Universitas Gadjah Mada, system (2.1)
time_unit: day
equations:
  S: Lambda + rho*R + varphi*Q - beta1*S*E - beta2*S*I - mu*S - xi*S
  E: beta1*S*E - mu*E - gamma*E - eta*E
  I: beta2*S*I + gamma*E - (mu + delta)*I - phi*I - alpha*I
  Q: eta*E + phi*I - varphi*Q - (mu + delta)*Q - tau*Q
  R: tau*Q + alpha*I - rho*R - mu*R + xi*S
infected: [E, I, Q]
