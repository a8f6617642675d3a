"""Intraguild predation: the Turing-Hopf point in the (delta, d) plane."""

import contin

# The length is that of one critical half-wave.
model = contin.load("intraguild", {"gamma": 1.6, "d": 30, "du": 0.1, "dw": 0.02, "L": 4.880192})
diagram = contin.trace(model, "delta", (0.65, 1.2), depth=0, second="d", second_range=(5, 60))
diagram.export("intraguild_turing_hopf.png")
