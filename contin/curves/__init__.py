"""The defining systems that the stepper follows: steady states, cycles, bifurcation curves."""
