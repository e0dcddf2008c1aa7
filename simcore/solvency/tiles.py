"""The engine's lanes. No sum runs across them, so their width changes no bit."""

from simcore import lanes

# A step reads many parameters for each bank, whose cost wider lanes spread over more paths.
WIDTH = max(lanes.WIDTH, 16)
fill, _, load, store = lanes.of_width(WIDTH)
