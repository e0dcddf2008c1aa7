"""The steps of preparation."""
