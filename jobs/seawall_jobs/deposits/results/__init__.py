"""The result tables of a deposits job."""
