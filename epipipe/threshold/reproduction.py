"""R0 as a number, by the definition that suits the model."""

from epipipe.model.model import Json, Model
from epipipe.threshold.floquet import FloquetThreshold
from epipipe.threshold.spectral import ReproductionNumber


def reproduction_number(model: Model, analysis: Json) -> ReproductionNumber:
    return ReproductionNumber(model, analysis) if model.period is None else FloquetThreshold(model, analysis)
