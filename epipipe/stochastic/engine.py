"""Run a Markov chain: by Gillespie's direct method, by thinning where rates depend on time, and by tau-leaping.

The source of this module is copied into each kernel, after the model's own functions. It runs there as it is, on
lists, or compiled by Numba, on arrays. `x` is the state, `c` holds the constants and `a` the rates.

A leap is the weak trapezoidal step of Anderson and Mattingly (2011), which is of second order. Events that touch a
small compartment are fired one at a time, as in Cao, Gillespie and Petzold (2006).
"""

import math
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    # What a kernel defines before this source.
    WIDTH = EVENTS = 0
    IS_TIMED = LEAPS = False

    def fill_rates(x: Any, c: Any, t: float, a: Any) -> tuple[float, float]: ...
    def fill_window(c: Any, start: float, end: float, w: Any) -> None: ...
    def fill_bounds(x: Any, c: Any, w: Any, low: Any, high: Any) -> float: ...
    def choose(a: Any, point: float) -> int: ...
    def fire(x: Any, peaks: Any, jumps: Any, event: int) -> float: ...


# How a stretch of a run ends. From BAD_RATE on, the model is at fault.
GOING, FINISHED, CAPPED, BAD_RATE, BELOW_ZERO, UNBOUNDED = range(6)
# The columns of the state after the compartments, counted from its end.
INFECTED, FOOTHOLD, CASES = 3, 2, 1
# The columns of a run's summary after its state and its peaks.
OUTCOME, STOPPED, EXTINCT, FIRED, LEAPT = range(5)
# The rows of the scratch space.
STATE, PEAKS, RATES, LOW, HIGH, WINDOW, TRIAL, LATER, CRITICAL = range(9)
LEAP_COST = 10
BURST = 100
SMALL = 100
LARGEST = 1e15


def is_sound(total: float, lowest: float) -> bool:
    return (total < math.inf) & (lowest >= -1e-10 * total - 1e-14)


def show(x: Any, before: float, grid: Any, path: Any, shown: int) -> int:
    """Writes the state at each time of the grid before this one. The grid ends with infinity."""
    while grid[shown] < before:
        for column in range(WIDTH):
            path[shown * WIDTH + column] = x[column]
        shown += 1
    return shown


def direct(
    rng: Any, space: Any, c: Any, jumps: Any, t: float, end: float, most: int, grid: Any, path: Any, shown: int
) -> tuple[int, float, int, int]:
    """Up to `most` events, and none after infection ends. Gives the outcome, the time, their number and `shown`."""
    x, peaks, a = space[STATE], space[PEAKS], space[RATES]
    ends_at = 0.0 if x[WIDTH - INFECTED] > 0 else -1.0
    due = min(grid[shown], end)
    for fired in range(most):
        wait, point = rng.standard_exponential(), rng.random()
        total, lowest = fill_rates(x, c, t, a)
        if not is_sound(total, lowest):
            return BAD_RATE, t, fired, shown
        following = t + wait / total if total > 0 else math.inf
        if following >= due:
            shown = show(x, min(following, end), grid, path, shown)
            due = min(grid[shown], end)
            if following >= end:
                return FINISHED, t, fired, shown
        t = following
        if fire(x, peaks, jumps, choose(a, point * total)) < 0:
            return BELOW_ZERO, t, fired, shown
        if x[WIDTH - INFECTED] == ends_at:
            return GOING, t, fired + 1, shown
    return GOING, t, most, shown


def window(space: Any, c: Any, t: float, width: float) -> float:
    """A width, up to this one, in which few candidates are wasted. Zero if the rates have no bound."""
    x, low = space[STATE], space[LOW]
    while t + width > t and width > 1e-100:
        fill_window(c, t, t + width, space[WINDOW])
        ceiling = fill_bounds(x, c, space[WINDOW], low, space[HIGH])
        slack = ceiling
        for event in range(EVENTS):
            slack -= low[event]
        if ceiling < math.inf and (slack * width <= 1 or slack <= 0.1 * ceiling):
            return width
        width /= 2
    return 0.0


