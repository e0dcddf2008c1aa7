"""The stages of a peers job."""
