"""A file's bytes, loaded into a `Grid` of text cells. `detect.load_grid` is the way in."""
