"""The tables of a satellites job, read, checked and turned into arrays."""
