"""From the members' outputs to intervals, PRCC and Sobol indices: the content of uncertainty.json."""

from collections.abc import Mapping

import numpy as np
from scipy import stats

from epipipe.inputs.settings import Range
from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.phrases import phrase
from epipipe.numerics.system import finite
from epipipe.results.record import Finding, finite_numbers
from epipipe.results.uncertainty import (
    Bands,
    Correlation,
    Distribution,
    Histogram,
    Output,
    SampledRange,
    SobolIndex,
    Uncertainty,
)
from epipipe.uncertainty.confirmation import confirm
from epipipe.uncertainty.members import Chunk, Members
from epipipe.uncertainty.sampling import Design

_QUANTILES = {"q2.5": 0.025, "q25": 0.25, "median": 0.5, "q75": 0.75, "q97.5": 0.975}
_BINS = 10
_REPLICATES = 8


@finite_numbers()
def summarise(members: Members, chunk: Chunk) -> Uncertainty:
    design = members.design
    results = dict(zip(members.outputs, chunk.outputs, strict=True))
    # A model without R0 still has its trajectories.
    with_r0 = np.isfinite(results["R0"][: design.samples]).sum() if "R0" in results else design.samples
    lacks_r0 = bool(members.subjects) and with_r0 < len(design.ranges) + 5
    if lacks_r0:
        del results["R0"]
    is_failed = np.zeros(design.size, bool)
    for values in results.values():
        is_failed |= ~np.isfinite(values)
    # A member without an R0 still counts for the peaks, or these would describe only a part of the ranges.
    has = {name: np.isfinite(values[: design.samples]) for name, values in results.items()}
    kept = np.logical_and.reduce([row for name, row in has.items() if name != "R0"] or [has["R0"]])
    if kept.sum() < len(design.ranges) + 5:
        raise ComputationError(
            f"{(~kept).sum():,} of {design.samples:,} members have no R0 or blow up. "
            'Narrow the ranges under "uncertainty" in study.yaml.'
        )
    confirmation = confirm(members, chunk.outputs[:, : design.samples])
    if lacks_r0:
        message = phrase("Few members or none have an R0, so only the outputs of the trajectories are given.")
        confirmation.remarks.findings.append(Finding(code="r0_undefined", message=message))
    results = {name: values for name, values in results.items() if name not in confirmation.withheld}
    counted = {name: has[name] if name == "R0" else kept for name in results}
    cube = {name: values[: design.samples][counted[name]] for name, values in results.items()}
    varying = {name: values for name, values in cube.items() if np.ptp(values) > 1e-9 * np.abs(values).max()}
    correlations = _correlations(design, counted, varying)
    outputs, warnings = {}, []
    for name, values in cube.items():
        prcc = correlations.get(name, {})
        sobol = sobol_indices(design, results[name][design.samples :]) if name in varying else {}
        outputs[name] = _output(values, prcc, sobol)
        if name == "R0":
            outputs[name] = outputs[name].changed(probability_above_1=float(np.mean(values > 1)))
        if bent := [parameter for parameter, entry in prcc.items() if not entry.monotone]:
            warnings.append(
                phrase(
                    "{name} is not monotone in {rows}, so PRCC understates the effect. Use the Sobol indices.",
                    name=name,
                    rows=", ".join(bent),
                )
            )
        if name not in varying:
            warnings.append(phrase("{name} is the same in every member, so it has no sensitivity indices.", name=name))
        elif design.sobol_size and not sobol:
            warnings.append(
                phrase(
                    "{name} has no Sobol indices: they need every member of their design, and some variation in it.",
                    name=name,
                )
            )
    if is_failed.any():
        warnings.append(
            phrase(
                "{failed} of {size} members have no R0, blow up or take a derived row out of its bounds, {in_cube} of"
                " them in the hypercube. An output's interval and PRCC describe the members that have it.",
                failed=f"{is_failed.sum():,}",
                size=f"{design.size:,}",
                in_cube=f"{is_failed[: design.samples].sum():,}",
            )
        )
    return Uncertainty(
        samples=design.samples,
        sobol_samples=design.sobol_size,
        seed=design.seed,
        parameters={name: _sampled(spread) for name, spread in design.ranges.items()},
        trajectories=design.size if members.subjects else 0,
        trajectories_by_lsoda=chunk.by_lsoda,
        failed=int(is_failed.sum()),
        outputs=outputs,
        bands=_bands(members, chunk) if members.subjects and confirmation.keeps_bands else Bands(),
        warnings=warnings + confirmation.remarks.notes,
        withheld=[name for name in members.outputs if name not in results],
        findings=confirmation.remarks.findings,
        checks=confirmation.remarks.checks,
    )


def _correlations(
    design: Design, counted: Mapping[str, Array], cube: Mapping[str, Array]
) -> dict[str, dict[str, Correlation]]:
    """Outputs that are counted in the same members share one pass over the hypercube."""
    groups: dict[bytes, list[str]] = {}
    for name in cube:
        groups.setdefault(counted[name].tobytes(), []).append(name)
    found: dict[str, dict[str, Correlation]] = {}
    for names in groups.values():
        values = np.array([cube[name] for name in names])
        found.update(zip(names, partial_rank_correlations(design, counted[names[0]], values), strict=True))
    return found


