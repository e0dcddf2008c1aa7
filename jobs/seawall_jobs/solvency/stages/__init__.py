"""The work of a solvency job: projections, simulated paths, the tail's split and searches."""
