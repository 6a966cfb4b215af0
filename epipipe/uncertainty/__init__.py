"""How sure are the answers? Samples, intervals and sensitivity."""
