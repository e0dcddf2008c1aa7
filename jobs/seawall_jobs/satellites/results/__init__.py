"""The result tables of a satellites job."""
