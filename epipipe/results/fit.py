"""fit.json: the estimates from a study's data, and how far the data fix them."""

from enum import StrEnum

from epipipe.model.errors import ComputationError
from epipipe.results.record import Check, Finding, Interval, Numbers, Record, ResultFile, Size


class Likelihood(StrEnum):
    NORMAL = "normal"
    POISSON = "poisson"
    NEGATIVE_BINOMIAL = "negative_binomial"


class Profile(Record):
    values: list[float]
    drops: list[float]
    """How far the log-likelihood lies below its maximum at each value."""
    interval: Interval


class Observations(Record):
    times: list[float]
    observed: list[float]
    fitted: list[float]
    residuals: list[float]


class Curve(Record):
    """The fitted curve, with its 95% band."""

    times: list[float]
    values: list[float]
    low: list[float]
    high: list[float]


class FittedColumn(Record):
    is_incidence: bool
    data: Observations
    curve: Curve


class Optimum(Record):
    estimates: Numbers
    r0: Size | None = None
    log_likelihood: float


class Fit(ResultFile):
    """Maximum-likelihood estimates, with 95% profile intervals. An open end is null.

    Where the check of the curve failed, there are no estimates, and `findings` says why.
    """

    likelihood: Likelihood
    estimates: Numbers
    intervals: dict[str, Interval]
    r0: Size | None
    r0_interval: Interval | None
    dispersion: float | None
    log_likelihood: float | None
    aic: float | None
    observations: int
    converged: bool
    starts: int
    starts_at_optimum: int
    warnings: list[Finding]
    profiles: dict[str, Profile]
    r0_profile: Profile | None
    columns: dict[str, FittedColumn]
    start: str = ""
    """The date of t = 0, where the data have dates."""
    optima: list[Optimum] = []
    """Distinct estimates that fit equally well."""
    findings: list[Finding] = []
    checks: list[Check] = []

    def confirmed_estimates(self) -> Numbers:
        """For the scenario that takes them, which has no answer without."""
        if not self.estimates:
            reasons = " ".join(finding.message for finding in self.findings)
            raise ComputationError(f"the fit gave no estimates. {reasons}")
        return self.estimates
