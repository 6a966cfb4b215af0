"""Models whose theorems are in the literature. Theorems hold for all values, so the values here mean nothing."""

import re

from zoo import Specimen


def model(equations, infected, total=""):
    compartments = [equation.split(":")[0].strip() for equation in equations.split(";")]
    taken = {*compartments, "exp", *(["N"] if total else [])}
    names = [name for name in dict.fromkeys(re.findall(r"[A-Za-z]\w*", equations)) if name not in taken]
    values = [*(f"{name}=0.3" for name in names), *(f"{name}(0)=0.15" for name in compartments)]
    return Specimen(equations, infected, " ".join(values), extra=f"definitions: {{N: {total}}}" if total else "")


MODELS = {
    "sir": model("S: A - b*S*I - mu*S; I: b*S*I - (g + mu)*I; R: g*I - mu*R", "I"),
    "seir": model("S: A - b*S*I - mu*S; E: b*S*I - (k + mu)*E; I: k*E - (g + mu + d)*I; R: g*I - mu*R", "E, I"),
    "saturated": model("S: A - b*S*I/(1 + a*I) - mu*S; I: b*S*I/(1 + a*I) - (g + mu)*I; R: g*I - mu*R", "I"),
    "beddington": model(
        "S: A - b*S*I/(1 + a*I + c*S) - mu*S; E: b*S*I/(1 + a*I + c*S) - (k + mu)*E; I: k*E - (g + mu)*I", "E, I"
    ),
    "crowley_martin": model(
        "S: A - b*S*V/((1 + a*V)*(1 + c*S)) - mu*S; I: b*S*V/((1 + a*V)*(1 + c*S)) - d*I; V: k*I - u*V", "I, V"
    ),
    "non_monotone": model(
        "S: A - b*S*I/(1 + a*I^2) - mu*S + w*R; I: b*S*I/(1 + a*I^2) - (g + mu)*I; R: g*I - (mu + w)*R", "I"
    ),
    "waning": model("S: A - b*S*I - mu*S + w*R; I: b*S*I - (g + mu + d)*I; R: g*I - (mu + w)*R", "I"),
    "waning_without_deaths": model("S: A - b*S*I - mu*S + w*R; I: b*S*I - (g + mu)*I; R: g*I - (mu + w)*R", "I"),
    "waning_saturated": model(
        "S: A - b*S*I/(1 + a*I) - mu*S + w*R; I: b*S*I/(1 + a*I) - (g + mu + d)*I; R: g*I - (mu + w)*R", "I"
    ),
    "waning_vaccinated": model(
        "S: (1 - p)*A - b*S*I - (mu + v)*S + w*R; I: b*S*I - (g + mu)*I; R: p*A + v*S + g*I - (mu + w)*R", "I"
    ),
    "waning_vaccinated_deaths": model(
        "S: A - b*S*I - (mu + v)*S + w*R; I: b*S*I - (g + mu + d)*I; R: v*S + g*I - (mu + w)*R", "I"
    ),
    "sis": model("S: A - b*S*I - mu*S + g*I; I: b*S*I - (g + mu + d)*I", "I"),
    "sis_standard": model("S: A - b*S*I/(S + I) - mu*S + g*I; I: b*S*I/(S + I) - (g + mu + d)*I", "I"),
    "closed_sirs": model("S: -b*S*I + w*R; I: b*S*I - g*I; R: g*I - w*R", "I"),
    "closed_sir": model("S: -b*S*I; I: b*S*I - g*I; R: g*I", "I"),
    "standard": model("S: A - b*S*I/N - mu*S; I: b*S*I/N - (g + mu)*I; R: g*I - mu*R", "I", "S + I + R"),
    "standard_deaths": model("S: A - b*S*I/N - mu*S; I: b*S*I/N - (g + mu + d)*I; R: g*I - mu*R", "I", "S + I + R"),
    "constant_size": model(
        "S: mu*N - b*S*I/N - mu*S; E: b*S*I/N - (k + mu)*E; I: k*E - (g + mu)*I; R: g*I - mu*R", "E, I", "S + E + I + R"
    ),
    "seirs": model(
        "S: A - b*S*I - mu*S + w*R; E: b*S*I - (k + mu)*E; I: k*E - (g + mu)*I; R: g*I - (mu + w)*R", "E, I"
    ),
    "relapse": model("S: A - b*S*I - mu*S; I: b*S*I + r*L - (g + mu)*I; L: g*I - (r + mu)*L", "I, L"),
    "water": model(
        "S: A - b*S*I - bw*S*W/(K + W) - mu*S; I: b*S*I + bw*S*W/(K + W) - (g + mu)*I; R: g*I - mu*R; W: xi*I - d*W",
        "I, W",
    ),
    "vector": model("S: A - b*S*Y - mu*S; I: b*S*Y - (g + mu)*I; X: B - bv*X*I - d*X; Y: bv*X*I - d*Y", "I, Y"),
    "dengue": model(
        "S: mu*N - b*S*Y/N - mu*S; I: b*S*Y/N - (g + mu)*I; R: g*I - mu*R; X: B - bv*X*I/N - d*X; Y: bv*X*I/N - d*Y",
        "I, Y",
        "S + I + R",
    ),
    "ross_macdonald": model("x: a*y*(1 - x) - r*x; y: b*x*(1 - y) - mu*y", "x, y"),
    "reduced": model("I: b*(N - I - R)*I - (g + mu)*I; R: g*I - mu*R", "I"),
    "total_has_equation": model("S: A - b*S*I/N - mu*S; I: b*S*I/N - (g + mu)*I; R: g*I - mu*R; N: A - mu*N", "I"),
    "svir": model(
        "S: A - b*S*I - (mu + v)*S + w*V; V: v*S - s*b*V*I - (mu + w)*V; I: b*S*I + s*b*V*I - (g + mu)*I; "
        "R: g*I - mu*R",
        "I",
    ),
    "svirs": model(
        "S: A - b*S*I - (mu + v)*S + w*V + z*R; V: v*S - (mu + w)*V; I: b*S*I - (g + mu)*I; R: g*I - (mu + z)*R", "I"
    ),
    "asymptomatic": model(
        "S: A - b*S*(I + q*J) - mu*S; E: b*S*(I + q*J) - (k + mu)*E; I: p*k*E - (g + mu)*I; "
        "J: (1 - p)*k*E - (h + mu)*J; H: c*I - (u + mu)*H; R: g*I + h*J - mu*R",
        "E, I, J, H",
    ),
    "fast_and_slow": model(
        "S: A - b*S*I - mu*S; E: (1 - p)*b*S*I + r*I - (k + mu)*E; I: p*b*S*I + k*E - (r + mu + d)*I", "E, I"
    ),
    "two_groups": model(
        "S1: A1 - S1*(b11*I1 + b12*I2) - mu*S1; I1: S1*(b11*I1 + b12*I2) - (g1 + mu)*I1; "
        "S2: A2 - S2*(b21*I1 + b22*I2) - mu*S2; I2: S2*(b21*I1 + b22*I2) - (g2 + mu)*I2",
        "I1, I2",
    ),
    "logistic": model("S: r*S*(1 - S/K) - b*S*I; I: b*S*I - (g + mu)*I; R: g*I - mu*R", "I"),
    "hiv": model("T: s - d*T + r*T*(1 - T/K) - b*T*V; I: b*T*V - a*I; V: n*a*I - c*V", "I, V"),
    "reinfection": model("S: A - b*S*I - mu*S; I: b*S*I + s*b*R*I - (g + mu)*I; R: g*I - s*b*R*I - mu*R", "I"),
    "saturated_treatment": model("S: A - b*S*I - mu*S; I: b*S*I - (g + mu)*I - c*I/(1 + a*I)", "I"),
    "hopf": model(
        "s: A - b*s*i*(1 + nu*i) - mu*s + rho*r; i: b*s*i*(1 + nu*i) - (g + mu)*i; r: g*i - (rho + mu)*r", "i"
    ),
    "survival_factor": model("S: A - b*S*I - mu*S; I: exp(-mu*tau)*b*S*I - (g + mu)*I", "I"),
    "strains": model("S: A - b1*S*I - b2*S*J - mu*S; I: b1*S*I - (g1 + mu)*I; J: b2*S*J - (g2 + mu)*J", "I, J"),
    "media": model("S: A - b*exp(-m*I)*S*I - mu*S; E: b*exp( - m*I)*S*I - (k + mu)*E; I: k*E - (g + mu)*I", "E, I"),
    "siqrs": model(
        "S: A - b*S*I - mu*S + w*R; I: b*S*I - (g + q + mu)*I; Q: q*I - (e + mu)*Q; R: g*I + e*Q - (mu + w)*R", "I"
    ),
}

