"""Predator evasion, model B: stability is lost to a standing wave."""

import contin

diagram = contin.trace("predator-evasion", "chi", (23, 26), depth=1)
diagram.export("evasion_cycles.png")
