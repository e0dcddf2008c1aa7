"""The tables of a peers job, read, checked and turned into arrays."""
