"""PyMC models and their posteriors."""
