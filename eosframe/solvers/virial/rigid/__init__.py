"""The virial coefficients of rigid molecules.

rules          randomly turned and shifted quadrature rules. Each replicate is unbiased, so their scatter is the error.
spectrum       what is kept of a block of poses: how much weight lies at each energy. It serves every temperature.
refine         chooses rules and replicates until the tolerance of B2 is met
path_integral  the whole quantum correction to B2, from `rings` of beads
third          B3, for which `alignment` gives a molecule one frame in both its pairs
"""
