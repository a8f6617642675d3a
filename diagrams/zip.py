"""The zip bifurcation: a line of equilibria loses its stability from one end to the other."""

import contin

contin.trace("zip", cycles=False).export("zip.png")