def thinned(
    rng: Any, space: Any, c: Any, jumps: Any, t: float, end: float, most: int, grid: Any, path: Any, shown: int
) -> tuple[int, float, int, int]:
    """As `direct`. Candidates come at a rate that interval arithmetic proves to be no lower than the true one."""
    x, peaks, a = space[STATE], space[PEAKS], space[RATES]
    ends_at = 0.0 if x[WIDTH - INFECTED] > 0 else -1.0
    fired, wasted, width, closes, latest = 0, 0, 0.5, t, t
    end = min(end, LARGEST)
    while fired < most:
        if t >= closes or wasted > 20:
            total, lowest = fill_rates(x, c, t, a)
            if not is_sound(total, lowest):
                return BAD_RATE, t, fired, shown
            if t >= end:
                return FINISHED, latest, fired, show(x, end, grid, path, shown)
            width = window(space, c, t, min(2 * width, 2 * (end - t)))
            if width == 0:
                return UNBOUNDED, t, fired, shown
            closes, wasted = min(t + width, end), 0
        ceiling = fill_bounds(x, c, space[WINDOW], space[LOW], space[HIGH])
        if not ceiling < math.inf:
            closes = t
            continue
        t = min(t + rng.standard_exponential() / ceiling, closes) if ceiling > 0 else closes
        if t >= closes:
            continue
        total, lowest = fill_rates(x, c, t, a)
        if not is_sound(total, lowest):
            return BAD_RATE, t, fired, shown
        point = rng.random() * ceiling
        if point >= total:
            wasted += 1
            continue
        shown = show(x, t, grid, path, shown)
        fired, latest = fired + 1, t
        if fire(x, peaks, jumps, choose(a, point)) < 0:
            return BELOW_ZERO, t, fired, shown
        if x[WIDTH - INFECTED] == ends_at:
            break
    return GOING, t, fired, shown


def leap_length(space: Any, c: Any, jumps: Any, watched: Any, t: float, longest: float, tolerance: float) -> float:
    """Zero where single events are cheaper. Marks the critical events, and leaves the rates at both ends."""
    x, a, trial, critical = space[STATE], space[RATES], space[TRIAL], space[CRITICAL]
    total, lowest = fill_rates(x, c, t, a)
    if not is_sound(total, lowest):
        return 0.0
    common = 0.0
    for event in range(EVENTS):
        critical[event] = 0.0
        for column in range(WIDTH - INFECTED):
            if x[column] < SMALL and watched[column] * jumps[event * WIDTH + column] != 0:
                critical[event] = 1.0
        if critical[event] == 0:
            common += a[event]
    if common * LARGEST < LEAP_COST or common < LEAP_COST * (total - common):
        return 0.0
    tau = min(longest, LARGEST / common)
    drift = space[LOW]
    for column in range(WIDTH - INFECTED):
        net, turnover = 0.0, 0.0
        for event in range(EVENTS):
            if critical[event] == 0:
                net += a[event] * jumps[event * WIDTH + column]
                turnover += a[event] * abs(jumps[event * WIDTH + column])
        drift[column] = net
        if watched[column] > 0 and turnover > 0:
            tau = min(tau, tolerance * x[column] / max(abs(net), turnover / 8))
    for column in range(WIDTH - INFECTED):
        trial[column] = x[column] + tau * drift[column]
    while tau * common >= LEAP_COST:
        if is_steady(space, c, t, tau, tolerance):
            return tau
        tau /= 2
        for column in range(WIDTH - INFECTED):
            trial[column] = (x[column] + trial[column]) / 2
    return 0.0


def is_steady(space: Any, c: Any, t: float, tau: float, tolerance: float) -> bool:
    """Whether no rate is expected to change much in the leap, as it would at a switch or in a pulse."""
    a, later, low, high = space[RATES], space[LATER], space[LOW], space[HIGH]
    total, lowest = fill_rates(space[TRIAL], c, t + tau, later)
    if not is_sound(total, lowest):
        return False
    if IS_TIMED:
        fill_window(c, t, t + tau, space[WINDOW])
        fill_bounds(space[STATE], c, space[WINDOW], low, high)
    for event in range(EVENTS):
        change = abs(later[event] - a[event])
        if IS_TIMED:
            change = max(high[event] - low[event], change)
        if not (change <= 4 * tolerance * a[event] or change * tau <= tolerance * tolerance):
            return False
    return True


def poisson(rng: Any, mean: float) -> int:
    """By inversion, or Hörmann's transformed rejection (1993). Numba's own allocates a list for each draw."""
    if mean < 10:
        count, mass = 0, math.exp(-mean)
        left = rng.random() - mass
        while left > 0 and mass > 0:
            count += 1
            mass *= mean / count
            left -= mass
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    while True:
        u, v = rng.random() - 0.5, 1 - rng.random()
        edge = max(0.5 - abs(u), 1e-9)
        count = math.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return count
        if count >= 0 and (edge >= 0.013 or v <= edge):
            height = math.log(v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b))
            if height <= count * math.log(mean) - mean - math.lgamma(count + 1.0):
                return count


def half_leap(rng: Any, space: Any, jumps: Any, means: Any, tau: float) -> int:
    """Moves the trial state. Gives the number of events, or -1 if a compartment fell below zero."""
    trial, fired = space[TRIAL], 0
    for event in range(EVENTS):
        if space[CRITICAL][event] == 0 and means[event] > 0:
            count = poisson(rng, means[event] * tau / 2)
            fired += count
            for column in range(WIDTH):
                trial[column] += count * jumps[event * WIDTH + column]
    for column in range(WIDTH - INFECTED):
        if trial[column] < 0:
            return -1
    return fired


