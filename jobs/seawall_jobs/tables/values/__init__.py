"""Cells read as numbers and dates."""
