"""The virial coefficient of three or more molecules of a potential, per molecule."""

import contextlib
import itertools

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import ConvergenceError, InputError
from eosframe.pair.compiled import CompiledPotential
from eosframe.pair.surface import Surface
from eosframe.solvers.virial import of_pair
from eosframe.solvers.virial.rigid import third as rigid
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.series import LARGE_CORRECTION, Coefficients
from eosframe.solvers.virial.spherical import clusters, fourth, panels, quantum, third, triangles
from eosframe.solvers.virial.spherical.mayer import Integral
from eosframe.solvers.virial.triple import Triple


@np.errstate(invalid="ignore", over="ignore")
def third_virial(triple: Triple, T: Array, is_quantum: bool, sampling: Sampling) -> Coefficients:
    triple.require_symmetric()
    if any(isinstance(pair, Surface) for pair in triple.pairs):
        return _of_rigid(triple, T, is_quantum, sampling)
    radials = [model.radial(*key) for model, key in triple.owners]
    # B2's finer panels are what finds an undeclared jump.
    resolved = [panels.resolve(radial, T) for radial in dict.fromkeys(radials)]
    series, error = _by_temperature([third.third_virial(radials, temperature) for temperature in T])
    correction, area = np.zeros(series.shape), 0.0
    if is_quantum:
        for own in resolved:
            quantum.require_smooth(own, T)
        masses = [model.reduced_mass(*key) for model, key in triple.owners]
        correction, more = _by_temperature([third.quantum_term(radials, masses, temperature) for temperature in T])
        error, area = error + more, quantum.area_of(masses[0]) / 2
    if triple.three_body is not None:
        if is_quantum and not triple.is_pure:
            raise InputError("unlike molecules with a three-body energy have no quantum correction; use quantum=0")
        parts = triangles.three_body_parts(radials, triple.three_body, T, area)
        series, correction, error = series + parts.classical, correction + parts.quantum, error + parts.error
    found = Coefficients.plain(series + correction, error)
    return _with_term(found, correction[0], max(radial.length for radial in radials), 3) if is_quantum else found


@np.errstate(invalid="ignore", over="ignore")
def higher_virial(
    model: CompiledPotential, molecules: tuple[int, ...], T: Array, is_quantum: bool, sampling: Sampling
) -> Coefficients:
    """Of four or more components, in rising order."""
    if any(isinstance(model.pairs[key], Surface) for key in itertools.combinations(molecules, 2)):
        raise InputError(f"rigid molecules, as in {model.name}, have B2 and B3 only")
    for component in set(molecules):
        Triple(model, (component,) * 3).require_symmetric()
    radials = model.radials(molecules)
    resolved = [panels.resolve(radial, T) for radial in dict.fromkeys(radials)]
    is_plain = len(resolved) == 1 and not is_quantum and model.three_bodies[molecules[0]] is None
    found = Coefficients.plain(np.full((3, T.size), np.nan), is_sampled=True)
    if len(molecules) == 4 and is_plain:
        for k, temperature in enumerate(T):
            with contextlib.suppress(ConvergenceError):  # the potential is too rough or too steep for that rule
                found.series[:, k], found.error[k] = fourth.fourth_virial(radials[0], temperature)
                found.sampled[k] = 0.0
    if not (needs_samples := found.sampled > 0).any():
        return found
    series, term, error = clusters.sampled_virial(model, molecules, T[needs_samples], is_quantum, sampling)
    found.series[:, needs_samples], found.error[needs_samples] = series, error
    return _with_term(found, term, max(radial.length for radial in radials), len(molecules)) if is_quantum else found


def _of_rigid(triple: Triple, T: Array, is_quantum: bool, sampling: Sampling) -> Coefficients:
    if is_quantum:
        raise InputError("B3 of rigid molecules is classical here; leave out quantum=")
    # A rough B2 of each pair names any defect of its energy, and tells whether its wall holds.
    roughly = sampling.for_search()
    seconds = [of_pair.second_virial(model, key, T, 0, roughly) for model, key in dict.fromkeys(triple.owners)]
    found = Coefficients.plain(*rigid.third_virial(triple, T, sampling), is_sampled=True)
    return found._replace(unguarded=np.max([own.unguarded for own in seconds], axis=0))


def _by_temperature(integrals: list[Integral]) -> Integral:
    return Integral(np.transpose([own.series for own in integrals]), np.array([own.error for own in integrals]))


def _with_term(found: Coefficients, term: Array, length: float, order: int) -> Coefficients:
    """With one term there is no series to watch, so it is held against the classical value and the molecules' size."""
    size = np.abs(found.series[0] - term) + found.error + length ** (3 * (order - 1))
    return found._replace(quantum_terms=term[None], diverging=np.abs(term) > LARGE_CORRECTION * size)
