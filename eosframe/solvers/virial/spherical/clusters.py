"""B4 to B7 of spherical molecules, by sampling.

B_n is (1 - n) / n! times the integral of the sum of all biconnected graphs. The graphs of Percus and Yevick are a
control variate: they are sampled too, and their integral is known. Derivatives in temperature, and the term in hbar^2,
are differences between several versions of the Mayer function on the same samples.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.pair.compiled import CompiledPotential
from eosframe.solvers.virial import trees
from eosframe.solvers.virial.sampling import Sampling, Task, sample
from eosframe.solvers.virial.spherical import diagrams, percus_yevick, quantum
from eosframe.solvers.virial.spherical.mayer import HUGE_EXPONENT
from eosframe.solvers.virial.spherical.panels import resolve
from eosframe.solvers.virial.spherical.triangles import refuse_collapse

_SAMPLES = 4096  # in a block
_BLOCKS = {4: 256, 5: 256, 6: 128, 7: 64}  # by order, if there is no tolerance
_POWER = 1.5  # of |f|, in the density of a bond
_PILOT_SEED = 20_130_523  # of the block that fits the control's slope; any that is no user's

_STEP = 2e-3  # in beta, relative
_BETAS = 1 + _STEP * np.array([0.0, -1.0, 1.0])
_TO_SERIES = np.array([[1, 0, 0], [0, -0.5 / _STEP, 0.5 / _STEP], [-2 / _STEP**2, 1 / _STEP**2, 1 / _STEP**2]])
_SHARE_OF_HBAR = 1e-3  # of the correction to f, so that the change is of first order


class Sampled(NamedTuple):
    """Per molecule, with temperatures on the last axis."""

    series: Array
    quantum_term: Array
    error: Array


def sampled_virial(
    model: CompiledPotential, molecules: tuple[int, ...], T: Array, is_quantum: bool, sampling: Sampling
) -> Sampled:
    """Of these components, in rising order."""
    order = len(molecules)
    task = Task(
        title=f"B{order} of {model.name}",
        integrands=[_Integrand(model, molecules, float(temperature), is_quantum) for temperature in T],
        is_compiled=all(radial.is_exact for radial in model.radials(molecules)),
        blocks=_BLOCKS[order],
        tolerance=sampling.per_molecule(order),
    )
    values, error = sample(task, sampling)
    return Sampled(values[:3], values[3], error)


class _Integrand:
    """Lengths are in units of the `diameter` wherever their powers could leave the range of a float."""

    samples = _SAMPLES

    @np.errstate(all="ignore")
    def __init__(self, model: CompiledPotential, molecules: tuple[int, ...], T: float, is_quantum: bool) -> None:
        self.model, self.molecules, self.T, self.is_quantum = model, molecules, T, is_quantum
        self.pairs = list(itertools.combinations(molecules, 2))
        self.panels = {pair: resolve(model.radial(*pair), np.array([T])) for pair in set(self.pairs)}
        for panels in self.panels.values() if is_quantum else ():
            quantum.require_smooth(panels, np.array([T]))
        self.triples = [
            (model.three_body([molecules[k] for k in triple]), self._sides_of(triple))
            for triple in itertools.combinations(range(len(molecules)), 3)
        ]
        self.plan = diagrams.plan_for(len(molecules), any(energy for energy, _ in self.triples))

        jumps = [r for panels in self.panels.values() for r in panels.declared_breaks]
        diameter = max(panels.diameter(T) for panels in self.panels.values())
        reach = max(diameter, 2 * max(jumps, default=0.0) / trees.FARTHEST)
        self.bond = self._bond_density(diameter, reach)

        order = len(molecules)
        self.factor = (1 - order) / math.factorial(order)
        self.known = self._results(percus_yevick.integral(molecules, self._mayer, jumps, reach))
        graphs, control = self._draw(np.random.default_rng(_PILOT_SEED))[:, 0] / diameter ** (3 * order - 3)
        (_, covariance), (_, variance) = np.cov(graphs, control)
        self.slope = covariance / variance if variance > 0 else 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return _Integrand, (self.model, self.molecules, self.T, self.is_quantum)

    def block(self, random: np.random.Generator) -> Array:
        graphs, control = (self._results(versions) for versions in self._draw(random).mean(axis=-1))
        return np.asarray(self.factor * (graphs - self.slope * (control - self.known)))

    def _results(self, versions: Array) -> Array:
        """The series, and the term in hbar^2 that it includes."""
        series = _TO_SERIES @ versions[:3]
        correction = _TO_SERIES @ (versions[3:] - versions[:3]) / _SHARE_OF_HBAR if self.is_quantum else np.zeros(3)
        return np.append(series + correction, correction[0])

    def _draw(self, random: np.random.Generator) -> Array:
        """The graphs and the control over the clusters' density, on the axes (those two, version, sample)."""
        _, distances, weights = trees.grow(self.bond, len(self.molecules), self.samples, random)
        inputs = np.ones((self.plan.inputs, 6 if self.is_quantum else 3, self.samples))
        for pair in self.panels:
            places = [place for place, own in enumerate(self.pairs) if own == pair]
            inputs[places] = self._mayer(*pair, distances[places]).swapaxes(0, 1)
        for place, (energy, sides) in enumerate(self.triples, len(self.pairs)):
            if energy is not None:
                factors = inputs[sides, 0] + 1
                is_open = np.all(factors > 0, axis=0)
                exponents = energy(distances[sides].T[is_open])[0] / self.T
                refuse_collapse(self.model.name, -np.log(factors[:, is_open]).sum(axis=0), exponents, self.T)
                inputs[place][:, is_open] = np.exp(-np.outer(np.resize(_BETAS, inputs.shape[1]), exponents))
        return np.asarray(diagrams.evaluate(self.plan, inputs) * weights)

    def _mayer(self, i: int, j: int, r: Array) -> Array:
        """With the versions on a first axis: three temperatures, and then those with a share of the hbar^2 term."""
        pair = min(i, j), max(i, j)
        radial, wall = self.panels[pair].radial, self.panels[pair].wall
        is_between = (r > wall) & (r < radial.cutoff)
        between, betas = np.where(is_between, r, (wall + min(radial.cutoff, 2 * wall)) / 2), _BETAS / self.T
        outside = np.where(r > wall, 0.0, HUGE_EXPONENT * self.T)
        energies = [
            np.where(is_between, radial.energy(between, 1 / beta) if is_between.any() else 0.0, outside)
            for beta in (betas if radial.depends_on_T else betas[:1])
        ]
        betas = betas.reshape(3, *[1] * r.ndim)
        f = np.expm1(-betas * energies)
        if not self.is_quantum:
            return np.asarray(f)
        curvature = np.where(is_between, quantum.curvature(radial, self.model.reduced_mass(*pair), between), 0.0)
        return np.concatenate([f, f - _SHARE_OF_HBAR * (1 + f) * betas**2 * curvature])

    def _sides_of(self, triple: tuple[int, ...]) -> list[int]:
        pairs = list(itertools.combinations(range(len(self.molecules)), 2))
        return [pairs.index(pair) for pair in itertools.combinations(triple, 2)]

    def _bond_density(self, diameter: float, reach: float) -> trees.BondDensity:
        edges = trees.BondDensity.shells(reach)
        weights = [np.abs(self._mayer(*pair, edges)[0]) ** _POWER for pair in self.panels]
        weights += [trees.three_body_reach(energy, edges, diameter, self.T) for energy, _ in self.triples if energy]
        return trees.BondDensity.like(edges, np.max(weights, axis=0))
