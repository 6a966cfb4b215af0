"""Claims and results to verdicts."""
