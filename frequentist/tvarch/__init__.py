"""Time-varying ARCH: the process, its theory, its two estimators and their bands."""
