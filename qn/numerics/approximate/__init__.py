"""Approximations, for the models that no exact method solves in time."""
