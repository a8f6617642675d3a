"""The zip under cross-diffusion: a Turing instability takes part of the stable line away."""

import contin

model = contin.load("zip-diffusion", {"k32": 0.7})
contin.trace(model, depth=1, cycles=False).export("zip_diffusion.png", labels=False)
