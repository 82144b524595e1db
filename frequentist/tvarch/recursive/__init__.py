"""ANRE, the recursive estimator of Dahlhaus and Subba Rao (2006b)."""
