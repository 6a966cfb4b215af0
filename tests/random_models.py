"""Seeded random models as lists of flows, with what is true of each worked out without the product."""

import math
import random
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy.integrate import odeint
from scipy.linalg import expm
from zoo import Specimen

PERIOD = 4


class Flow(NamedTuple):
    source: str
    target: str
    rate: str
    is_infection: bool = False


class RandomModel:
    """`traits` names what was drawn, so that a run can say what it covered."""

    def __init__(self, seed):
        self.draw = draw = random.Random(seed)
        self.values, self.flows, self.traits = {}, [], set()
        self.stages = [f"I{index}" for index in range(draw.choice([1, 1, 2, 2, 3]))]
        self.infected, self.hosts = list(self.stages), ["S", *self.stages, "R"]
        self.others = {}
        self.population = draw.choice(["open", "open", "closed", "constant", "no births or deaths"])
        self.traits.add(self.population)
        self.has_seasons = self.has("seasons", 0.12)
        self.add_course()
        self.add_vaccination()
        self.add_demography()
        self.add_infection()
        self.names = [*self.hosts, *self.others]
        self.initial = dict.fromkeys(self.hosts, 0) | {"S": 97, self.stages[0]: 3} | self.others

    def has(self, trait, chance):
        is_drawn = self.draw.random() < chance
        if is_drawn:
            self.traits.add(trait)
        return is_drawn

    def parameter(self, low, high, may_be_zero=False):
        name = f"p{len(self.values)}"
        is_zero = may_be_zero and self.has("zero rate", 0.25)
        self.values[name] = 0 if is_zero else float(f"{self.draw.uniform(low, high):.3g}")
        return name

    def flow(self, source, target, rate, is_infection=False):
        self.flows.append(Flow(source, target, rate, is_infection))

    def add_course(self):
        first, last = self.stages[0], self.stages[-1]
        for source, target in zip(self.stages, [*self.stages[1:], "R"], strict=True):
            rate = f"{self.parameter(0.2, 0.9)}*{source}"
            if target != "R" and self.has("a share recovers", 0.3):
                share = self.parameter(0.1, 0.9)
                self.flow(source, "R", f"(1 - {share})*{rate}")
                rate = f"{share}*{rate}"
            self.flow(source, target, rate)
        if self.has("limited treatment", 0.2):
            beds = self.parameter(1, 9, may_be_zero=True)
            self.flow(last, "R", f"{self.parameter(0.1, 0.5)}*{beds}/({beds} + {last})*{last}")
        if self.has("relapse", 0.25):
            self.hosts.append("L")
            self.infected.append("L")
            self.flow(last, "L", f"{self.parameter(0.1, 0.5)}*{last}")
            self.flow("L", first, f"{self.parameter(0.1, 0.5, may_be_zero=True)}*L")
            self.flow("L", "R", f"{self.parameter(0.1, 0.5)}*L")
        if first != last and self.has("moved by awareness", 0.25):
            self.others["M"] = 1
            self.flow("", "M", self.parameter(0.5, 2))
            self.flow("M", "", f"{self.parameter(0.3, 1)}*M")
            self.flow(first, last, f"{self.parameter(0.05, 0.3)}*M*{first}")
        if self.has("waning", 0.5):
            self.flow("R", "S", f"{self.parameter(0.05, 0.3, may_be_zero=True)}*R")

    def add_vaccination(self):
        if self.has("vaccination", 0.3):
            self.hosts.append("V")
            is_seasonal = self.has_seasons and self.has("seasonal vaccination", 0.6)
            season = f"*(1 - cos(2*pi*t/{PERIOD}))" if is_seasonal else ""
            self.flow("S", "V", f"{self.parameter(0.05, 0.3, may_be_zero=True)}{season}*S")
            self.flow("V", "S", f"{self.parameter(0.05, 0.3)}*V")

    def add_demography(self):
        self.total = f"({' + '.join(self.hosts)})"
        if self.population == "closed":
            return
        self.values["mu"] = 0 if self.population == "no births or deaths" else self.draw.choice([0.05, 0.1])
        if self.population == "constant":
            self.flow("", "S", f"mu*{self.total}")
        else:
            self.values["B"] = self.values["mu"] * self.draw.choice([60, 100, 160])
            self.flow("", "S", "B")
        for name in self.hosts:
            self.flow(name, "", f"mu*{name}")
        if self.population == "open" and self.has("deaths from disease", 0.4):
            self.flow(self.stages[-1], "", f"{self.parameter(0.02, 0.2, may_be_zero=True)}*{self.stages[-1]}")

    def add_infection(self):
        draw, first, last = self.draw, self.stages[0], self.stages[-1]
        incidence = draw.choice(["mass action", "standard", "saturated", "total in the table"])
        self.traits.add(incidence)
        scale = 1 if incidence in ("standard", "total in the table") else 0.01
        spreaders = sorted({last, draw.choice(self.stages)})
        force = " + ".join(f"{self.parameter(0.1 * scale, 1.3 * scale)}*{name}" for name in spreaders)
        if incidence == "standard":
            force = f"({force})/{self.total}"
        elif incidence == "saturated":
            force = f"({force})/(1 + {self.parameter(0.01, 0.2, may_be_zero=True)}*{last})"
        elif incidence == "total in the table":
            self.values["N"] = 100
            force = f"({force})/N"
        if self.has("pathogen outside the host", 0.3):
            force += f" + {self.add_pathogen()}"
        elif self.has("vector", 0.15):
            force += f" + {self.add_vector()}"
        force = f"({force})"
        if self.has_seasons:
            force += f"*(1 + {self.parameter(0.1, 0.9)}*sin(2*pi*t/{PERIOD}))"
        if first != last and self.has("fast progression", 0.25):
            share = self.parameter(0.1, 0.9, may_be_zero=True)
            self.flow("S", last, f"{share}*{force}*S", True)
            self.flow("S", first, f"(1 - {share})*{force}*S", True)
        else:
            self.flow("S", first, f"{force}*S", True)
        if "V" in self.hosts:
            self.flow("V", first, f"(1 - {self.parameter(0.3, 0.9)})*{force}*V", True)

    def add_pathogen(self):
        last = self.stages[-1]
        self.others["W"] = 50
        self.infected.append("W")
        if self.has("burst", 0.4):
            leaving = next(flow.rate for flow in self.flows if flow.source == last and flow.target == "R")
            self.flow("", "W", f"{self.parameter(3, 9)}*{leaving}")
        else:
            self.flow("", "W", f"{self.parameter(1, 4, may_be_zero=True)}*{last}")
        clearance = "p0" if self.has("one rate for two things", 0.3) else self.parameter(0.5, 2)
        self.flow("W", "", f"{clearance}*W")
        return f"{self.parameter(0.0005, 0.004)}*W"

    def add_vector(self):
        self.others |= {"X": 200, "Y": 0}
        self.infected.append("Y")
        death = self.parameter(0.2, 0.6)
        self.flow("", "X", self.parameter(20, 80))
        self.flow("X", "", f"{death}*X")
        self.flow("Y", "", f"{death}*Y")
        self.flow("X", "Y", f"{self.parameter(0.001, 0.005)}*X*{self.stages[-1]}", True)
        return f"{self.parameter(0.001, 0.005)}*Y"

    def specimen(self, lines, new_names=None):
        named = new_names or {}
        rows = [f"{named.get(name, name)}={value}" for name, value in self.values.items()]
        rows += [f"{named.get(name, name)}(0)={value}" for name, value in self.initial.items()]
        infected = [named.get(name, name) for name in self.infected]
        if new_names:
            self.draw.shuffle(rows)
            self.draw.shuffle(infected)
        extra = f"period: {PERIOD}" if self.has_seasons else ""
        return Specimen(";".join(lines), ", ".join(infected), " ".join(rows), extra=extra)

    def as_flows(self):
        return self.specimen(f"- {flow.source} -> {flow.target}: {flow.rate}".replace(" :", ":") for flow in self.flows)

    def sides(self, flows):
        sides = dict.fromkeys(self.names, "0")
        for source, target, rate, _ in flows:
            if source:
                sides[source] += f" - {rate}"
            if target:
                sides[target] += f" + {rate}"
        return sides

    @cached_property
    def equations(self):
        symbols = {name: sp.Symbol(name) for name in (*self.names, *self.values, "t")}
        return {name: sp.parse_expr(side, symbols) for name, side in self.sides(self.flows).items()}

    def rewritten(self, rewrite):
        return self.specimen(f"{name}: {rewrite(rate)}".replace("**", "^") for name, rate in self.equations.items())

    def expanded(self):
        return self.rewritten(sp.expand)

    def factored(self):
        """Over one denominator, with the compartments pulled out of nested brackets."""

        def nested(rate):
            top, bottom = sp.together(rate).as_numer_denom()
            return sp.collect(sp.expand(top), sp.symbols(self.infected), sp.factor_terms) / bottom

        return self.rewritten(nested)

    def without_susceptibles(self):
        """For a population of constant size, S is what is left of it. Multiplied out, nothing shows that."""
        rest = {sp.Symbol("S"): sp.Symbol("size") - sum(sp.symbols(self.hosts[1:]))}
        lines = [f"{name}: {sp.expand(self.equations[name].xreplace(rest))}" for name in self.names[1:]]
        specimen = self.specimen(line.replace("**", "^") for line in lines)
        return replace(specimen, values=specimen.values.replace("S(0)=97", "size=100"))

    def renamed_and_reordered(self):
        names = [*self.names, *self.values]
        numbers = self.draw.sample(range(100), len(names))
        named = {name: f"x{number}" for name, number in zip(names, numbers, strict=True)}
        symbols = {sp.Symbol(old): sp.Symbol(new) for old, new in named.items()}
        order = self.draw.sample(self.names, len(self.names))
        lines = (f"{named[name]}: {self.equations[name].xreplace(symbols)}".replace("**", "^") for name in order)
        return self.specimen(lines, named)

    def function(self, flows):
        """The rates of these flows at a time and state, in Python's own arithmetic."""
        known = {"sin": math.sin, "cos": math.cos, "pi": math.pi} | self.values
        code = eval(f"lambda t, {', '.join(self.names)}: [{', '.join(self.sides(flows).values())}]", known)
        return lambda state, time=0.0: np.array(code(time, *state))

    @cached_property
    def rates(self):
        return self.function(self.flows)

    def vector(self, state):
        return np.array([state.get(name, 0.0) for name in self.names], float)

    @cached_property
    def infected_indices(self):
        return [self.names.index(name) for name in self.infected]

    def with_traces(self, state):
        """A trace of infection keeps b/(b + I) defined where b is 0."""
        state = np.array(state, float)
        state[self.infected_indices] = np.maximum(state[self.infected_indices], 1e-100)
        return state

    def run(self, start, until):
        tolerances = 1e-10 * np.where(start > 1e-50, np.minimum(start, 1), 1e-10)
        return odeint(self.rates, self.with_traces(start), [0, until], rtol=1e-9, atol=tolerances, mxstep=50_000)[-1]

    @cached_property
    def disease_free(self):
        """Where the whole initial population of hosts, all susceptible, settles without infection, at t = 0."""
        start = self.vector(self.initial)
        start[self.infected_indices] = 0
        start[0] = 100
        healthy = self.function([flow for flow in self.flows if {flow.source, flow.target}.isdisjoint(self.infected)])
        if "seasonal vaccination" in self.traits:
            return odeint(healthy, start, [0, 100 * PERIOD], rtol=1e-10, atol=1e-10, mxstep=50_000)[-1]
        inflow = healthy(0 * start)
        matrix = np.zeros((len(start) + 1, len(start) + 1))
        matrix[:-1] = np.transpose([*(healthy(unit) - inflow for unit in np.eye(len(start))), inflow])
        return (expm(1000 * matrix) @ [*start, 1])[:-1]

    def seeds(self, size):
        return [self.with_traces(self.disease_free + size * np.eye(len(self.names))[i]) for i in self.infected_indices]

    @cached_property
    def r0(self):
        """From the flows that were made as infections. For a model without seasons."""
        infections = self.function([flow for flow in self.flows if flow.is_infection])
        new, whole = (
            np.transpose([function(seed)[self.infected_indices] / 1e-20 for seed in self.seeds(1e-20)])
            for function in (infections, self.rates)
        )
        return np.abs(np.linalg.eigvals(new @ np.linalg.inv(new - whole))).max()

    @cached_property
    def growth(self):
        """The logarithm of the factor by which small seeds grow in a period, by simulation."""
        ends = [self.run(seed, PERIOD)[self.infected_indices] / 1e-10 for seed in self.seeds(1e-10)]
        return np.log(np.abs(np.linalg.eigvals(ends)).max())
