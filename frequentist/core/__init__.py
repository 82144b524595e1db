"""What every estimator shares: input checks, results, innovations and numerics."""
