"""Abrupt changes in volatility, told apart from smooth movement and from clustering."""
