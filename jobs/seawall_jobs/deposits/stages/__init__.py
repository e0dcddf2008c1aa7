"""The stages of a deposits job: the paths, the refits and the backtest."""
