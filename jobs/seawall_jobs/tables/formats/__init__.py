"""A file's bytes, loaded into a grid of text cells."""
