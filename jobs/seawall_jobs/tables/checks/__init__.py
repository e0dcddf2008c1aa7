"""Checks of a table's values."""
