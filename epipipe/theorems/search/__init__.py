"""Looks for certificates. Nothing that it returns is believed until the checker has verified it."""
