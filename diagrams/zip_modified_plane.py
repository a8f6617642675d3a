"""The modified zip model: the Turing region in the (m1, K) plane."""

import contin

model = contin.load("zip-modified", {"k32": 0.9})
found = contin.dispersion(model, "m1", (0.66, 0.86), second="K", second_range=(1.25, 2.5))
found.export("zip_modified_plane.png")
