"""What a peers job builds from its inputs: the sample, its groups and their forecasts."""
