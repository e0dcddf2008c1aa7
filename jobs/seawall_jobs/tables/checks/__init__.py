"""Values that can be read, and yet are probably not what the user meant.

A `check_*` function only warns, and a `refuse_*` function raises `InputError`.
"""
