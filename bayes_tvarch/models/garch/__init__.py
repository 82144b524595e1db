"""Volatility models with constant parameters."""
