"""A series of returns: its labels, its stale stretches, and what makes it look odd."""
