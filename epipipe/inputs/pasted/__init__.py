"""A block of equations, pasted from LaTeX, Word, Maple, R, MATLAB or Python. Nothing in it is run."""
