"""Each result file as one typed, frozen record. Its JSON, its schema and its validation come from that."""
