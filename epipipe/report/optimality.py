"""The optimal control problem, and Pontryagin's conditions for it as a theorem."""

from collections.abc import Iterator
from functools import cached_property

import sympy as sp

from epipipe.model.notation import name_latex, number_latex
from epipipe.model.symbols import symbol
from epipipe.report.document import Block, Equation, Math, Paragraph, Theorem, Working
from epipipe.report.subject import Subject
from epipipe.report.typeset import width
from epipipe.report.wording import aside, joined, name, say, stored, text, words
from epipipe.results.control import Characterisation, Dependence, Limit, Optimality, Sense, Side

_MOST_UNFOLDED = 12
_LINE = 40


def _decimal(value: float) -> str:
    return number_latex(f"{value:.12g}")


def typeset_limit(subject: Subject, limit: Limit) -> Math:
    relation = r"\le" if limit.side is Side.AT_MOST else r"\ge"
    return Math(f"{subject.math.latex(limit.subject.value)} {relation} {_decimal(limit.bound)}")


class Conditions:
    def __init__(self, subject: Subject, optimality: Optimality) -> None:
        self.subject, self.optimality, self.goal, self.math = subject, optimality, optimality.goal, subject.math
        self.is_minimum = self.goal.sense is Sense.MINIMISE
        self.end = "t_{f}" if "t_f" not in subject.model.names else r"t_{\mathrm{end}}"

    @cached_property
    def hamiltonian(self) -> str:
        return r"\mathcal{H}" if "H" in self.subject.model.names else "H"

    def problem(self, until: float) -> Iterator[Block]:
        goal = self.goal
        bounds = joined(
            Math(rf"{_decimal(low)} \le {name_latex(control)}(t) \le {_decimal(high)}")
            for control, (low, high) in goal.controls.items()
        )
        end = Math(f"{self.end} = {_decimal(until)}")
        if self.is_minimum:
            yield say("With {bounds}, and the end time {end}, the aim is to minimise", bounds=bounds, end=end)
        else:
            yield say("With {bounds}, and the end time {end}, the aim is to maximise", bounds=bounds, end=end)
        yield from self._objective()
        if goal.limits:
            yield say(
                "At all times, {limits} must hold.",
                limits=joined(typeset_limit(self.subject, item) for item in goal.limits),
            )
        if goal.followers:
            yield say("These rows follow a control:")
            yield from (self.math.equation(name_latex(row), formula) for row, formula in goal.followers.items())

    def _objective(self) -> Iterator[Block]:
        """What is too long for one line gets a name, since Word cannot break a line inside brackets."""
        goal, letter = self.goal, self.subject.letter
        is_long = width(goal.running.value) > _LINE
        running = letter("L") if is_long else rf"\left({self.math.latex(goal.running.value)}\right)"
        latex = rf"{letter('J')} = \int_{{0}}^{{{self.end}}} {running}\,dt"
        if not goal.terminal.is_zero:
            latex += f" + {letter('Phi')}({self.end})"
        yield Equation(latex, [latex])
        if is_long:
            yield self.math.equation(letter("L"), goal.running)
        if not goal.terminal.is_zero:
            yield self.math.equation(letter("Phi"), goal.terminal)

    def theorem(self) -> Theorem:
        return Theorem("optimal_control", words("optimal control"), list(self._statement()), list(self._proof()))

    def _slope(self, variable: str) -> str:
        return rf"\frac{{\partial {self.hamiltonian}}}{{\partial {name_latex(variable)}}}"

    def _statement(self) -> Iterator[Block]:
        adjoints, latex = self.optimality.adjoints, self.math.latex
        yield say("For an optimal control and its solution, there are adjoint functions that satisfy")
        rates = [self.math.equation(rf"\frac{{d{latex.name(item.name)}}}{{dt}}", item.rate) for item in adjoints]
        if len(rates) > _MOST_UNFOLDED:
            yield Working(words("The adjoint equations"), rates)
        else:
            yield from rates
        ends = joined(
            [Math(f"{latex.name(item.name)}({self.end}) = {{}}"), *self.math.inline(item.terminal)] for item in adjoints
        )
        yield say("with the terminal conditions {conditions}.", conditions=ends)
        for multiplier, limit in zip(self.optimality.multipliers, self.goal.limits, strict=True):
            yield say(
                "The multiplier {multiplier} is not negative, and is 0 except where {limit} holds with equality.",
                multiplier=Math(latex.name(multiplier)),
                limit=typeset_limit(self.subject, limit),
            )
        if self.goal.limits:
            yield say("The adjoints may jump where a limit is reached or left, and at the end time if it binds there.")
        for item in self.optimality.characterisations:
            yield from self._characterisation(item)
        for finding in self.optimality.findings:
            yield Paragraph(stored(finding.message), is_aside=True)

    def _characterisation(self, item: Characterisation) -> Iterator[Block]:
        control, best = name(item.control), name_latex(f"{item.control}_star")
        low, high = map(_decimal, self.goal.controls[item.control])
        if item.dependence is Dependence.QUADRATIC and item.stationary:
            curvature = self.goal.sense.sign * item.curvature.value
            if curvature.is_number:
                yield say("The control {control} is", control=control)
            else:
                condition = [*self.math.inline(curvature), Math("{} > 0")]
                yield say("Where {condition}, the control {control} is", condition=condition, control=control)
            is_long = width(item.stationary.value) > _LINE
            inside = name_latex(f"{item.control}_tilde") if is_long else self.math.latex(item.stationary.value)
            latex = rf"{best} = \min\left\{{{high},\ \max\left\{{{low},\ {inside}\right\}}\right\}}"
            yield Equation(latex, [latex])
            if is_long:
                yield self.math.equation(inside, item.stationary)
        elif item.dependence is Dependence.LINEAR:
            yield say("The control {control} enters linearly, with the switching function", control=control)
            yield self.math.equation(self._slope(item.control), item.slope)
            positive, negative = (low, high) if self.is_minimum else (high, low)
            yield say(
                "So {positive} where it is positive, and {negative} where it is negative. Where it stays 0, the control"
                " is singular and may lie between its bounds.",
                positive=Math(f"{best} = {positive}"),
                negative=Math(f"{best} = {negative}"),
            )
        else:
            yield say(
                "The control {control} has no closed form. It lies at a bound, at a kink of the Hamiltonian, or where",
                control=control,
            )
            yield self.math.equation(self._slope(item.control), item.slope, tail="= 0")

    def _proof(self) -> Iterator[Block]:
        optimality, terms = self.optimality, self.subject.model.terms
        yield say("By Pontryagin's principle, in its normal form, with the Hamiltonian")
        flows = [symbol(item.name) * sp.Add(*terms[symbol(item.compartment)]) for item in optimality.adjoints]
        parts = [*self.math.latex.ordered_terms(self.goal.running.value), *flows]
        for multiplier, limit in zip(optimality.multipliers, self.goal.limits, strict=True):
            parts.append(self.goal.sense.sign * symbol(multiplier) * limit.excess)
        yield self.math.sum(self.hamiltonian, [part for part in parts if part != 0])
        yield say(
            "each compartment {compartment} has an adjoint with {equation}. At the end time, where the state is free,"
            " the adjoint equals the derivative of the terminal cost in that compartment.",
            compartment=Math("x"),
            equation=Math(rf"d\lambda_{{x}}/dt = -\partial {self.hamiltonian}/\partial x"),
        )
        if self.is_minimum:
            yield say("At almost every time, each control minimises the Hamiltonian between its bounds.")
        else:
            yield say("At almost every time, each control maximises the Hamiltonian between its bounds.")
        quadratic = [item for item in optimality.characterisations if item.dependence is Dependence.QUADRATIC]
        for item in quadratic:
            yield self.math.equation(self._slope(item.control), item.slope)
        if quadratic:
            yield Paragraph(
                text(
                    "The Hamiltonian is quadratic in {controls}. Its best value is where that derivative is 0 if this"
                    " lies between the bounds, and otherwise at the nearer bound.",
                    controls=joined(name(item.control) for item in quadratic),
                )
            )
        yield aside("These conditions are necessary. They do not show that an optimal control exists, or is unique.")
