"""Distributed Monte Carlo for bank stress testing."""
