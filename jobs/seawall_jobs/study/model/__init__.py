"""Other steps' fitted models, matched to the banks and periods of a solvency step."""
