"""One pseudo-arclength stepper, and the location of events along its steps."""
