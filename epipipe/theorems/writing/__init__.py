"""Turns verified certificates into steps that a reader can follow with a pencil."""
