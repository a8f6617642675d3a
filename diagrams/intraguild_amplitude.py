"""Intraguild predation: the Stuart-Landau prediction over the first two Turing branches."""

import contin

diagram = contin.trace("intraguild", "d", (8, 8.8), depth=1, cycles=False)
diagram.export("intraguild_amplitude.png", kind="amplitude")
