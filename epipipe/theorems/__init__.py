"""Which theorems hold? A search finds certificates, a checker verifies them, and the proofs are written out."""
