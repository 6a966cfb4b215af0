"""A verdict on each claim, with the right value and the reason, in words that blame nobody."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import sympy as sp

from epipipe.algebra.budget import GaveUp, within_budget
from epipipe.algebra.forms import expanded, length, tidy
from epipipe.audit import causes
from epipipe.audit.comparison import Comparison, compare
from epipipe.audit.counterexamples import Counterexamples
from epipipe.audit.evidence import Evidence, UnknownError
from epipipe.audit.formulas import Formulas
from epipipe.audit.proofs import prove
from epipipe.model.calculus import symbols_of
from epipipe.model.claims import Claim, Quantity
from epipipe.model.model import Json
from epipipe.model.names import listed
from epipipe.model.printing import TextPrinter
from epipipe.model.symbols import symbol
from epipipe.model.terms import solved_for

_ABOUT_NUMBERS = {
    "confirmed": "The computed value agrees with the printed digits.",
    "close": "The computed value differs from the printed digits, by less than 0.1%.",
    "refuted": "The equations and the table give another value.",
}
_ABOUT_FORMULAS = {
    "confirmed": "At this scenario's values, the stated formula gives the computed value.",
    "close": "At this scenario's values, the stated formula is within 0.1% of the computed value.",
    "refuted": "At this scenario's values, the stated formula gives {stated:.7g}.",
}


class Auditor:
    """`illustrative` has, for each scenario, the rows whose values are not the source's."""

    def __init__(
        self, scenarios: Mapping[str, Evidence], illustrative: Mapping[str, Collection[str]], seconds: float
    ) -> None:
        self.scenarios, self.illustrative, self.seconds = scenarios, illustrative, seconds
        first = next(iter(scenarios.values()))
        self.model, self.analysis = first.model, first.analysis
        self.formulas = Formulas(self.model, self.analysis)
        self.counterexamples = Counterexamples(self.formulas, list(scenarios.values()), seconds)
        self.show = TextPrinter(self.analysis["compartments"])

    def audit(self, claims: Sequence[Claim]) -> list[Json]:
        entries = [self._in_scenario(claim) if claim.scenario else self._in_general(claim) for claim in claims]
        refuted = [claim for claim, entry in zip(claims, entries, strict=True) if entry["verdict"] == "refuted"]
        for claim, entry in zip(claims, entries, strict=True):
            cause = within_budget(self.seconds, partial(self._cause, claim, refuted)) if claim in refuted else ""
            entry["likely_cause"] = "" if isinstance(cause, GaveUp) else cause
        return entries

    def _cause(self, claim: Claim, refuted: Sequence[Claim]) -> str:
        if claim.form == "formula" and self.model.infected:
            return causes.of_formula(claim, refuted, self.formulas)
        if claim.form == "number" and claim.scenario:
            return causes.of_number(claim, self.scenarios[claim.scenario], list(self.scenarios.values()), self.formulas)
        return ""

    def _proof(self, claim: Claim) -> str | GaveUp | None:
        return within_budget(self.seconds, partial(prove, claim, self.formulas)) if self.model.infected else None

    def _entry(self, verdict: str, method: str, computed: str, explanation: str, formula: str | None = None) -> Json:
        return {"verdict": verdict, "method": method, "computed": computed, "computed_formula": formula} | {
            "explanation": explanation,
            "counterexample": None,
        }

    def _in_general(self, claim: Claim) -> Json:
        quantity, proof = Quantity.parse(claim.quantity), self._proof(claim)
        formula = self._right_formula(quantity) if claim.form != "word" else None
        if isinstance(proof, str):
            method = "identity" if proof.startswith("Exact") else "proof"
            return self._entry("confirmed", method, formula or claim.stated, proof, formula)
        found, held = self.counterexamples.find(claim)
        if found is None and quantity.kind == "endemic" and not quantity.is_count and self.formulas.families == []:
            return self._entry("refuted", "proof", "none", "For general values the model has no endemic equilibrium.")
        if found is None:
            why = f" The proof stopped: {proof.reason}." if proof else ""
            tried = f" It held at the {held} sets of values at which it was tested, which is no proof." if held else ""
            return self._entry(
                "undecidable", "none", formula or "", f"It was neither proved nor refuted.{why}{tried}", formula
            )
        evidence, comparison = found
        values = {name: float(value) for name, value in {**evidence.scenario.values, **evidence.extra}.items()}
        if self.analysis.get("disease_free", {}).get("initial"):
            values |= {f"{name}(0)": float(value) for name, value in evidence.scenario.initial.items()}
        where = f" (the scenario {evidence.scenario.name})" if evidence.scenario.name else ""
        stated = f", and the stated formula gives {comparison.stated:.7g}" if claim.form == "formula" else ""
        explanation = (
            f"Counterexample: at {', '.join(f'{name} = {value:.10g}' for name, value in values.items())}{where}, "
            f"{quantity} is {comparison.computed(claim)}{stated}."
        )
        if claim.form == "number" and not quantity.is_count:
            explanation += ' With no "scenario", the claim is about all values.'
        entry = self._entry("refuted", "counterexample", formula or comparison.computed(claim), explanation, formula)
        return entry | {"counterexample": values}

    def _right_formula(self, quantity: Quantity) -> str | None:
        """The derived formula, in the user's names and R0 alone."""
        if not self.model.infected or quantity.is_count or quantity.is_stability:
            return None
        formulas, formula = self.formulas, None
        short = {
            name: value
            for name, value in formulas.abbreviations.items()
            if name.name != self.analysis["r0"].get("symbol")
        }
        if quantity.kind == "threshold":
            keys = [formulas.key(quantity.component)] if quantity.component else list(self.analysis["critical_values"])
            roots = (
                (self.analysis["critical_values"].get(keys[0]) or {}).get(quantity.subject, [])
                if len(keys) == 1
                else []
            )
            formula = formulas.read(roots[0]) if len(roots) == 1 else None
        elif quantity.kind == "endemic" and quantity.subject in self.analysis["compartments"]:
            formula = self._endemic_formula(symbol(quantity.subject), short)
        elif (formula := formulas.of(quantity)) is not None and quantity.kind != "R0" and length(formula) < 300:
            formula = tidy(formula)
        return None if formula is None or length(formula) > 600 else self.show(formula)

    def _endemic_formula(self, name: sp.Symbol, short: dict[sp.Symbol, sp.Expr]) -> sp.Expr | None:
        """The closed form if it is short. Otherwise the compartment's own equation, solved for it."""
        families, closed = self.formulas.families or [], None
        if len(families) == 1 and families[0].unknown is None and name in families[0].state:
            closed = expanded(self.model.formula(families[0].described["state"][name.name]["expression"]), short)
        parts = solved_for(self.model.equations[name], name)
        if parts and (closed is None or length(closed) > 40):
            return parts[0] / tidy(parts[1])
        return closed

    def _in_scenario(self, claim: Claim) -> Json:
        quantity, evidence = Quantity.parse(claim.quantity), self.scenarios[claim.scenario]
        try:
            comparison = compare(claim, evidence)
        except UnknownError as error:
            return self._entry("undecidable", "none", "", f"It cannot be checked: {error}.")
        computed = comparison.computed(claim)
        if doubt := self._doubt(claim, quantity, evidence):
            if isinstance(proof := self._proof(replace(claim, scenario="")), str) and comparison.verdict == "confirmed":
                return self._entry("confirmed", "proof", computed, f"It holds for all values. {proof}")
            return self._entry("undecidable", "none", computed, doubt)
        formula = self._right_formula(quantity) if claim.form == "formula" and comparison.verdict == "refuted" else None
        return self._entry(
            comparison.verdict, "computation", computed, self._explained(claim, quantity, evidence, comparison), formula
        )

    def _explained(self, claim: Claim, quantity: Quantity, evidence: Evidence, comparison: Comparison) -> str:
        if not comparison.readings:
            missing = {
                "endemic": "This scenario has no endemic equilibrium.",
                "threshold": "No admissible value brings it to 1.",
            }
            sentences = [missing.get(quantity.kind, "The quantity does not exist in this scenario.")]
        elif claim.form == "word" or quantity.is_count:
            sentences = [
                "The computation agrees."
                if comparison.verdict == "confirmed"
                else "The computation gives another answer."
            ]
        else:
            sentences = [
                (_ABOUT_FORMULAS if claim.form == "formula" else _ABOUT_NUMBERS)[comparison.verdict].format(
                    stated=comparison.stated
                )
            ]
            if quantity.kind == "R0" and ((comparison.stated or 0) - 1) * (comparison.readings[0].value - 1) < 0:
                sentences.append("The two lie on different sides of 1.")
        if len(comparison.readings) > 1:
            sentences.append(f"There are {len(comparison.readings)} values, and the nearest was judged.")
        if quantity.kind == "endemic" and not evidence.result["equilibria_complete"]:
            sentences.append("The list of equilibria is not proved complete.")
        if quantity.kind == "final" and evidence.simulation:
            when = f"the one at t = {evidence.simulation['until']:g}"
            sentences.append(f"The final value is {'the limit in time' if evidence.simulation['limit'] else when}.")
        return " ".join(sentences)

    def _doubt(self, claim: Claim, quantity: Quantity, evidence: Evidence) -> str:
        """Why the scenario's numbers cannot decide the claim, if they cannot."""
        initial = {f"{name}(0)" for name in self.analysis["compartments"]}
        if quantity.kind in ("final", "peak"):
            if not evidence.scenario.initial:
                return "It depends on the initial values, which the table does not give."
            needed = initial | {name.name for name in self.model.used}
        else:
            is_threshold = quantity.kind == "threshold"
            formula = self.formulas.of(replace(quantity, kind="R0", subject="") if is_threshold else quantity)
            if formula is None or self.formulas.is_implicit(formula) or quantity.kind == "endemic":
                accumulators = self.analysis["accumulators"]
                rates = [rate for name, rate in self.model.equations.items() if name.name not in accumulators]
                formula = sp.Tuple(*rates, *self.formulas.disease_free.values())
            elif length(formula) < 300:
                formula = tidy(formula)
            needed = {name.name for name in symbols_of(formula)} - {quantity.subject * is_threshold}
            for name, members in self.analysis["disease_free"]["initial"].items():
                needed |= {f"{member}(0)" for member in members} if name in needed else set()
        for text in [claim.stated] * (claim.form == "formula") + [quantity.subject] * (
            symbol(quantity.subject) in self.model.definitions
        ):
            needed |= {name.name for name in symbols_of(self.model.resolve(self.model.formula(text)))}
        doubtful = sorted(needed.intersection(self.illustrative[claim.scenario]))
        if not doubtful:
            return ""
        whose = "values here are" if len(doubtful) > 1 else "value here is"
        return f"It depends on {listed(doubtful)}, whose {whose} illustrative and not the source's."
