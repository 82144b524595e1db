"""ANRE, the recursive estimator of Dahlhaus and Subba Rao (2007)."""
