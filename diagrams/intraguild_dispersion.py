"""Intraguild predation: the Turing band, and its threshold in the cross-diffusion d."""

import contin

model = contin.load("intraguild", {"d": 9})
contin.dispersion(model).export("intraguild_dispersion.png")
