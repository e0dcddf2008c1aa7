"""Prometheus metrics, read from a store. Drivers write heartbeats and know nothing of this."""
