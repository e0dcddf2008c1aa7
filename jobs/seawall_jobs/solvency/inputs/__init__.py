"""A solvency job's tables, read, checked and turned into arrays."""
