"""What a study reads: each step's tables, and the banks' columns that its channels need."""
