"""A model to formulas and proofs."""
