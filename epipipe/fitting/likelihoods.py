"""Observation models, each as residuals whose squares sum to its deviance, so that one optimiser fits them all."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from epipipe.model.evaluation import Array

_LEAST_MEAN = 1e-9
SIZE_RANGE = (1e-3, 1e6)


@dataclass(frozen=True)
class Likelihood:
    """`dispersion` is the normal's standard deviation, or the negative binomial's size. Poisson has none."""

    kind: str
    dispersion: float = 1.0

    def variance(self, means: Array) -> Array:
        if self.kind == "normal":
            return np.full(means.shape, self.dispersion**2)
        means = np.maximum(means, _LEAST_MEAN)
        return means if self.kind == "poisson" else means + means**2 / self.dispersion

    def residuals(self, means: Array, counts: Array) -> tuple[Array, Array]:
        """Signed deviance residuals, model minus data, and their derivatives in the means."""
        if self.kind == "normal":
            return (means - counts) / self.dispersion, np.full(means.shape, 1 / self.dispersion)
        means = np.maximum(means, _LEAST_MEAN)
        half = special.kl_div(counts, means)
        if self.kind == "negative_binomial":
            shift = (counts - means) / (means + self.dispersion)
            half = half - (means + self.dispersion) * ((1 + shift) * np.log1p(shift) - shift)
        variance = self.variance(means)
        # Next to the data the deviance has lost its digits, and equals Pearson's residual.
        is_near = np.abs(means - counts) < 1e-4 * means
        residuals = np.where(
            is_near, (means - counts) / np.sqrt(variance), np.sign(means - counts) * np.sqrt(2 * np.abs(half))
        )
        slopes = np.where(is_near, 1 / np.sqrt(variance), (means - counts) / variance / np.where(is_near, 1, residuals))
        return residuals, slopes

    def log_likelihood(self, means: Array, counts: Array) -> float:
        if self.kind == "normal":
            terms = -0.5 * ((means - counts) ** 2 / self.dispersion**2 + np.log(2 * np.pi * self.dispersion**2))
            return float(terms.sum())
        means, size = np.maximum(means, _LEAST_MEAN), self.dispersion
        terms = special.xlogy(counts, means) - special.gammaln(counts + 1)
        if self.kind == "poisson":
            return float(np.sum(terms - means))
        terms += special.gammaln(counts + size) - special.gammaln(size) - counts * np.log(size + means)
        return float(np.sum(terms - size * np.log1p(means / size)))

    def refitted(self, means: Array, counts: Array) -> "Likelihood":
        """With the most likely dispersion for these means."""
        if self.kind == "normal":
            # Data without noise would leave only the solver's error to measure the fit by.
            floor = 1e-7 * (np.abs(counts).max() or 1.0)
            return Likelihood(self.kind, max(float(np.sqrt(np.mean((means - counts) ** 2))), floor))
        if self.kind == "poisson":
            return self
        best = optimize.minimize_scalar(
            lambda x: -Likelihood(self.kind, np.exp(x)).log_likelihood(means, counts),
            bounds=np.log(SIZE_RANGE),
            options={"xatol": 1e-6},
        )
        return Likelihood(self.kind, float(np.exp(best.x)))
