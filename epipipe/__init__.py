"""Analyse compartmental epidemic models, and check what papers claim about them.

>>> study = epipipe.load_study("config/models/sir_influenza")
>>> study.r0("weak_vaccine")
"""

from typing import TYPE_CHECKING

from epipipe.model.errors import ComputationError, EpipipeError, InputError

if TYPE_CHECKING:
    from epipipe.api import Study, load_study

__version__ = "0.1.0"
__all__ = ["ComputationError", "EpipipeError", "InputError", "Study", "__version__", "load_study"]


def __getattr__(name: str) -> object:
    """Every job imports this package, and must not pay for SymPy and pandas on that account."""
    if name in ("Study", "load_study"):
        import importlib

        return getattr(importlib.import_module("epipipe.api"), name)
    raise AttributeError(f"module 'epipipe' has no attribute {name!r}")
