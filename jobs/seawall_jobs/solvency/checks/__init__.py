"""The checks of a solvency job, which give its warnings."""
