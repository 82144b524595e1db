"""From a model's equations to compiled loops, and to the derivatives of its likelihood.

Every equation becomes an `expression`, which can be differentiated, and which `source` writes out
as code. `recursion` writes the loops that filter and simulate, and leaves each step's derivatives
in the rows of a workspace. `chain_rule` plans how those rows combine into gradients and Hessians,
and `program` carries such plans out. For coefficients that move, `knots` writes the loops that give
a gradient alone, `tangents` that for Fisher's information, and `pointwise` that for the links.
"""
