"""What the benchmarks share. Each prints ratios from one run, and the targets that they must meet."""

import os
import platform
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))
ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
Value = TypeVar("Value")


def timed(work: Callable[[], Value], repeats: int = 1) -> tuple[float, Value]:
    """The shortest of the times, which is the one least disturbed by the rest of the machine."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        times.append(time.perf_counter() - start)
    return min(times), value


def target(name: str, value: float, low: float = float("-inf"), high: float = float("inf")) -> None:
    wanted = " and ".join(
        f"{word} {bound:g}" for word, bound in (("at least", low), ("at most", high)) if abs(bound) < 1e300
    )
    print(f"{name}: {value:.3g} ({wanted}: {'met' if low <= value <= high else 'MISSED'})", flush=True)


def print_machine() -> None:
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}, Python {platform.python_version()}\n")
