"""Reproduction numbers that are not ours, but are valid thresholds."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cache, partial

import numpy as np
import sympy as sp

from epipipe.audit.comparison import Comparison, compare
from epipipe.audit.crossing import cross_one_together
from epipipe.audit.evidence import Evidence
from epipipe.audit.formulas import Formulas
from epipipe.audit.identity import maximands
from epipipe.audit.numbers import Numbers
from epipipe.audit.outcomes import Proof, UnknownError
from epipipe.audit.samples import Samples
from epipipe.audit.splits import Split, Splits
from epipipe.model.claims import Claim, Quantity
from epipipe.model.evaluation import Array
from epipipe.model.phrases import phrase
from epipipe.numerics.system import Rows
from epipipe.results.claims import Form, Method, Verdict

_POWERS = [Fraction(2), Fraction(1, 2), Fraction(3), Fraction(1, 3)]
_MOST_CHANCE = 0.05
_TESTED = 40


@dataclass(frozen=True, eq=False)
class Convention:
    """Another R0, or another component `key`. With `holds_rows` it is ours, but no row follows a varied one.

    A usual convention is one that the model's structure suggests, as the square does for a host and a vector.
    """

    key: str
    description: str
    value: Callable[[Rows], Array]
    formula: sp.Expr | None = None
    is_usual: bool = False
    holds_rows: bool = False

    def view(self, evidence: Evidence) -> Evidence:
        scenario = replace(evidence.scenario, derived={}) if self.holds_rows else evidence.scenario
        return replace(evidence, scenario=scenario, other_r0=self.value)

    def formulas(self, ours: Formulas) -> Formulas | None:
        if self.holds_rows:
            return replace(ours, holds_rows=True)
        if self.formula is None:
            return None
        keys = [self.key] if self.key else ["", *_only_key(ours)]
        return replace(ours, other_r0=dict.fromkeys(keys, self.formula))


def _only_key(formulas: Formulas) -> list[str]:
    blocks = formulas.analysis.blocks
    return [blocks[0][0]] if len(blocks) == 1 else []


class Conventions:
    def __init__(self, formulas: Formulas, numbers: Numbers, samples: Samples) -> None:
        self.formulas, self.numbers, self.samples = formulas, numbers, samples
        self.splits = cache(partial(Splits, formulas, numbers))

    def key(self, quantity: Quantity) -> str:
        """An only component is R0 itself."""
        return "" if _only_key(self.formulas) else self.formulas.key(quantity.component)

    def power(self, key: str, power: Fraction) -> Convention:
        ours, formula = self.formulas.r0(key), None
        if ours is not None:
            options = [_raised(option, power) for option in maximands(ours, self.formulas.domain)]
            formula = sp.Max(*options, evaluate=False) if len(options) > 1 else options[0]
        if power == 2:
            description = phrase("It is the square of our R0, which counts two generations as one.")
        elif power == Fraction(1, 2):
            description = phrase("It is the square root of our R0, which counts one generation as two.")
        else:
            description = phrase("It is our R0 to the power {power}.", power=power)
        is_usual = ours is not None and any(
            factor.as_base_exp()[1] == 1 / sp.Rational(power) and power.denominator == 1
            for option in maximands(ours, self.formulas.domain)
            for factor in sp.Mul.make_args(option)
        )
        return Convention(key, description, lambda rows: self.numbers.r0(rows, key) ** float(power), formula, is_usual)

    def split(self, key: str, split: Split) -> Convention:
        splits = self.splits(key)
        sentences = [phrase("It is the R0 of another admissible split into F and V."), *splits.described(split)]
        return Convention(
            key, " ".join(sentences), lambda rows: splits.radii([split], rows)[0], None, split in splits.usual
        )

    def with_rows_held(self, key: str) -> Convention:
        description = phrase("It holds if the rows that follow this parameter in the table are held fixed.")
        return Convention(key, description, partial(self.numbers.r0, key=key), holds_rows=True)

    def usual(self, key: str) -> list[Convention]:
        powers = [self.power(key, power) for power in _POWERS]
        return [*(power for power in powers if power.is_usual), *(self.split(key, s) for s in self.splits(key).usual)]

    def of_number(self, claim: Claim, evidence: Evidence) -> tuple[Convention, Comparison] | None:
        """The power or the split that gives the stated R0 at these values, or failing that comes close to it.

        Among many candidates one will match a few digits by chance, so an unusual one needs more digits.
        """
        key = self.key(Quantity.parse(claim.quantity))
        ours = compare(claim, evidence)
        if not np.isclose(self.numbers.r0(evidence.rows(), key), ours.readings[0].value, rtol=1e-6):
            return None
        assert ours.stated is not None
        unit = 1e-9
        if claim.form == Form.NUMBER and ours.stated:
            unit = 10.0 ** int(Decimal(claim.stated).as_tuple().exponent) / abs(ours.stated)
        close = None
        for count, convention in enumerate(self._near(key, evidence, ours.stated, unit), 1):
            if convention is None:
                continue
            try:
                comparison = compare(claim, convention.view(evidence))
            except UnknownError:
                continue
            is_exact = bool(np.isclose(comparison.readings[0].value, ours.stated, rtol=1e-9, atol=0))
            if comparison.verdict == Verdict.CONFIRMED and (
                convention.is_usual or is_exact or count * unit < _MOST_CHANCE
            ):
                return convention, comparison
            if comparison.verdict == Verdict.CLOSE and convention.is_usual:
                close = close or (convention, comparison)
        return close

    def _near(self, key: str, evidence: Evidence, stated: float, unit: float) -> Iterator[Convention | None]:
        """Each candidate in turn, or None for one whose value is far from the stated one."""
        splits = self.splits(key)
        radii = splits.radii(splits.all, evidence.rows()) if splits.all else np.zeros(0)
        is_near = np.abs(radii - stated) <= max(unit, 2e-3) * abs(stated)
        for convention in (self.power(key, power) for power in _POWERS):
            # The square may equal a usual split, and is then the plainer name for it.
            is_split = np.isclose(radii[: len(splits.usual)], convention.value(evidence.rows()), rtol=1e-9).any()
            yield replace(convention, is_usual=convention.is_usual or bool(is_split))
        for split, is_candidate in zip(splits.all, is_near & (not evidence.is_special), strict=True):
            yield self.split(key, split) if is_candidate else None

    def identify(self, claim: Claim) -> "Identified | None":
        """The form in which a stated formula is equivalent to our R0, with its proof."""
        key, formulas = self.key(Quantity.parse(claim.quantity)), self.formulas
        stated, ours = self.stated(claim), formulas.r0(key)
        rows, ours_there, stated_there = self._sampled(stated, key)
        if not len(ours_there):
            return None
        with np.errstate(all="ignore"):
            powers = np.log(stated_there) / np.log(ours_there)
        if ours is not None and np.isfinite(powers).all() and np.ptp(powers) < 1e-6 and powers[0] > 0:
            power = Fraction(powers[0]).limit_denominator(24)
            formula = self.power(key, power).formula
            if power != 1 and formulas.are_same(stated, formula):
                return Identified(Proof(Method.IDENTITY, self.power(key, power).description), power)
        splits = self.splits(key)
        for split, radii in zip(splits.all, splits.radii(splits.all, rows) if splits.all else (), strict=True):
            exists = np.isfinite(radii)
            is_same = exists.sum() >= 3 and np.allclose(radii[exists], stated_there[exists], rtol=1e-7, atol=0)
            if is_same and splits.is_eigenvalue(split, stated):
                return Identified(Proof(Method.IDENTITY, self.split(key, split).description), split=split)
        is_on_same_side = np.all((stated_there > 1) == (ours_there > 1))
        if not is_on_same_side or ours is None:
            return None
        if cross_one_together(formulas.tied(stated), formulas.tied(ours), formulas.domain):
            return Identified(Proof(Method.PROOF, phrase("It is proved to cross 1 exactly where our R0 does.")))
        return None

    def of_formula(self, claim: Claim, identified: "Identified") -> Convention:
        key, stated = self.key(Quantity.parse(claim.quantity)), self.stated(claim)
        if identified.power:
            return self.power(key, identified.power)
        if identified.split:
            return replace(self.split(key, identified.split), formula=stated)
        return Convention(key, identified.proof.explanation, lambda rows: self.numbers.of([stated], rows)[0], stated)

    def stated(self, claim: Claim) -> sp.Expr:
        return self.formulas.at(self.formulas.model.formula(claim.stated), self.formulas.disease_free)

    def _sampled(self, stated: sp.Expr, key: str, count: int = _TESTED) -> tuple[dict[str, Array], Array, Array]:
        """Some samples at which R0 exists and is not near 1, with our R0 and the stated one there."""
        samples = self.samples
        if not len(samples.r0):
            return {}, np.zeros(0), np.zeros(0)
        ours = self.numbers.r0(samples.rows, key) if key else samples.r0
        with np.errstate(all="ignore"):
            distance = np.abs(np.log(ours))
        chosen = np.flatnonzero((distance > 1e-3) & (distance < 14))[:count]
        rows = {name: values[chosen] for name, values in samples.rows.items()}
        return rows, ours[chosen], self.numbers.of([stated], rows)[0]

    def seems_to_cross_one(self, claim: Claim) -> bool:
        """Whether the stated formula is on our side of 1 in every sample, and is 1 where bisection finds ours to be."""
        key, stated = self.key(Quantity.parse(claim.quantity)), self.stated(claim)
        rows, ours, theirs = self._sampled(stated, key, len(self.samples.r0))
        below, above = np.flatnonzero(ours < 1), np.flatnonzero(ours > 1)
        count = min(len(below), len(above), _TESTED)
        if not count or not np.all((theirs > 1) == (ours > 1)) or self.numbers.number.is_slow:
            return False
        low, high = np.zeros(count), np.ones(count)
        for _ in range(55):
            share = (low + high) / 2
            free = {
                name: (1 - share) * rows[name][below[:count]] + share * rows[name][above[:count]]
                for name in self.samples.free
            }
            between = self.samples.rows_with(free)
            r0 = self.numbers.r0(between, key)
            low, high = np.where(r0 < 1, share, low), np.where(r0 < 1, high, share)
        is_on_threshold = np.abs(r0 - 1) < 1e-11
        gaps = np.abs(self.numbers.of([stated], between)[0] - 1)[is_on_threshold]
        return bool(len(gaps)) and bool(np.median(gaps) < 1e-10 and gaps.max() < 1e-6)


@dataclass(frozen=True)
class Identified:
    """A formula proved to be that power of our R0, the R0 of that split, or with neither to cross 1 with ours."""

    proof: Proof
    power: Fraction | None = None
    split: Split | None = None


def _raised(expression: sp.Expr, power: Fraction) -> sp.Expr:
    """R0 is a product of factors that are not negative, so a whole power may go into each."""
    if power.denominator > 1:
        return expression ** sp.Rational(power)
    return sp.Mul(*(factor ** sp.Rational(power) for factor in sp.Mul.make_args(expression)))
