"""The refusals and warnings of a peers job: of its sample, its groups and its forecasts."""
