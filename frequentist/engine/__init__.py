"""Likelihood, estimation, filtering and simulation, for any model, law and mean."""
