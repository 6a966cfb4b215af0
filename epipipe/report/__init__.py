"""Results to HTML and LaTeX, from templates."""
