"""Gillespie's direct method for many runs side by side, so that one vector instruction serves several of them.

This replaces the engine's loop where a kernel is compiled, takes no leaps, and has no rate that depends on time. Its
source is copied into the kernel too. `lanes` is a table with a column for each run in progress. A run that needs
anything but its next event stalls, and is attended to after the next round of steps.

Each run has its own generator, NumPy's SFC64 written out, and starts at the beginning of a round. So no run depends on
which others share the table.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from epipipe.stochastic.engine import (
        BAD_RATE,
        BELOW_ZERO,
        CAPPED,
        EXTINCT,
        FINISHED,
        FIRED,
        GOING,
        INFECTED,
        OUTCOME,
        STOPPED,
        WIDTH,
        fill_rates,
        is_sound,
        show,
    )

    def step(lanes: Any, cap: float) -> None: ...


LANES = 16
ROUND = 32
# The rows of the table. The generator has four, and the state is followed by its peaks and by the constants.
CLOCK, DUE, COUNT, ENDS_AT, STALLED, RUN, PHASE, SHOWN, GENERATOR = range(9)
SIZES = GENERATOR + 4


def as_bits(value: float) -> Any:
    return np.float64(value).view(np.uint64)


def as_float(bits: Any) -> float:
    return np.uint64(bits).view(np.float64)


def uniform(lanes: Any, lane: int) -> float:
    """Strictly between 0 and 1. The generator's words lie in the table as the floats with the same bits."""
    at = GENERATOR * LANES + lane
    a, b, c = as_bits(lanes[at]), as_bits(lanes[at + LANES]), as_bits(lanes[at + 2 * LANES])
    counter = as_bits(lanes[at + 3 * LANES])
    drawn = a + b + counter
    lanes[at] = as_float(b ^ (b >> np.uint64(11)))
    lanes[at + LANES] = as_float(c + (c << np.uint64(3)))
    lanes[at + 2 * LANES] = as_float(((c << np.uint64(24)) | (c >> np.uint64(40))) + drawn)
    lanes[at + 3 * LANES] = as_float(counter + np.uint64(1))
    return as_float((drawn >> np.uint64(12)) | as_bits(1.0)) - (1 - 2.0**-53)


def logarithm(x: float) -> float:
    """Right to the last digits for a positive x. A call of the C library would stop the loop from being vectorised."""
    shifted = as_bits(x) + (as_bits(1.0) - as_bits(math.sqrt(0.5)))
    exponent = as_float((shifted >> np.uint64(52)) | as_bits(2.0**52)) - (2.0**52 + 1023)
    mantissa = as_float((shifted & np.uint64(2**52 - 1)) + as_bits(math.sqrt(0.5)))
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    first = 2 + s4 * (2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17))))
    second = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15)))
    return exponent * math.log(2.0) + s * (first + s2 * second)


def enter(lanes: Any, lane: int, constants: Any, ends: Any, grid: Any, phase: int, shown: int) -> None:
    """Sets a run going towards the next scheduled change, or the next time that is written."""
    for index in range(len(constants[phase])):
        lanes[(SIZES + 2 * WIDTH + index) * LANES + lane] = constants[phase][index]
    lanes[PHASE * LANES + lane], lanes[SHOWN * LANES + lane] = phase, shown
    lanes[DUE * LANES + lane], lanes[STALLED * LANES + lane] = min(ends[phase], grid[shown]), 0.0


def begin(lanes: Any, lane: int, run: int, start: Any, seeds: Any) -> None:
    for column in range(WIDTH):
        lanes[(SIZES + column) * LANES + lane] = lanes[(SIZES + WIDTH + column) * LANES + lane] = start[column]
    for word in range(4):
        lanes[(GENERATOR + word) * LANES + lane] = seeds[word]
    lanes[RUN * LANES + lane] = run
    lanes[CLOCK * LANES + lane] = lanes[COUNT * LANES + lane] = 0.0
    lanes[ENDS_AT * LANES + lane] = 0.0 if start[WIDTH - INFECTED] > 0 else -1.0


def attend(
    lanes: Any, lane: int, a: Any, constants: Any, ends: Any, cap: int, grid: Any, path: Any, summary: Any
) -> int:
    """Finds why a run has stalled, and sets it going again if it is not over. Its summary is kept up to date."""
    phase, shown = int(lanes[PHASE * LANES + lane]), int(lanes[SHOWN * LANES + lane])
    t, due, last = lanes[CLOCK * LANES + lane], lanes[DUE * LANES + lane], len(ends) - 1
    rest, smallest = 2 * WIDTH, 0.0
    for column in range(rest):
        summary[column] = lanes[(SIZES + column) * LANES + lane]
    for column in range(WIDTH - INFECTED):
        smallest = min(smallest, summary[column])
    summary[rest + STOPPED], summary[rest + FIRED] = t, lanes[COUNT * LANES + lane]
    if smallest < 0:
        return BELOW_ZERO
    total, lowest = fill_rates(summary, constants[phase], t, a)
    if summary[WIDTH - INFECTED] == lanes[ENDS_AT * LANES + lane]:
        summary[rest + EXTINCT], lanes[ENDS_AT * LANES + lane] = t, -1.0
        if ends[last] == math.inf:
            return FINISHED
    elif summary[rest + FIRED] >= cap:
        return CAPPED
    elif not is_sound(total, lowest):
        return BAD_RATE
    elif due == math.inf:
        return FINISHED
    else:
        # The wait that overshot is dropped, which is exact since waits have no memory.
        lanes[CLOCK * LANES + lane] = summary[rest + STOPPED] = due
        shown = show(summary, np.nextafter(due, math.inf), grid, path, shown)
        if due == ends[last]:
            return FINISHED
        if due == ends[phase]:
            phase += 1
    enter(lanes, lane, constants, ends, grid, phase, shown)
    return GOING


def run_side_by_side(
    seeds: Any,
    lanes: Any,
    a: Any,
    start: Any,
    constants: Any,
    ends: Any,
    cap: int,
    grid: Any,
    paths: Any,
    summaries: Any,
) -> None:
    """One run for each summary, as in the engine. An idle lane has the run -1."""
    begun, ended = 0, 0
    for lane in range(LANES):
        lanes[RUN * LANES + lane], lanes[STALLED * LANES + lane] = -1.0, 1.0
    while ended < len(summaries):
        for lane in range(LANES):
            run = int(lanes[RUN * LANES + lane])
            if lanes[STALLED * LANES + lane] == 0:
                continue
            if run >= 0:
                outcome = attend(lanes, lane, a, constants, ends, cap, grid, paths[run], summaries[run])
                summaries[run][2 * WIDTH + OUTCOME] = outcome
                if outcome >= BAD_RATE:
                    return
                if outcome == GOING:
                    continue
                lanes[RUN * LANES + lane], ended = -1.0, ended + 1
            if begun < len(summaries):
                summaries[begun][2 * WIDTH + EXTINCT] = math.nan
                begin(lanes, lane, begun, start, seeds[begun])
                enter(lanes, lane, constants, ends, grid, 0, 0)
                begun += 1
        for _ in range(ROUND):
            step(lanes, float(cap))
