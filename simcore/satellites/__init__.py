"""Satellite models: the econometrics that links banks' losses and income to the economy."""
