"""The result tables of a peers job."""
