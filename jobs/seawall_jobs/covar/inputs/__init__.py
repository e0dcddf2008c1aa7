"""The tables of a covar job, read, checked and turned into arrays."""
