"""The second virial coefficient of one pair of a potential, per molecule."""

import dataclasses
import math

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.pair.compiled import CompiledPotential
from eosframe.pair.radial import RadialFunction
from eosframe.pair.surface import Surface
from eosframe.solvers.virial.rigid import path_integral, refine
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.series import EXACT, LARGE_CORRECTION, Coefficients, Quantum, term_count
from eosframe.solvers.virial.spherical import exact, panels, quantum, second
from eosframe.solvers.virial.spherical.mayer import Integral
from eosframe.units.constants import N_A

#: The mean Boltzmann factor at which a wall counts as reached: that of 15 kT.
FELT = math.exp(-15)

#: Of |B| and the length scale cubed. If the series in hbar^2 leaves out less, it stands in for the phase shifts.
_CONVERGED_SERIES = 1e-7
_COSTLY = 6.0  # thermal wavelengths: an atom that is so wide needs many waves
_IF_COSTLY = 30.0  # so the series may leave out this many times as much
_NO_EXCHANGE = 1.2  # thermal wavelengths: a wall that is so wide suppresses exchange by exp(-22)
#: Of the tolerance, for the value to first order and for the path integral. Their errors add in quadrature.
_SHARE_OF_EACH = 0.65


def second_virial(
    model: CompiledPotential, key: tuple[int, int], T: Array, order: Quantum, sampling: Sampling
) -> Coefficients:
    pair = model.pairs[key]
    if isinstance(pair, Surface):
        return (
            _by_path_integral(pair, T, sampling) if order == EXACT else of_rigid(pair, T, term_count(order), sampling)
        )
    found = _of_atoms(model, key, pair, T, order)
    if pair.raised is None or sampling.is_search:
        return found
    with np.errstate(invalid="ignore"):
        B, by_ln_beta, _ = _of_atoms(model, key, pair.raised, T, order).series - found.series
        return found._replace(uncertainty=np.abs([B, B + by_ln_beta]))


@np.errstate(all="ignore")
def _of_atoms(
    model: CompiledPotential, key: tuple[int, int], radial: RadialFunction, T: Array, order: Quantum
) -> Coefficients:
    resolved = panels.resolve(radial, T)
    classical = Coefficients.plain(*second.second_virial(resolved, T))
    if not order:
        return classical
    if order == EXACT:
        series, error = _exactly(model, key, resolved, T, Integral(classical.series, classical.error))
        return classical._replace(series=series, error=error, quantum_terms=(series - classical.series)[:1])
    count = term_count(order)
    terms, errors = quantum.corrections(resolved, T, model.reduced_mass(*key), count)
    return classical._replace(
        series=classical.series + terms[:, :count].sum(axis=1),
        error=classical.error + errors[:count].sum(axis=0),
        diverging=quantum.diverges(terms[0]),
        quantum_terms=terms[0, :count],
    )


def _exactly(
    model: CompiledPotential, key: tuple[int, int], resolved: panels.Panels, T: Array, classical: Integral
) -> Integral:
    """Phase shifts need ever more waves as a gas becomes classical, so the series serves where it has converged."""
    radial, mass = resolved.radial, model.reduced_mass(*key)
    quantum.refuse_dependence_on_T(radial)
    xi, eta = exact.kinetic_area(mass), exact.statistics(model.spins[key[0]] if key[0] == key[1] else None)
    series, error, needs_waves = classical.series.copy(), classical.error.copy(), np.ones(T.size, bool)
    if quantum.has_series(resolved, T):
        terms, errors = quantum.corrections(resolved, T, mass, quantum.HIGHEST_ORDER)
        sizes = np.abs(terms).sum(axis=0)
        left_out = np.nan_to_num(sizes[-1] ** 2 / sizes[-2]) + errors.sum(axis=0)
        series, error = series + terms.sum(axis=1), error + left_out
        wavelength = exact.thermal_wavelength(xi, T)
        allowed = _CONVERGED_SERIES * np.where(radial.length > _COSTLY * wavelength, _IF_COSTLY, 1.0)
        needs_waves = ~(left_out < allowed * (np.abs(classical.series[0]) + radial.length**3))
        needs_waves |= ~(sizes[-1] <= sizes[0])
        needs_waves |= (eta != 0) & (resolved.wall < _NO_EXCHANGE * wavelength)

    numbers = exact.band_numbers(T)
    for number in np.unique(numbers[needs_waves]).tolist():
        chosen = needs_waves & (numbers == number)
        band = model.once((key, radial, number), lambda _, own: exact.solve_band(radial, xi, eta, own), T[chosen])
        series[:, chosen], error[chosen] = exact.second_virial(band, T[chosen])
    return Integral(series, error)


def of_rigid(surface: Surface, T: Array, order: int, sampling: Sampling) -> Coefficients:
    if order > 1:
        raise InputError("rigid molecules have a quantum series of first order only; use quantum=0, 1 or 'exact'")
    _require_size(surface, order)
    found = refine.second_virial(surface, T, sampling, quantum=bool(order))
    with np.errstate(invalid="ignore"):
        # With one term there is no series to watch. This one is then no small correction to anything.
        diverges = found.quantum[0] > LARGE_CORRECTION * (np.abs(found.classical[0]) + 2 * surface.length**3)
        return Coefficients(
            series=found.classical + found.quantum,
            error=found.error,
            diverging=diverges,
            unguarded=np.asarray(found.wall_felt > FELT, float),
            sampled=np.ones(T.size),
            uncertainty=found.uncertainty,
            quantum_terms=found.quantum[:order],
        )


def _by_path_integral(surface: Surface, T: Array, sampling: Sampling) -> Coefficients:
    _require_size(surface, EXACT)
    if sampling.is_search:
        raise InputError(
            "a path integral is sampled afresh at each temperature, so a search cannot use it; use quantum=1"
        )
    path_integral.require_tops(surface, T)
    tolerance = _SHARE_OF_EACH * (sampling.tolerance or refine.DEFAULT_TOLERANCE)
    series, error = path_integral.beyond_first_order(surface, T, tolerance / N_A, sampling)
    found = of_rigid(surface, T, 1, dataclasses.replace(sampling, tolerance=tolerance))
    return found._replace(
        series=found.series + series,
        error=np.hypot(found.error, error),
        diverging=np.zeros(T.size),
        quantum_terms=found.quantum_terms + series[0],
    )


def _require_size(surface: Surface, order: Quantum) -> None:
    if order and not surface.is_physical:
        raise InputError("a quantum correction needs molecules of a physical size; in reduced units use quantum=0")
