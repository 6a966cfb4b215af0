"""One thin entry for each rule: read, call, write atomically."""
