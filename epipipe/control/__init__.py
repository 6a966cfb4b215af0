"""Optimal control: its necessary conditions, its numerical solution, and the comparison of strategies."""
