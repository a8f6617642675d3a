"""Prey-taxis on a square: stripes, spots and mixed modes."""

import contin

diagram = contin.trace("prey-taxis-2d", "chi", (17.5, 19), depth=1, cycles=False)
diagram.export("prey_taxis_square.png", kind="thumbnails")
