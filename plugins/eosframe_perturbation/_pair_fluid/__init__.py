"""The fluid of any spherical potential, by perturbation theory about hard spheres.

well          the potential, cut at its minimum
hard_spheres  their structure, which is the same for every potential
terms         the terms of the theory on one isotherm, and their ten fitted weights
real_gases    two more terms: a three-body energy, and the first quantum correction
limits        which potentials and temperatures the theory takes
table         one pair's terms as Chebyshev series in ln T and the packing fraction
shapes        the tables that were made lately
model         the equation of state, which mixes the pairs' tables
"""

from .model import PairFluid

__all__ = ["PairFluid"]
