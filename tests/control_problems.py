"""Control problems, and the forward-backward sweep with adjoints derived by hand, which shares no code with ours."""

import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from zoo import Specimen

from epipipe import load_study

VACCINATED = Specimen(
    "S: -beta*S*I/1000 - u*S; I: beta*S*I/1000 - gamma*I; R: gamma*I + u*S",
    "I",
    "beta=0.5 gamma=0.2 u=0 S(0)=990 I(0)=10 R(0)=0",
)
DISTANCED = Specimen(
    "S: -(1 - u)*beta*S*I/1000; I: (1 - u)*beta*S*I/1000 - gamma*I; R: gamma*I", "I", VACCINATED.values
)
# Neilan and Lenhart (2010), An introduction to optimal control with an application in disease modeling.
SEIR = Specimen(
    "S: b*N - d*S - c*S*I - u*S; E: c*S*I - (e + d)*E; I: e*E - (g + a + d)*I; R: g*I - d*R + u*S",
    "E, I",
    "b=0.525 d=0.5 c=0.001 e=0.5 g=0.1 a=0.2 A=0.1 u=0 S(0)=1000 E(0)=100 I(0)=50 R(0)=15",
    extra="definitions:\n  N: S + E + I + R",
)
SEIR_GOAL = "until: 20, controls: {u: [0, 0.9]}, minimise: A*I + u^2"
TWO_CONTROLS = Specimen(
    "S: A - (1 - u1)*beta*S*I - mu*S; I: (1 - u1)*beta*S*I - (gamma + mu + u2)*I; R: (gamma + u2)*I - mu*R",
    "I",
    "A=10 beta=0.0005 gamma=0.1 mu=0.01 u1=0 u2=0 S(0)=950 I(0)=50 R(0)=0",
)
TWO_CONTROLS_GOAL = (
    "until: 50, controls: {u1: [0, 0.6], u2: [0, 0.3]}, minimise: I + 100*u1^2 + 400*u2^2,"
    " cost: 100*u1^2 + 400*u2^2, effect: (1 - u1)*beta*S*I"
)


@cache
def posed(specimen, goal, more="", claims=""):
    """The study, through the API. `goal` is the inside of the key `control`."""
    with tempfile.TemporaryDirectory() as folder:
        return load_study(specimen.write(folder, f"control: {{{goal}}}\n{more}", claims))


def problem_of(study):
    return study._results.problem("baseline")


@dataclass(frozen=True)
class Sweep:
    """Lenhart and Workman's method, with RK4. The last of the `rates` is the running cost."""

    rates: Callable
    adjoint_rates: Callable
    best: Callable
    start: tuple
    until: float
    controls: int = 1

    def solve(self, steps, tolerance=1e-7, share=0.5):
        """The objective, and the controls, states and adjoints at each time."""
        h, u = self.until / steps, np.zeros((steps + 1, self.controls))
        x, p = np.zeros((steps + 1, len(self.start) + 1)), np.zeros((steps + 1, len(self.start)))
        x[0, :-1] = self.start
        for _ in range(2000):
            between = (u[1:] + u[:-1]) / 2
            for i in range(steps):
                k1 = self.rates(x[i], u[i])
                k2 = self.rates(x[i] + h / 2 * k1, between[i])
                k3 = self.rates(x[i] + h / 2 * k2, between[i])
                x[i + 1] = x[i] + h / 6 * (k1 + 2 * k2 + 2 * k3 + self.rates(x[i] + h * k3, u[i + 1]))
            halfway = (x[1:] + x[:-1]) / 2
            for i in reversed(range(steps)):
                k1 = self.adjoint_rates(x[i + 1], u[i + 1], p[i + 1])
                k2 = self.adjoint_rates(halfway[i], between[i], p[i + 1] - h / 2 * k1)
                k3 = self.adjoint_rates(halfway[i], between[i], p[i + 1] - h / 2 * k2)
                p[i] = p[i + 1] - h / 6 * (k1 + 2 * k2 + 2 * k3 + self.adjoint_rates(x[i], u[i], p[i + 1] - h * k3))
            change = np.column_stack(self.best(x.T, p.T)) - u
            if np.abs(change).sum() <= tolerance * np.abs(u).sum():
                return x[-1, -1], u, x[:, :-1], p
            u = u + share * change
        raise AssertionError("the sweep did not converge")


def seir_sweep(most=0.9):
    b, d, c, e, g, a, weight = 0.525, 0.5, 0.001, 0.5, 0.1, 0.2, 0.1

    def rates(x, controls):
        (s, ex, i, r, _), u = x.tolist(), controls[0]
        births, cases = b * (s + ex + i + r), c * s * i
        return np.array(
            [
                births - d * s - cases - u * s,
                cases - (e + d) * ex,
                e * ex - (g + a + d) * i,
                g * i - d * r + u * s,
                weight * i + u * u,
            ]
        )

    def adjoint_rates(x, controls, p):
        (s, _, i, _, _), u, (ps, pe, pi, pr) = x.tolist(), controls[0], p.tolist()
        return np.array(
            [
                ps * (d + c * i + u - b) - pe * c * i - pr * u,
                -b * ps + (e + d) * pe - e * pi,
                -weight - b * ps + c * s * (ps - pe) + (g + a + d) * pi - g * pr,
                -b * ps + d * pr,
            ]
        )

    return Sweep(
        rates, adjoint_rates, lambda x, p: [np.clip(x[0] * (p[0] - p[3]) / 2, 0, most)], (1000, 100, 50, 15), 20
    )


def numerical_sweep(rates, low, high, start, until):
    """For a Hamiltonian that is quadratic in each control apart. Its derivatives come from complex steps."""
    count, controls = len(start), len(low)

    def hamiltonian(x, u, p):
        *flows, cost = rates(x, u)
        return cost + sum(adjoint * flow for adjoint, flow in zip(p, flows, strict=True))

    def adjoint_rates(x, u, p):
        return -hamiltonian(x[:, None] + 1e-30j * np.eye(count + 1, count), u, p).imag * 1e30

    def best(x, p):
        for unit, least, most in zip(np.eye(controls), low, high, strict=True):
            before, middle, after = (hamiltonian(x, step * unit, p) for step in (-1, 0, 1))
            yield np.clip((before - after) / (2 * (before - 2 * middle + after)), least, most)

    return Sweep(
        lambda x, u: np.array(rates(x, u)), adjoint_rates, lambda x, p: list(best(x, p)), start, until, controls
    )