def next_critical(rng: Any, space: Any, tau: float) -> tuple[float, int]:
    """The time of the first critical event in the leap, and which it is, or -1. Their rates are taken as linear."""
    a, later, ceilings = space[RATES], space[LATER], space[HIGH]
    ceiling = 0.0
    for event in range(EVENTS):
        ceilings[event] = space[CRITICAL][event] * max(a[event], later[event])
        ceiling += ceilings[event]
    wait = 0.0
    while ceiling > 0:
        wait += rng.standard_exponential() / ceiling
        if wait >= tau:
            break
        event = choose(ceilings, rng.random() * ceiling)
        if rng.random() * ceilings[event] < a[event] + (later[event] - a[event]) * wait / tau:
            return wait, event
    return tau, -1


def leap(rng: Any, space: Any, c: Any, jumps: Any, t: float, longest: float) -> tuple[float, int]:
    """Leaves the new state in the trial row. Gives the time taken and the events, which are -1 if it is refused."""
    x, a, later, trial = space[STATE], space[RATES], space[LATER], space[TRIAL]
    tau, critical = next_critical(rng, space, longest)
    for column in range(WIDTH):
        trial[column] = x[column]
    first = half_leap(rng, space, jumps, a, tau)
    total, lowest = fill_rates(trial, c, t + tau / 2, later)
    if first < 0 or not is_sound(total, lowest):
        return tau, -1
    for event in range(EVENTS):
        later[event] = 2 * later[event] - a[event]
    second = half_leap(rng, space, jumps, later, tau)
    if second < 0 or (critical >= 0 and fire(trial, space[LOW], jumps, critical) < 0):
        return tau, -1
    total, lowest = fill_rates(trial, c, t + tau, later)
    if not is_sound(total, lowest):
        return tau, -1
    return tau, first + second + (1 if critical >= 0 else 0)


def land(space: Any, t: float, tau: float, grid: Any, path: Any, shown: int) -> int:
    """Takes the trial state, and writes the path through the leap as a line."""
    x, peaks, trial = space[STATE], space[PEAKS], space[TRIAL]
    while grid[shown] < t + tau:
        for column in range(WIDTH):
            path[shown * WIDTH + column] = x[column] + round((trial[column] - x[column]) * (grid[shown] - t) / tau)
        shown += 1
    for column in range(WIDTH):
        x[column] = trial[column]
        peaks[column] = max(peaks[column], x[column])
    return shown


def is_huge(x: Any) -> bool:
    """Whether a count is about to outgrow the whole numbers of a float."""
    largest = 0.0
    for column in range(WIDTH - INFECTED):
        largest = max(largest, x[column])
    return largest > LARGEST


def run_all(
    rng: Any,
    space: Any,
    start: Any,
    jumps: Any,
    watched: Any,
    constants: Any,
    ends: Any,
    cap: int,
    tolerance: float,
    grid: Any,
    paths: Any,
    summaries: Any,
) -> None:
    """One run for each summary. `constants` hold up to their `ends`. With no last end, a run stops with infection."""
    x, peaks, last = space[STATE], space[PEAKS], len(ends) - 1
    for run in range(len(summaries)):
        for column in range(WIDTH):
            x[column] = peaks[column] = start[column]
        outcome, t, extinct = GOING, 0.0, math.nan
        phase, shown, spent, events, leaps = 0, 0, 0, 0, 0
        path, summary = paths[run], summaries[run]
        while outcome == GOING:
            c, end, most, fired = constants[phase], ends[phase], cap - spent, -1
            if LEAPS:
                tau = leap_length(space, c, jumps, watched, t, end - t, tolerance)
                if tau > 0:
                    tau, fired = leap(rng, space, c, jumps, t, tau)
                if fired >= 0:
                    shown = land(space, t, tau, grid, path, shown)
                    t, spent, leaps = min(t + tau, end), spent + LEAP_COST, leaps + 1
                most = min(most, BURST)
            if fired < 0:
                if IS_TIMED:
                    outcome, t, fired, shown = thinned(rng, space, c, jumps, t, end, most, grid, path, shown)
                else:
                    outcome, t, fired, shown = direct(rng, space, c, jumps, t, end, most, grid, path, shown)
                spent += fired
            events += fired
            if outcome == FINISHED and end < math.inf:
                t = end
                if phase < last:
                    outcome, phase = GOING, phase + 1
            if outcome <= FINISHED and x[WIDTH - INFECTED] == 0 < peaks[WIDTH - INFECTED] and math.isnan(extinct):
                extinct = t
                if ends[last] == math.inf:
                    outcome = FINISHED
            if outcome == GOING and (spent >= cap or is_huge(x)):
                outcome = CAPPED
        if outcome == FINISHED:
            show(x, math.inf, grid, path, shown)
        for column in range(WIDTH):
            summary[column], summary[WIDTH + column] = x[column], peaks[column]
        rest = 2 * WIDTH
        summary[rest + OUTCOME], summary[rest + STOPPED], summary[rest + EXTINCT] = outcome, t, extinct
        summary[rest + FIRED], summary[rest + LEAPT] = events, leaps
        if outcome >= BAD_RATE:
            return
