"""A fit: the data with the fitted curve, the residuals, and the profile likelihoods."""

from collections.abc import Iterator, Mapping

import numpy as np

from epipipe.figures.labels import R0, Labels, math_name, plain
from epipipe.figures.style import (
    BLUE,
    GREY,
    RED,
    Columns,
    Drawing,
    Table,
    entry,
    from_zero,
    label_axes,
    legend,
    panels,
    write_ticks,
)
from epipipe.figures.trajectories import MOST_PANELS
from epipipe.language.catalogue import words
from epipipe.results.fit import Fit, FittedColumn

# Half the 95% point of chi-squared with one degree of freedom.
_CUT_OFF = 1.92073


def _long(tables: Mapping[str, Table], key: str) -> Columns:
    """Several tables with the same columns as one, with a column that says which is which."""
    fields = list(next(iter(tables.values())))
    names = [name for name, table in tables.items() for _ in table[fields[0]]]
    return {key: names} | {field: [value for table in tables.values() for value in table[field]] for field in fields}


def drawings(fit: Fit, labels: Labels) -> Iterator[Drawing]:
    if not fit.estimates:
        return
    columns = dict(list(fit.columns.items())[:MOST_PANELS])
    time = words("{time} since {date}", time=labels.time, date=plain(fit.start)) if fit.start else labels.time
    yield _curves(columns, time, labels)
    yield _residuals(columns, time, labels)
    yield _profiles(fit, labels)


def _curves(columns: Mapping[str, FittedColumn], time: str, labels: Labels) -> Drawing:
    figure, axes = panels(len(columns), columns=2)
    for axis, (name, column) in zip(axes, columns.items(), strict=True):
        curve, data = column.curve, column.data
        axis.plot(
            data.times, data.observed, "o", color="black", markersize=3, label=words("data"), clip_on=False, zorder=3
        )
        axis.plot(curve.times, curve.values, color=BLUE, label=words("fit"))
        axis.fill_between(curve.times, curve.low, curve.high, color="#BFDCEC", linewidth=0, label=words("95% band"))
        if len(columns) > 1:
            axis.set_title(plain(name, 30))
        from_zero(axis)
    label_axes(figure, axes, time, words("Observed value") if len(columns) > 1 else plain(next(iter(columns))))
    legend(figure, axes)
    tables = {name: dict(column.curve) for name, column in columns.items()}
    return Drawing(entry("fit"), labels.mark(figure, True), _long(tables, "column"))


def _residuals(columns: Mapping[str, FittedColumn], time: str, labels: Labels) -> Drawing:
    figure, axes = panels(len(columns), height=2.5, columns=2)
    for axis, (name, column) in zip(axes, columns.items(), strict=True):
        axis.axhspan(-1.96, 1.96, color="#EEEEEE")
        axis.axhline(0, color="black", linewidth=0.6)
        axis.plot(column.data.times, column.data.residuals, "o", color=BLUE, markersize=3.5)
        axis.set_xmargin(0.03)
        if len(columns) > 1:
            axis.set_title(plain(name, 30))
    label_axes(figure, axes, time, words("Deviance residual"))
    tables = {name: dict(column.data) for name, column in columns.items()}
    return Drawing(entry("residuals"), labels.mark(figure, True), _long(tables, "column"))


def _profiles(fit: Fit, labels: Labels) -> Drawing:
    profiles = dict(list(fit.profiles.items())[: MOST_PANELS - 1])
    names = [math_name(name) for name in profiles]
    if fit.r0_profile:
        profiles["R0 (derived)"] = fit.r0_profile
        names.append(R0)
    figure, axes = panels(len(profiles), height=2.5)
    for axis, name, profile in zip(axes, names, profiles.values(), strict=True):
        values, drops = np.array(profile.values), np.array(profile.drops)
        near = (drops < 8) | (drops == drops.min())
        axis.plot(values[near], drops[near], "o-", color=BLUE, markersize=2.5, linewidth=1.2)
        axis.axhline(_CUT_OFF, color=GREY, linestyle="--", linewidth=0.8)
        for end in filter(None, profile.interval):
            axis.axvline(end, color=RED, linewidth=0.8)
        if values.min() > 0 and values[near].max() > 30 * values[near].min():
            axis.set_xscale("log")
            write_ticks(axis.xaxis)
        axis.set(xlabel=name, ylim=(-0.15, 4), xmargin=0.08)
    figure.supylabel(words("Drop in log-likelihood"), fontsize=9)
    tables = {name: {"value": profile.values, "drop": profile.drops} for name, profile in profiles.items()}
    return Drawing(entry("profiles"), labels.mark(figure, True), _long(tables, "parameter"))