def _sampled(spread: Range) -> SampledRange:
    low, high = (None if end is None else finite(end) for end in (spread.low, spread.high))
    sampled = SampledRange(distribution=Distribution(spread.distribution), low=low, high=high)
    return sampled.changed(**spread.model_dump(include={"mean", "sd", "mode"}, exclude_none=True))


def _bands(members: Members, chunk: Chunk) -> Bands:
    levels = {key: members.histograms.quantile(chunk.counts, share) for key, share in _QUANTILES.items()}
    states = {
        name: {key: _rounded(level[:, i]) for key, level in levels.items()}
        for i, name in enumerate(members.system.names)
    }
    return Bands(times=members.band_times.tolist(), states=states)


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.6g}") if abs(value) > 1e-150 else 0.0 for value in values]


def _output(values: Array, prcc: dict[str, Correlation], sobol: dict[str, SobolIndex]) -> Output:
    levels = dict(zip(_QUANTILES, np.quantile(values, list(_QUANTILES.values())), strict=True))
    low, high = np.quantile(values, [0.001, 0.999])
    margin = 1e-6 * (abs(high) or 1) if high - low <= 1e-9 * abs(high) else 0.0
    counts, edges = np.histogram(values, bins=40, range=(low - margin, high + margin))
    return Output(
        mean=values.mean(),
        sd=values.std(ddof=1),
        median=levels["median"],
        interval=(levels["q2.5"], levels["q97.5"]),
        quantiles=levels,
        histogram=Histogram(edges=edges.tolist(), counts=counts.tolist()),
        prcc=prcc,
        sobol=sobol,
    )


def partial_rank_correlations(design: Design, kept: Array, outputs: Array) -> list[dict[str, Correlation]]:
    """PRCC with Fisher's 95% interval (Marino and others, 2008), for each row of `outputs`.

    A parameter's rank is its stratum, so the hypercube need never be held whole.
    """
    count, size = int(kept.sum()), len(design.ranges)
    ranks = np.array([(stats.rankdata(values) - 0.5) / count - 0.5 for values in outputs]).reshape(-1, count)
    members, gone = np.flatnonzero(kept), np.sort(design.strata(np.flatnonzero(~kept)), axis=1)
    products = np.zeros((size + len(ranks),) * 2)
    binned = np.zeros((len(ranks), size, _BINS))
    step = max(1_000_000 // size, 1)
    for at in range(0, count, step):
        strata = design.strata(members[at : at + step])
        strata -= np.array([np.searchsorted(lost, row) for lost, row in zip(gone, strata, strict=True)])
        block = np.vstack([(strata + 0.5) / count - 0.5, ranks[:, at : at + step]])
        products += np.einsum("im,jm->ij", block, block)
        for output, parameter in np.ndindex(binned.shape[:2]):
            binned[output, parameter] += np.bincount(strata[parameter] * _BINS // count, block[size + output], _BINS)
    found = []
    inverse, reach = np.linalg.inv(products[:size, :size]), 1.959964 / np.sqrt(count - size - 2)
    for output, means in enumerate(binned * _BINS / count):
        slopes = inverse @ products[:size, size + output]
        unexplained = max(
            products[size + output, size + output] - slopes @ products[:size, size + output], 1e-14 * count
        )
        values = np.clip(slopes / np.sqrt(slopes**2 + unexplained * np.diag(inverse)), -1, 1)
        centres = np.arctanh(np.clip(values, -1 + 1e-15, 1 - 1e-15))
        # Not monotone: the mean rank both rises and falls, each by more than sampling explains.
        noise = max(4.5 * np.sqrt(2 * _BINS / 12 / count), 0.01)
        turns = [(sign * means - np.minimum.accumulate(sign * means, axis=1)).max(axis=1) > noise for sign in (1, -1)]
        is_bent = turns[0] & turns[1]
        lows, highs = np.tanh(centres - reach), np.tanh(centres + reach)
        found.append(
            {
                name: Correlation(value=values[i], interval=(lows[i], highs[i]), monotone=not is_bent[i])
                for i, name in enumerate(design.ranges)
            }
        )
    return found


def sobol_indices(design: Design, values: Array) -> dict[str, SobolIndex]:
    """First-order and total indices (Saltelli and others, 2010), with standard errors from eight sub-designs."""
    if not design.sobol_size or not np.isfinite(values).all() or not np.ptp(values):
        return {}

    def indices(matrices: Array) -> Array:
        # SciPy takes several outputs at once, and mishandles a single output of a single parameter.
        both = np.repeat(matrices[:, None], 2, axis=1)
        result = stats.sobol_indices(func={"f_A": both[0], "f_B": both[1], "f_AB": both[2:]}, n=matrices.shape[1])
        return np.reshape([result.first_order[0], result.total_order[0]], (2, -1))

    matrices = values.reshape(-1, design.sobol_size)
    with np.errstate(all="ignore"):
        first, total = indices(matrices)
        errors = np.std([indices(part) for part in np.split(matrices, _REPLICATES, axis=1)], axis=0, ddof=1) / np.sqrt(
            _REPLICATES
        )
    return {
        name: SobolIndex(first_order=first[i], total=total[i], first_order_error=errors[0, i], total_error=errors[1, i])
        for i, name in enumerate(design.ranges)
    }
