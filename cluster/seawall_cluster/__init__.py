"""Where work runs: the driver, the runners and the run store."""
