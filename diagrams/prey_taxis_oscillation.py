"""Prey-taxis with the parameters of Fig. 5: a pattern of mode 6 that oscillates."""

import contin

ripple = {"u": "2/7 + 0.01*cos(2.4*pi*x)"}
model = contin.load("prey-taxis-fig5", {"chi": 0.089})
contin.simulate(model, 150, initial=ripple).export("prey_taxis_oscillation.png")
