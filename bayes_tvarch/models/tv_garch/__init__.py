"""The posterior of time-varying GARCH."""
