"""Macroeconomic scenarios: a vector autoregression, paths from it, and reverse stress."""
