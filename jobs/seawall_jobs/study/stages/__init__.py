"""What a study adds to its steps' stages: the channels that run on a solvency step's paths."""
