"""Predator evasion on a square: prey flee from a bump of predators in rings."""

import contin

bump = {"P": "0.2924 + 0.1*exp(-(x - 5)^2 - (y - 5)^2)"}
model = contin.load("predator-evasion-2d", {"chi": 5})
contin.simulate(model, 9, initial=bump).export("evasion_rings.png")
