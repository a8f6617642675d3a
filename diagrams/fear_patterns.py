"""The cost of fear, with a ratio-dependent response: patterns for small alpha."""

import contin

diagram = contin.trace("fear-ratio", "alpha", (8.8, 10.5), depth=1, cycles=False)
diagram.export("fear_patterns.png")
