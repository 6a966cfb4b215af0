"""The distribution of R0, trajectory bands, and bars of PRCC and Sobol indices."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epipipe.figures.labels import AT_ONE, R0, Labels, math_name
from epipipe.figures.sensitivity import largest, name_rows
from epipipe.figures.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Drawing,
    entry,
    from_zero,
    label_axes,
    legend,
    panels,
)
from epipipe.figures.trajectories import MOST_PANELS
from epipipe.language.catalogue import marked, words
from epipipe.results.record import Numbers
from epipipe.results.uncertainty import Bands, Correlation, Output, SobolIndex, Uncertainty

_MOST_OUTPUTS = 8
_TITLES = {
    "peak": marked("Peak of {name}"),
    "peak_time": marked("Peak time of {name}"),
    "final": marked("Final {name}"),
}


def drawings(ensemble: Uncertainty, own_r0: float | None, labels: Labels) -> Iterator[Drawing]:
    outputs = ensemble.outputs
    if "R0" in outputs:
        yield _distribution(outputs["R0"], own_r0, labels)
    if ensemble.bands.states:
        yield _bands(ensemble.bands, labels)
    if correlations := [(name, output.prcc) for name, output in outputs.items() if output.prcc]:
        yield _prcc(dict(correlations[:_MOST_OUTPUTS]), labels)
    if indices := [(name, output.sobol) for name, output in outputs.items() if output.sobol]:
        yield _sobol(dict(indices[:_MOST_OUTPUTS]), labels)


def _distribution(output: Output, own: float | None, labels: Labels) -> Drawing:
    edges, counts = output.histogram.edges, output.histogram.counts
    figure, (axis,) = panels(height=2.9)
    axis.axvspan(*output.interval, color="#E8E8E8", label=words("central 95%"))
    axis.stairs(counts, edges, fill=True, color=BLUE)
    if own is not None:
        axis.axvline(own, color=ORANGE, linestyle="--", label=words("this scenario"))
    if edges[0] < 1 < edges[-1]:
        axis.axvline(1, color="black", linewidth=0.9, label=AT_ONE)
    axis.set(xlabel=R0, ylabel=words("Samples"))
    legend(figure, [axis])
    columns = {"from": edges[:-1], "to": edges[1:], "samples": counts}
    return Drawing(entry("r0_distribution"), labels.mark(figure, False), columns)


def _bands(bands: Bands, labels: Labels) -> Drawing:
    names, times = list(bands.states)[:MOST_PANELS], bands.times
    figure, axes = panels(len(names), columns=3 if len(names) > 4 else 2)
    for axis, name in zip(axes, names, strict=True):
        lowest, lower, median, upper, highest = bands.states[name].values()
        axis.plot(times, median, color="#003A5C", linewidth=1.2, label=words("median"))
        axis.fill_between(times, lower, upper, color="#7FB8D8", linewidth=0, label="50%", zorder=1.5)
        axis.fill_between(times, lowest, highest, color="#D0E5F1", linewidth=0, label="95%")
        axis.set_title(labels.described(name, 18))
        from_zero(axis)
    label_axes(figure, axes, labels.time, labels.size(names))
    legend(figure, axes)
    columns = {f"{name} {key}": values for name, levels in bands.states.items() for key, values in levels.items()}
    return Drawing(entry("bands"), labels.mark(figure, True), {"t": times} | columns)


def _bar_panels(sizes: Mapping[str, Numbers], thickness: float) -> tuple[Figure, list[Axes], list[str]]:
    """A panel for each output, and a row for each of the parameters that matter most to any."""
    first = next(iter(sizes.values()))
    names = largest({name: max(abs(of_output[name]) for of_output in sizes.values()) for name in first})
    figure, axes = panels(len(sizes), columns=4, sharey=True)
    figure.set_figheight(0.9 + (0.4 + thickness * len(names)) * math.ceil(len(axes) / 4))
    for axis, output in zip(axes, sizes, strict=True):
        kind, _, subject = output.partition(".")
        axis.set_title(words(_TITLES[kind], name=math_name(subject)) if subject else R0)
        name_rows(axis, [math_name(name) for name in names])
    return figure, axes, names


def _colour(correlation: Correlation) -> str:
    if not correlation.monotone:
        return GREY
    return RED if correlation.value > 0 else BLUE


def _prcc(outputs: Mapping[str, Mapping[str, Correlation]], labels: Labels) -> Drawing:
    sizes = {output: {name: item.value for name, item in found.items()} for output, found in outputs.items()}
    figure, axes, names = _bar_panels(sizes, 0.2)
    for axis, found in zip(axes, outputs.values(), strict=True):
        shown = [found[name] for name in names]
        values = np.array([item.value for item in shown])
        errors = np.abs(np.transpose([item.interval for item in shown]) - values)
        colours = [_colour(item) for item in shown]
        axis.barh(range(len(names)), values, 0.7, xerr=errors, color=colours, error_kw={"linewidth": 0.8})
        axis.set(xlim=(-1.15, 1.15), xticks=[-1, 0, 1])
    figure.supxlabel(words("Partial rank correlation coefficient"), fontsize=9)
    rows = [
        (output, name, item.value, item.monotone, *item.interval)
        for output, found in outputs.items()
        for name, item in found.items()
    ]
    header = ("output", "parameter", "value", "monotone", "low", "high")
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    return Drawing(entry("prcc"), labels.mark(figure, list(outputs) != ["R0"]), columns)


def _sobol(outputs: Mapping[str, Mapping[str, SobolIndex]], labels: Labels) -> Drawing:
    sizes = {output: {name: item.total for name, item in found.items()} for output, found in outputs.items()}
    figure, axes, names = _bar_panels(sizes, 0.24)
    for axis, found in zip(axes, outputs.values(), strict=True):
        first = [(found[name].first_order, found[name].first_order_error) for name in names]
        total = [(found[name].total, found[name].total_error) for name in names]
        for shift, bars, colour, label in (
            (-0.2, first, BLUE, words("first order")),
            (0.2, total, ORANGE, words("total")),
        ):
            values, errors = np.transpose(bars)
            rows = np.arange(len(names)) + shift
            axis.barh(rows, values, 0.4, xerr=errors, color=colour, label=label, error_kw={"linewidth": 0.7})
        axis.set(xlim=(-0.05, max(1.05, axis.dataLim.x1)), xticks=[0, 0.5, 1])
    figure.supxlabel(words("Sobol index"), fontsize=9)
    legend(figure, axes)
    table = [(output, name, *dict(item).values()) for output, found in outputs.items() for name, item in found.items()]
    columns = dict(zip(("output", "parameter", *SobolIndex.model_fields), zip(*table, strict=True), strict=True))
    return Drawing(entry("sobol"), labels.mark(figure, list(outputs) != ["R0"]), columns)
