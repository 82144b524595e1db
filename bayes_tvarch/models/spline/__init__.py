"""Time-varying ARCH with spline coefficients."""
