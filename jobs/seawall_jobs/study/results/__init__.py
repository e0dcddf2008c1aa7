"""A study's tables: those of its steps, and those of a solvency step's channels."""
