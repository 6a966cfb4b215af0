"""Chance: sample paths and bands beside the equations' curve, and the distributions of the outcomes."""

from collections.abc import Iterator, Sequence

import numpy as np

from epipipe.figures.labels import Labels, math_name
from epipipe.figures.style import BLUE, GREY, RED, Drawing, Table, entry, from_zero, label_axes, legend, panels
from epipipe.figures.trajectories import MOST_PANELS
from epipipe.language.catalogue import words
from epipipe.results.stochastic import Spread, Stochastic

_SHOWN_PATHS = 10
_MOST_FINALS = 6


def drawings(
    result: Stochastic, bands: Table, samples: Table, infected: Sequence[str], labels: Labels
) -> Iterator[Drawing]:
    yield _paths(result, bands, samples, infected, labels)
    yield _distributions(result, labels)


def _paths(result: Stochastic, bands: Table, samples: Table, infected: Sequence[str], labels: Labels) -> Drawing:
    time, names = next(iter(bands)), list(result.final)
    if len(names) > MOST_PANELS:
        names = list(infected or names)[:MOST_PANELS]
    figure, axes = panels(len(names), columns=3 if len(names) > 4 else 2)
    times, columns = bands[time], {time: bands[time]}
    for axis, name in zip(axes, names, strict=True):
        own = {key.partition(" ")[2]: values for key, values in bands.items() if key.startswith(f"{name} ")}
        axis.fill_between(times, own["0.025"], own["0.975"], alpha=0.15, label=words("95% of runs"), color=BLUE, lw=0)
        axis.fill_between(times, own["0.25"], own["0.75"], alpha=0.3, label=words("50% of runs"), color=BLUE, lw=0)
        shown = [key for key in samples if key.startswith(f"{name} ")][:_SHOWN_PATHS]
        for key in shown:
            axis.plot(times, samples[key], color=GREY, linewidth=0.4, alpha=0.7, label=words("single runs"))
        axis.plot(times, own["0.5"], color=BLUE, label=words("median"))
        axis.plot(times, own["ode"], color=RED, linestyle=(0, (5, 1.5)), label=words("the equations"))
        axis.set_title(labels.described(name, 18))
        from_zero(axis)
        columns |= {f"{name} {key}": values for key, values in own.items()} | {key: samples[key] for key in shown}
    label_axes(figure, axes, labels.time, words("Individuals"))
    legend(figure, axes)
    return Drawing(entry("sample_paths"), labels.mark(figure, True), columns)


def _outcomes(result: Stochastic, labels: Labels) -> list[tuple[str, str, Spread]]:
    """Each with its key in the data, and its axis label."""
    if result.final_size is None:
        finals = list(result.final.items())[:_MOST_FINALS]
        return [(f"final.{name}", words("{name} at the end", name=math_name(name)), item) for name, item in finals]
    time = words("Time to extinction") + labels.time.removeprefix(words("Time"))
    outcomes = [
        ("final_size", words("Final size"), result.final_size),
        ("peak_infected", words("Peak of the infected"), result.peak_infected),
        ("time_to_extinction", time, result.time_to_extinction),
    ]
    return [(key, label, spread) for key, label, spread in outcomes if spread]


def _distributions(result: Stochastic, labels: Labels) -> Drawing:
    outcomes = _outcomes(result, labels)
    figure, axes = panels(len(outcomes), height=2.8)
    rows = []
    for axis, (key, label, spread) in zip(axes, outcomes, strict=True):
        edges = np.array(spread.histogram.edges)
        shares = np.array(spread.histogram.probabilities) * spread.runs / result.runs
        errors = np.sqrt(shares * (1 - shares) / result.runs)
        axis.stairs(shares, edges, fill=True, color=BLUE, alpha=0.75)
        axis.vlines((edges[1:] + edges[:-1]) / 2, shares - errors, shares + errors, color="black", linewidth=0.6)
        axis.set(xlabel=label, xmargin=0.03, ylim=(0, None))
        if key != "time_to_extinction":
            axis.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)  # type: ignore[call-arg]
        rows += [(key, *row) for row in zip(edges[:-1], edges[1:], shares, errors, strict=True)]
    for axis in axes[::3]:
        axis.set_ylabel(words("Share of runs"))
    header = ("outcome", "from", "to", "share", "standard_error")
    columns = {name: list(column) for name, column in zip(header, zip(*rows, strict=True), strict=True)}
    return Drawing(entry("chance_outcomes"), labels.mark(figure, True), columns)
