"""The stages of a FECM job: chains, their summaries, forecasts and the backtest."""
