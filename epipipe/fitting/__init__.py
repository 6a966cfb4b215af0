"""Which values explain the data? Estimates and their intervals."""
