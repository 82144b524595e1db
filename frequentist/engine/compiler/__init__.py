"""From a model's equations to compiled loops, and to the derivatives of its likelihood.

`recursion` writes the loop over time, which is the only code compiled for each model. The loop
leaves every step's own derivatives in the rows of a workspace. `chain_rule` plans how those rows
combine into gradients and Hessians, and `program` carries such plans out.
"""
