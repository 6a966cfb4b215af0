"""A fit: the data with the fitted curve, the residuals, and the profile likelihoods."""

from collections.abc import Iterator, Mapping

import numpy as np

from epipipe.figures.style import (
    BLUE,
    GREY,
    R0,
    RED,
    Drawing,
    Json,
    Labels,
    from_zero,
    label_axes,
    legend,
    math_name,
    panels,
    plain,
)

_CUT_OFF = 1.92073


def _long(tables: Mapping[str, Json], key: str) -> Json:
    """Several tables with the same columns as one, with a column that says which is which."""
    fields = list(next(iter(tables.values())))
    names = [name for name, table in tables.items() for _ in table[fields[0]]]
    return {key: names} | {field: [value for table in tables.values() for value in table[field]] for field in fields}


def drawings(fit: Json, labels: Labels) -> Iterator[Drawing]:
    columns = dict(list(fit["columns"].items())[:12])
    time = labels.time + f" since {plain(fit['start'])}" * bool(fit["start"])
    figure, axes = panels(len(columns), columns=2)
    for axis, (name, column) in zip(axes, columns.items(), strict=True):
        curve, data = column["curve"], column["data"]
        axis.plot(
            data["times"], data["observed"], "o", color="black", markersize=3, label="data", clip_on=False, zorder=3
        )
        axis.plot(curve["times"], curve["values"], color=BLUE, label="fit")
        axis.fill_between(curve["times"], curve["low"], curve["high"], color="#BFDCEC", linewidth=0, label="95% band")
        axis.set_title(plain(name, 30) * (len(columns) > 1))
        from_zero(axis)
    label_axes(figure, axes, time, "Observed value" if len(columns) > 1 else plain(next(iter(columns))))
    legend(figure, axes)
    yield Drawing(
        "fit", "fit", labels.mark(figure, True), _long({name: c["curve"] for name, c in columns.items()}, "column")
    )

    figure, axes = panels(len(columns), height=2.5, columns=2)
    for axis, (name, column) in zip(axes, columns.items(), strict=True):
        axis.axhspan(-1.96, 1.96, color="#EEEEEE")
        axis.axhline(0, color="black", linewidth=0.6)
        axis.plot(column["data"]["times"], column["data"]["residuals"], "o", color=BLUE, markersize=3.5)
        axis.set(title=plain(name, 30) * (len(columns) > 1), xmargin=0.03)
    label_axes(figure, axes, time, "Deviance residual")
    yield Drawing(
        "residuals",
        "residuals",
        labels.mark(figure, True),
        _long({name: c["data"] for name, c in columns.items()}, "column"),
    )

    profiles = {name: (math_name(name), trace) for name, trace in list(fit["profiles"].items())[:11]}
    profiles |= {"R0 (derived)": (f"${R0}$", fit["r0_profile"])} if fit["r0_profile"] else {}
    figure, axes = panels(len(profiles), height=2.5)
    for axis, (label, trace) in zip(axes, profiles.values(), strict=True):
        values, drops = np.array(trace["values"]), np.array(trace["drops"])
        near = (drops < 8) | (drops == drops.min())
        axis.plot(values[near], drops[near], "o-", color=BLUE, markersize=2.5, linewidth=1.2)
        axis.axhline(_CUT_OFF, color=GREY, linestyle="--", linewidth=0.8)
        for end in filter(None, trace["interval"]):
            axis.axvline(end, color=RED, linewidth=0.8)
        if values.min() > 0 and values[near].max() > 30 * values[near].min():
            axis.set_xscale("log")
        axis.set(xlabel=label, ylim=(-0.15, 4), xmargin=0.08)
    figure.supylabel("Drop in log-likelihood", fontsize=9)
    data = {name: {"value": trace["values"], "drop": trace["drops"]} for name, (_, trace) in profiles.items()}
    yield Drawing("profiles", "profiles", labels.mark(figure, True), _long(data, "parameter"))
