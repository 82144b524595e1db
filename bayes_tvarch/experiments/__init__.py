"""Simulation experiments, and the one runner under them."""
