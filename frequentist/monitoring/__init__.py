"""Watching returns as they arrive."""
