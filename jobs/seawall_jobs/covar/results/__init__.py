"""The result tables of a covar job, from the outputs of its stages."""
