"""Values at which a theorem fails. A quick search proposes them, and the analysis of a scenario decides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.scenario import Scenario, exact
from epipipe.results.analysis import Analysis
from epipipe.results.record import Direction, EquilibriumKind, Stability
from epipipe.results.result import Result
from epipipe.results.theorems import Witness, WitnessState
from epipipe.theorems.samples import Points, Samples

_DRAWN = 150
_MOST_TRIED = 2
_MARGIN = 1e-4


@dataclass(frozen=True)
class Counterexample:
    values: dict[str, float]
    witness: Witness

    @property
    def endemic(self) -> list[WitnessState]:
        return [item for item in self.witness.equilibria if item.kind == EquilibriumKind.ENDEMIC]


class Counterexamples:
    def __init__(self, samples: Samples, analysis: Analysis, evaluate: Callable[[Scenario], Result]) -> None:
        self.samples, self.analysis, self.evaluate = samples, analysis, evaluate

    def persistence_below_threshold(self) -> Counterexample | None:
        """R0 < 1, and yet an equilibrium with infection."""
        examples = (item.examples.get(Direction.BACKWARD) for item in self.analysis.bifurcation.values() if item)
        for values, targets in (
            (self.samples.drawn(_DRAWN), (0.9, 0.99)),
            *((self._column(example), (0.99, 0.999)) for example in examples if example),
        ):
            points = self.samples.at(values, targets)
            points = points.where(points.r0 < 1 - _MARGIN)
            is_found = np.isfinite(self._equilibria(points)).all(axis=1).any(axis=0)
            for found, _ in self._judged(points.where(is_found)):
                if found.witness.r0 < 1 and found.witness.equilibria:
                    return found
        return None

    def without_one_stable_state(self) -> Counterexample | None:
        """R0 > 1, and yet no endemic state, several, or one that is unstable."""
        examples = (
            condition.counterexample
            for family in self.analysis.equilibria
            for factor in (family.stability.factors if family.stability else ())
            for condition in factor.conditions
        )
        known = [self._column(example) for example in examples if example]
        points = self.samples.at(np.hstack([*known, self.samples.drawn(_DRAWN)]), (1.05, 3, 20))
        points = points.where(points.r0 > 1 + _MARGIN)
        if not len(points):
            return None
        first, second = self._equilibria(points)
        is_unstable = np.maximum(self.samples.growth(points, first), self.samples.growth(points, second)) > _MARGIN
        are_several = (np.abs(np.log(first / second)) > 1e-3).any(axis=0)
        is_missing = np.isnan(first[0]) & np.isnan(second[0])
        # Newton's method fails now and then. Only where it often does may there be nothing to find.
        suspects = [is_unstable, are_several, is_missing & (is_missing.sum() > len(points) / 10)]
        for chosen in suspects:
            for found, is_complete in self._judged(points.where(chosen)):
                has_unstable = any(item.stability == Stability.UNSTABLE for item in found.endemic)
                has_none = not found.endemic and (is_complete or self._has_no_family())
                if found.witness.r0 > 1 and (len(found.endemic) > 1 or has_unstable or has_none):
                    return found
        return None

    def _has_no_family(self) -> bool:
        return not self.analysis.equilibria and "equilibria" not in self.analysis.unfinished

    def _column(self, example: dict[str, float]) -> Array:
        drawn = self.samples.drawn(1)[:, 0]
        return np.array(
            [[example.get(name.name, value)] for name, value in zip(self.samples.inputs, drawn, strict=True)]
        )

    def _equilibria(self, points: Points) -> Array:
        """From a start with much infection, and from one with little."""
        if not len(points):
            return np.empty((2, len(self.samples.names), 0))
        free = points.disease_free
        size = np.where(free.any(axis=0), free.max(axis=0), 1.0)
        starts = [np.where(free > 0, free * (1 - 2 * share), size * share) for share in (0.4, 0.003)]
        return np.array([self.samples.positive_equilibria(points, start) for start in starts])

    def _judged(self, points: Points) -> Iterator[tuple[Counterexample, bool]]:
        """The plainest values first. With each, whether its list of equilibria is complete."""
        model = self.samples.context.model
        for index in np.argsort(np.abs(np.log(np.abs(points.values))).max(axis=0), kind="stable")[:_MOST_TRIED]:
            values = {name.name: float(v) for name, v in zip(self.samples.inputs, points.values[:, index], strict=True)}
            start = dict(zip(self.samples.names, points.disease_free[:, index], strict=True))
            scenario = Scenario(
                "counterexample",
                {name.name: exact(values[name.name]) for name in model.parameters},
                {name.name: exact(float(f"{start.get(name, 0):.14g}")) for name in model.compartments},
            )
            try:
                result = self.evaluate(scenario)
            except ComputationError:
                continue
            states = [
                WitnessState(kind=item.kind, state=item.state, stability=item.stability)
                for item in result.equilibria
                if item.kind != EquilibriumKind.DISEASE_FREE
            ]
            if result.r0 is not None:
                yield Counterexample(values, Witness(r0=result.r0, equilibria=states)), result.equilibria_complete
