"""Prey-taxis: a pitchfork for each mode, of which only the first gives a stable pattern."""

import contin

diagram = contin.trace("prey-taxis", "chi", (15, 30), depth=1, cycles=False)
diagram.export("pitchfork.png")