FURTHER = {
    "cured_cells": model("T: A - d*T - b*T*V + r*I; I: b*T*V - (a + r)*I; V: k*I - u*V", "I, V"),
    "media_waning": model(
        "S: A - b*exp(-m*I)*S*I - mu*S + w*R; I: b*exp(-m*I)*S*I - (g + mu)*I; R: g*I - (mu + w)*R", "I"
    ),
    "water_waning": model(
        "S: A - b*S*W/(K + W) - mu*S + w*R; I: b*S*W/(K + W) - (g + mu)*I; R: g*I - (mu + w)*R; W: xi*I - d*W", "I, W"
    ),
    "infected_births": model("S: mu - b*S*I - mu*S - p*mu*I; I: b*S*I + p*mu*I - (g + mu)*I; R: g*I - mu*R", "I"),
    # These have cycles: Feng and Thieme (1995), d'Onofrio, Manfredi and Salinelli (2007), and Hethcote, Stech and
    # van den Driessche (1981).
    "quarantine": model(
        "S: A - b*S*I/(S + I + R) - mu*S; I: b*S*I/(S + I + R) - (q + mu)*I; Q: q*I - (e + mu)*Q; R: e*Q - mu*R", "I"
    ),
    "information": model("S: A - b*S*I - mu*S - v*M*S; I: b*S*I - (g + mu)*I; M: k*I - u*M", "I"),
    "staged_immunity": model(
        "S: A - b*S*I - mu*S + w*Z; I: b*S*I - (g + mu)*I; X: g*I - (w + mu)*X; Y: w*X - (w + mu)*Y; "
        "Z: w*Y - (w + mu)*Z",
        "I",
    ),
}
"""Kinds that the benchmark does not count."""
