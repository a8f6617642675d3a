"""Predator evasion, model A: pursuit lowers the flight that it takes to start oscillations."""

import contin

model = contin.load("predator-evasion-a", {"chi": 1, "xi": 0.5})
diagram = contin.trace(model, "chi", (0.5, 10), depth=0, second="xi", second_range=(0, 1))
diagram.export("evasion_plane.png")
