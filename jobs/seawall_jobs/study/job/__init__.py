"""A study's job, and the job of a solvency step within it."""
