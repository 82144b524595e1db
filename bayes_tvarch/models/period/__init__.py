"""GARCH with one explosive period."""
