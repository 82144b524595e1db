"""Compilation, elementary functions, linear algebra and optimisation."""
