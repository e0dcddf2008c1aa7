"""The result tables of a FECM job."""
