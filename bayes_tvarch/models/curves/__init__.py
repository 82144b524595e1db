"""What the posteriors of smooth curves share: their prior, and its normal approximation."""
