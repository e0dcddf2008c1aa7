"""What is built from the inputs before any stage runs: the macro model and the scenario sets."""
