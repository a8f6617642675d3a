"""A model on its domain becomes a System: residual, Jacobian, mass and inner product."""
