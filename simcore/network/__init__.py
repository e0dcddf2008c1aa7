"""A square matrix of directed ties, in which rows act on columns and NaN marks what is unknown."""
