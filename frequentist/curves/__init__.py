"""Any model with parts that move: the penalised fit, its bands, and the movement test."""
