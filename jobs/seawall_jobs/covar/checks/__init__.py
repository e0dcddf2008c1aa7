"""The refusals and warnings of a covar job, apart from those that arise in reading a table."""
