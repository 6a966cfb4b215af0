"""Expressions, models and scenarios: plain data, with no I/O."""
