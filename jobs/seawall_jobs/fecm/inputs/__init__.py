"""The tables of a FECM job, read, checked and laid on one calendar."""
