"""Posteriors of smooth curves: what all of them share, and that of any model's moving parts."""
