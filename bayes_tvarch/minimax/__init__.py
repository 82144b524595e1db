"""The local perturbation family, whose van Trees bound is the minimax bound for tvARCH."""
