"""From a density to draws, by NUTS or by a normal approximation, and how far to trust them."""
