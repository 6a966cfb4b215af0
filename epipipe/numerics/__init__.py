"""Formulas and values to equilibria, trajectories, sweeps, ensembles and fits."""
