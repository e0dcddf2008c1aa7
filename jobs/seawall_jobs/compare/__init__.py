"""What differs between two runs, A and B. Each function gives a table of differences."""
