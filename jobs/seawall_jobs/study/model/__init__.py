"""The risk channels that put other steps' models on a solvency step's paths."""
