"""GARCH fits to many windows at once."""
