"""Which columns hold a table's keys, time and values, and the reshaping that follows from that.

`arrange` runs on every file before the config's steps, with the help of `roles`, `time` and `keys`.
`columns` and `matrix` run after the steps, and pick the values that the job asked for.
"""
