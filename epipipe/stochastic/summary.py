"""What the runs gave: distributions, the share of minor outbreaks, and bands beside the equations' own curve."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from epipipe.model.errors import ComputationError
from epipipe.model.evaluation import Array
from epipipe.model.phrases import phrase
from epipipe.numerics.integration import integrate
from epipipe.numerics.system import System, rows_of
from epipipe.results.record import Check, CheckStatus, Finding, finite_numbers
from epipipe.results.stochastic import Histogram, Mass, Method, Spread, Stochastic
from epipipe.stochastic import engine
from epipipe.stochastic.process import TAKEN_OFF, Process
from epipipe.stochastic.runs import BLOCK, Outcomes, Runs

QUANTILES = (0.025, 0.25, 0.5, 0.75, 0.975)
_MOST_VALUES = 200
_BINS = 60
_TIMES = 201
_BAND_RUNS = 1000
_BAND_CELLS = 10_000_000
_SAMPLE_PATHS = 20


def _error(share: float, runs: int) -> float:
    return math.sqrt(share * (1 - share) / runs)


def spread_of(values: Array, is_count: bool = True) -> Spread:
    runs = len(values)
    sd = float(values.std(ddof=1)) if runs > 1 else 0.0
    if is_count:
        step = math.ceil((np.ptp(values) + 1) / _BINS)
        edges = values.min() - 0.5 + step * np.arange(np.ptp(values) // step + 2)
    else:
        edges = np.histogram_bin_edges(values, _BINS)
    quantiles = np.quantile(values, QUANTILES, method="inverted_cdf")
    spread = Spread(
        runs=runs,
        mean=values.mean(),
        standard_error=sd / math.sqrt(runs),
        sd=sd,
        quantiles={str(level): value for level, value in zip(QUANTILES, quantiles, strict=True)},
        histogram=Histogram(edges=edges, probabilities=np.histogram(values, edges)[0] / runs),
    )
    distinct, counts = np.unique(values, return_counts=True)
    if not is_count or len(distinct) > _MOST_VALUES:
        return spread
    masses = [
        Mass(value=int(value), probability=share, standard_error=_error(share, runs))
        for value, share in zip(distinct, counts / runs, strict=True)
    ]
    return spread.changed(distribution=masses)


def _band_runs(runs: Runs) -> int:
    affordable = max(_BAND_CELLS // (_TIMES * runs.process.width), BLOCK)
    return min(runs.settings.runs, _BAND_RUNS, affordable)


@finite_numbers()
def summarise(runs: Runs, outcomes: Outcomes) -> Stochastic:
    process, count = runs.process, len(outcomes.table)
    model, chain = process.model, process.chain
    has_leapt = outcomes.column(engine.LEAPT).any()
    capped = int(np.sum(outcomes.column(engine.OUTCOME) == engine.CAPPED))
    columns = {name: index for index, name in enumerate(model.compartments)}
    result = Stochastic(
        **{key: getattr(chain, key) for key in chain.model_fields_set},
        runs=count,
        seed=runs.settings.seed,
        until=runs.until,
        method=Method.TAU_LEAPING if has_leapt else Method.EXACT,
        tolerance=runs.settings.tolerance if has_leapt else None,
        max_events=runs.cap,
        capped=capped,
        events_simulated=int(outcomes.column(engine.FIRED).sum()),
        final={name.name: spread_of(outcomes.final[:, index]) for name, index in columns.items()},
        peak={name.name: spread_of(outcomes.peaks[:, columns[name]]) for name in model.infected or columns},
        minor_outbreak_share=None,
        minor_outbreak_standard_error=None,
        minor_outbreak_rule=None,
        band_runs=_band_runs(runs),
    )
    if capped:
        message = phrase(
            "{capped} of {runs} runs reached the cap of {cap} events, or grew past 10^15 people. They are counted as"
            ' they stood then, at different times. Set "until", or raise "max_events".',
            capped=capped,
            runs=count,
            cap=runs.cap,
        )
        result = result.changed(findings=[*result.findings, Finding(code="runs_capped", message=message)])
    if runs.until and not runs.settings.until:
        note = phrase('No outbreak ends the runs here, so they stop where the simulation does. Set "until" to choose.')
        result = result.changed(notes=[*result.notes, note])
    if not model.infected:
        return result
    result = result.changed(
        peak_infected=spread_of(outcomes.peaks[:, -engine.INFECTED]),
        final_size=spread_of(outcomes.final[:, -engine.CASES]),
        final_size_of=[name.name for name in process.counted],
    )
    if chain.imports or not process.start[-engine.INFECTED]:
        return result
    times = outcomes.column(engine.EXTINCT)
    ended = times[np.isfinite(times)]
    result = result.changed(
        extinct_share=len(ended) / count,
        extinct_standard_error=_error(len(ended) / count, count),
        time_to_extinction=spread_of(ended, is_count=False) if len(ended) else None,
    )
    return _compared(_with_minor_outbreaks(result, process, outcomes))


def _with_minor_outbreaks(result: Stochastic, process: Process, outcomes: Outcomes) -> Stochastic:
    new_cases = outcomes.final[:, -engine.CASES] - process.start[-engine.CASES]
    hosts = process.host_count
    has_taken_off = outcomes.peaks[:, -engine.FOOTHOLD] >= -math.log(TAKEN_OFF)
    if result.extinction_probability is None and result.extinction_probability_at_start is None:
        if hosts is None:
            return result
        cases = math.ceil(hosts / 10)
        has_taken_off = new_cases >= cases
        rule = phrase("An outbreak is minor if it ends with fewer than {cases} new infections.", cases=cases)
    elif not any(process.footholds.values()):
        rule = phrase("No outbreak can take off here, so each one that ends is minor.")
    elif hosts is None or not result.r0 or result.r0 <= 1:
        rule = phrase(
            "An outbreak is minor if it ends before its chance of dying out has ever fallen below 1 in 10000."
        )
    else:
        # A small population runs out of susceptibles before the branching process is sure of an outbreak.
        cases = math.ceil(round(hosts * (1 - 1 / result.r0), 6))
        has_taken_off |= new_cases >= cases
        rule = phrase(
            "An outbreak is minor if it ends before its chance of dying out has ever fallen below 1 in 10000, and with"
            " fewer than {cases} new infections, which is the share 1 - 1/R0 of the population.",
            cases=cases,
        )
    has_ended = np.isfinite(outcomes.column(engine.EXTINCT))
    share = float(np.mean(has_ended & ~has_taken_off))
    return result.changed(
        minor_outbreak_share=share,
        minor_outbreak_standard_error=_error(share, result.runs),
        minor_outbreak_rule=rule,
        minor_outbreak_undecided=int(np.sum(~has_ended & ~has_taken_off)),
    )


def _compared(result: Stochastic) -> Stochastic:
    """The two answer slightly different questions, so a gap between them withholds neither."""
    chance, share = result.extinction_probability, result.minor_outbreak_share
    if chance is None or share is None:
        return result
    margin = 4 * _error(chance, result.runs) + 1 / result.runs + TAKEN_OFF
    if share - margin <= chance <= share + margin:
        message = phrase("The share of minor outbreaks is within four standard errors of the chance of extinction.")
        check = Check(code="minor_outbreaks", status=CheckStatus.PASSED, message=message)
        return result.changed(checks=[*result.checks, check])
    if share < chance <= share + margin + result.minor_outbreak_undecided / result.runs:
        message = phrase("Too many runs stopped undecided to compare minor outbreaks with the chance of extinction.")
        check = Check(code="minor_outbreaks", status=CheckStatus.SKIPPED, message=message)
        return result.changed(checks=[*result.checks, check])
    message = phrase(
        "The branching process gives extinction the chance {chance}, but a share {share} of the runs were minor"
        " outbreaks. It assumes a large population at the disease-free state, and counts lines that end however late."
        " For this population and start, use the runs.",
        chance=f"{chance:.3g}",
        share=f"{share:.3g}",
    )
    return result.changed(findings=[*result.findings, Finding(code="branching_differs", message=message)])


@dataclass(frozen=True)
class Paths:
    """`bands` has the columns `X mean`, `X ode` and `X 0.025` and so on, and `samples` has `X 1`, `X 2` and so on."""

    bands: dict[str, Array]
    samples: dict[str, Array]


def paths_of(runs: Runs, outcomes: Outcomes | None = None, threads: int = 1) -> Paths:
    process = runs.process
    times = np.linspace(0, _horizon(runs, outcomes), _TIMES)
    paths, curve = runs.paths(_band_runs(runs), times, threads), _curve(process, times)
    time = "time" if "t" in process.model.names else "t"
    bands, samples = {time: times}, {time: times}
    for column, name in enumerate(process.model.compartments):
        # Once a run has reached the cap, the others are no fair sample, and the band is left blank.
        with warnings.catch_warnings(action="ignore"):
            quantiles = np.quantile(paths[:, :, column], QUANTILES, axis=0)
        bands |= {f"{name} ode": curve[:, column], f"{name} mean": paths[:, :, column].mean(axis=0)}
        bands |= {f"{name} {level}": values for level, values in zip(QUANTILES, quantiles, strict=True)}
        samples |= {f"{name} {run}": path[:, column] for run, path in enumerate(paths[:_SAMPLE_PATHS], 1)}
    return Paths(bands, samples)


def _horizon(runs: Runs, outcomes: Outcomes | None) -> float:
    """The end time, or a round time by which nearly all runs have stopped."""
    if runs.until:
        return runs.until
    blocks = math.ceil(_band_runs(runs) / BLOCK)
    outcomes = Outcomes(outcomes.table[: blocks * BLOCK]) if outcomes else runs.simulate(range(blocks))
    stopped = outcomes.column(engine.STOPPED)
    is_capped = outcomes.column(engine.OUTCOME) == engine.CAPPED
    latest = stopped[is_capped].min() if is_capped.any() else np.quantile(stopped, 0.99)
    return float(f"{latest:.2g}") or 1.0


def _curve(process: Process, times: Array) -> Array:
    """The equations' solution from the same people. It is blank if the solver cannot follow it."""
    scenario, scale, start = process.scenario, process.chain.scale, process.start[: -engine.INFECTED]
    try:
        return scale * integrate(
            System(process.model), rows_of(scenario), scenario.schedule, start / scale, times, 1e-9
        )
    except ComputationError:
        return np.full((len(times), len(start)), np.nan)
