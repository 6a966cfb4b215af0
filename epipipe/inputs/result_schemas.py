"""What each result file must hold, checked before it is written. Files may hold more."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, NonNegativeInt, RootModel

Size = Annotated[FiniteFloat, Field(ge=0)]
Numbers = dict[str, FiniteFloat]
Interval = tuple[FiniteFloat | None, FiniteFloat | None]
Stability = Literal["stable", "unstable", "marginal", "undecided"]


class _Part(BaseModel):
    model_config = ConfigDict(defer_build=True)


class _File(_Part):
    format: Literal[1]


class _R0(_Part):
    expression: str | None
    components: dict[str, dict[str, Any]]


class Analysis(_File):
    abbreviations: dict[str, str]
    r0: _R0
    jacobian: dict[str, Any]
    unfinished: dict[str, str]


class _Message(_Part):
    code: str
    message: str


class _Equilibrium(_Part):
    kind: Literal["disease_free", "endemic", "boundary"]
    state: dict[str, Size]
    stability: Stability
    max_real_eigenvalue: FiniteFloat | None
    eigenvalues: list[Numbers]
    routh: list[list[FiniteFloat]] | None


class Result(_File):
    values: Numbers
    r0: Size | None
    r0_components: dict[str, Size]
    sensitivity: Numbers
    equilibria: list[_Equilibrium]
    equilibria_complete: bool
    findings: list[_Message]


class Trajectory(RootModel[dict[str, list[FiniteFloat]]]):
    pass


class Simulation(_File):
    until: Size
    peak: dict[str, Numbers]
    final: Numbers
    limit: Numbers | None


class _Point(_Part):
    type: Literal["transcritical", "fold", "hopf", "branch"]
    value: FiniteFloat
    direction: Literal["forward", "backward", "undecided"] | None = None


class Sweep(_File):
    parameters: list[str]
    thresholds: list[FiniteFloat]
    points: list[_Point]


class _Correlation(_Part):
    value: Annotated[float, Field(ge=-1, le=1)]
    interval: Interval


class _Output(_Part):
    interval: Interval
    prcc: dict[str, _Correlation]
    sobol: dict[str, Numbers]


class Uncertainty(_File):
    outputs: dict[str, _Output]
    trajectories: NonNegativeInt
    failed: NonNegativeInt


class Fit(_File):
    estimates: Numbers
    intervals: dict[str, Interval]
    r0: Size | None
    log_likelihood: FiniteFloat
    converged: bool
    warnings: list[_Message]
