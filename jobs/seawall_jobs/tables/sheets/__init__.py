"""The table within a grid: its header, its columns' names and its rows of data.

`find.find_table` is the way in, and returns a `Sheet`.
"""
