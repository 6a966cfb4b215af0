"""Can infection invade? The disease-free state and R0 at given values."""
