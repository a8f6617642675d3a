"""Intraguild predation: Turing and Hopf curves in the (gamma, delta) plane."""

import contin

model = contin.load("intraguild", {"gamma": 1.6, "d": 12, "du": 0.04, "dw": 0.02, "L": 3})
diagram = contin.trace(model, "delta", (0.67, 1.4), depth=0, second="gamma", second_range=(1, 2.4))
diagram.export("intraguild_gamma_delta.png")
