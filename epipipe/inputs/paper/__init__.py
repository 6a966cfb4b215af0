"""A draft study from a paper: its system of equations, its values, and what was not found."""
