"""The tables of a covar report."""
