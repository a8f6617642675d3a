"""Predator evasion on a square: under strong pursuit the predators gather in a spike."""

import contin

bump = "50*exp(-(x - 5)^2 - (y - 5)^2)"
model = contin.load("predator-evasion-2d", {"chi": 0.5, "xi": 10})
run = contin.simulate(model, 0.0006, initial={"N": f"0.3333 + {bump}", "P": f"0.2924 + {bump}"})
run.export("evasion_spike.png")
