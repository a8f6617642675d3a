"""Prey-taxis: a pitchfork for each mode, of which only the first is stable at its birth."""

import contin

diagram = contin.trace("prey-taxis")
diagram.export("pitchfork.png")
