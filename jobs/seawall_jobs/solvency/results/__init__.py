"""A solvency job's result tables, made from the outputs of its stages."""
