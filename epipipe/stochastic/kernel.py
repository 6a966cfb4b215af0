"""Join a model's functions with the engine, and compile them where Numba is installed."""

import hashlib
import importlib
import inspect
import os
import sys
import tempfile
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from types import FunctionType, ModuleType

from epipipe.stochastic import arithmetic, engine, lanes
from epipipe.stochastic.source import Source

Kernel = Callable[..., None]
# Called once for many events. Inlining them would only make compiling slow.
_NOT_INLINED = {"direct", "thinned", "window", "leap", "leap_length", "half_leap", "poisson", "attend", "enter", "show"}


@cache
def can_compile() -> bool:
    try:
        importlib.import_module("numba")
    except ImportError:
        return False
    return True


def kernel_text(source: Source, width: int, events: int, leaps: bool) -> str:
    sizes = f"WIDTH, EVENTS, IS_TIMED, LEAPS = {width}, {events}, {source.is_timed}, {leaps}\n"
    return "\n\n".join([inspect.getsource(arithmetic), sizes, source.text, inspect.getsource(engine)])


def with_lanes(text: str, step: str) -> str:
    return "\n\n".join([text, step, inspect.getsource(lanes)])


def cache_folder() -> Path:
    if chosen := os.environ.get("EPIPIPE_CACHE"):
        return Path(chosen) / "kernels"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "epipipe" / "kernels"


@lru_cache(maxsize=32)
def load(text: str, is_compiled: bool) -> Kernel:
    name = "epipipe_kernel_" + hashlib.sha256(text.encode()).hexdigest()[:24]
    if not is_compiled:
        plain: Kernel = _module(name, text, "<kernel>").run_all
        return plain
    try:
        return _compiled(_module(name, text, str(_saved(name, text))), is_cached=True)
    except Exception:
        # A cache that is damaged or cannot be written costs only time. Any other fault comes again.
        return _compiled(_module(name, text, "<kernel>"), is_cached=False)


def _saved(name: str, text: str) -> Path:
    """Numba keeps machine code beside a source file. The file itself is never run."""
    path = cache_folder() / f"{name}.py"
    if not path.is_file():
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=path.parent, delete=False) as draft:
            draft.write(text)
        os.replace(draft.name, path)
    return path


def _module(name: str, text: str, file: str) -> ModuleType:
    module = ModuleType(name)
    exec(compile(text, file, "exec"), vars(module))
    return module


def _compiled(module: ModuleType, is_cached: bool) -> Kernel:
    import numba
    import numpy as np

    # Numba finds a cached function's globals by the name of its module.
    sys.modules[module.__name__] = module
    # Nothing is allocated, and counting references to the arrays would take most of the time.
    options = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    has_lanes = hasattr(module, "run_side_by_side")
    entry = module.run_side_by_side if has_lanes else module.run_all
    for name, function in list(vars(module).items()):
        if isinstance(function, FunctionType) and function is not entry:
            setattr(module, name, numba.njit(forceinline=name not in _NOT_INLINED, **options)(function))
    row, table = numba.float64[::1], numba.float64[:, ::1]
    generator = numba.typeof(np.random.default_rng(0))
    signature: tuple[object, ...] = (
        generator,
        table,
        row,
        row,
        row,
        table,
        row,
        numba.int64,
        numba.float64,
        row,
        table,
        table,
    )
    if has_lanes:
        signature = (table, row, row, row, table, row, numba.int64, row, table, table)
    compiled: Kernel = numba.njit(signature, cache=is_cached, error_model="numpy")(entry)
    return compiled
