"""Processes with given parameters: what they imply, and draws from them."""
