"""What changes along a parameter? Thresholds, branches and bifurcations."""
