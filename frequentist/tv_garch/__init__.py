"""Time-varying GARCH: a level, a persistence, a reaction and an asymmetry that move slowly."""
