"""Schoener's model with prey-taxis: the stable cycle at chi = 1.5."""

import contin

diagram = contin.trace("schoener-prey-taxis", "chi", (1.3, 1.52), depth=1, at=1.5)
diagram.export("schoener_cycle.png", kind="spacetime", pick="1@1.5")
