"""The fitted deposit models, their systems, and the cases that a run simulates."""
