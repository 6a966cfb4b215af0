"""Tells whoever keeps a result that a clock cut it short, so that another attempt might give more."""

from collections.abc import Callable

# Forked steps and workers inherit these, so a listener must leave its mark outside the process.
listeners: list[Callable[[], None]] = []


def record() -> None:
    for listener in listeners:
        listener()
