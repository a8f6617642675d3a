"""Prey-taxis: the Stuart-Landau prediction over the computed branches."""

import contin

diagram = contin.trace("prey-taxis", "chi", (17.5, 21), depth=1, cycles=False)
diagram.export("prey_taxis_amplitude.png", kind="amplitude")
