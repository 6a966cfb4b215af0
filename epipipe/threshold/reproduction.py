"""R0 as a number, by the definition that suits the model."""

from epipipe.model.model import Model
from epipipe.results.analysis import Analysis
from epipipe.threshold.floquet import FloquetThreshold
from epipipe.threshold.spectral import ReproductionNumber


def reproduction_number(model: Model, analysis: Analysis) -> ReproductionNumber:
    return ReproductionNumber(model, analysis) if model.period is None else FloquetThreshold(model, analysis)
