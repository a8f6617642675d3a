"""Prey-taxis: the length of the interval selects the mode."""

import contin

diagram = contin.trace("prey-taxis", "chi", (17, 30), depth=0, second="L", second_range=(2, 8.5))
diagram.export("prey_taxis_length.png")
