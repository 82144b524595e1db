"""GARCH for several series with a constant conditional correlation (Bollerslev, 1990)."""
