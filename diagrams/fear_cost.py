"""The cost of fear, with a ratio-dependent response: with k0 > 0, patterns for large alpha."""

import contin

found = contin.dispersion("fear-ratio-cost", "alpha", (0.1, 1.5), second="k0", second_range=(0, 12))
found.export("fear_cost.png")
