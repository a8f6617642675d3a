"""Prey-taxis: a ripple grows into the stable pattern of mode 2."""

import contin

ripple = {"u": "0.4 + 0.01*cos(2.4*pi*x)", "v": "0.5 + 0.01*cos(2.4*pi*x)"}
model = contin.load("prey-taxis", {"chi": 20})
contin.simulate(model, 200, initial=ripple).export("prey_taxis_pattern.png")
