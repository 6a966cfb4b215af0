"""What every numerical question shares: a model as functions, an integrator and a root finder."""
