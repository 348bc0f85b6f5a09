"""Laws for the surfaces of rigid molecules."""

import concurrent.futures

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.tracing.dimensions import Analysis
from eosframe.errors import EosframeError, PluginError
from eosframe.model.core import system_of
from eosframe.model.potential import pairs_of
from eosframe.model.rigid import RigidPotential, surface_of
from eosframe.pair.surface import POSE_SIZE, Surface, random_rotations, second_sites
from eosframe.solvers.virial.of_pair import FELT
from eosframe.solvers.virial.rigid import refine
from eosframe.solvers.virial.sampling import Sampling
from eosframe.solvers.virial.spherical.extent import HoleError, TailError
from eosframe.testing.law import Broken, Inapplicable, Subject, differing, law, on_plain_numpy
from eosframe.units.messages import shown_by


def probe_poses(surface: Surface) -> Array:
    """A few poses from the wall to the tail."""
    distances = np.maximum(surface.length * np.array([0.9, 1.15, 2]), 1.01 * surface.core)
    return surface.probe_poses(distances)[:5].reshape(-1, POSE_SIZE)


def analyse_surface(analysis: Analysis, potential: RigidPotential, surface: Surface) -> None:
    sites = (analysis.value(body.sites, {"m": 1}) for body in surface.bodies)
    analysis.require(potential.energy(*sites), {"K": 1}, "the result of energy, which is U/k,")


def _plain_energies(potential: RigidPotential, turn: Array, shift: Array) -> list[float]:
    """The author's function at the probe poses, after turning and shifting both molecules together."""
    first, second = surface_of(potential).bodies

    def energy(pose: Array) -> float:
        a, b = (sites @ turn + shift for sites in (first.sites, second_sites(second.sites, pose)))
        return potential.energy(a, b) if potential.traceable else potential.energy(a[None], b[None])[0]  # type: ignore[no-any-return]

    return [on_plain_numpy(energy, pose) for pose in probe_poses(surface_of(potential))]


def _compare(pair: RigidPotential, first: Array | list[float], second: list[float], how: tuple[str, str]) -> None:
    surface = surface_of(pair)
    for k in differing(first, second, 1e-6, 1e-2 * surface.energy_scale):
        distance = system_of(pair).show(float(np.linalg.norm(probe_poses(surface)[k, :3])), "m")
        raise Broken(f"at a distance of {distance}, U/k is {first[k]:.10g} K {how[0]}, but {second[k]:.10g} K {how[1]}")


def _pure(subject: Subject) -> RigidPotential:
    pair = pairs_of(subject.model)[0, 0]
    assert isinstance(pair, RigidPotential)
    return pair


@law("matches-numpy", RigidPotential, "the code asks for a value's type, or mixes the entries of a batch")
def matches_numpy(subject: Subject) -> None:
    """The energy that the solvers get is what the author's function gives for one pose on plain NumPy."""
    surface = surface_of(_pure(subject))
    plain = _plain_energies(_pure(subject), np.eye(3), np.zeros(3))
    _compare(_pure(subject), surface.energies(probe_poses(surface)), plain, ("in the solvers", "on plain NumPy"))


@law(
    "rigid-motion",
    RigidPotential,
    "the code uses a coordinate or an axis of the frame, not only the sites' own geometry",
)
def rigid_motion(subject: Subject) -> None:
    """Turning and shifting both molecules together changes nothing."""
    pair, turn = _pure(subject), random_rotations(np.random.default_rng(1), 1)[0]
    still, moved = (
        _plain_energies(pair, np.eye(3), np.zeros(3)),
        _plain_energies(pair, turn, surface_of(pair).length * turn[0]),
    )
    _compare(pair, still, moved, ("in one frame", "in another"))


def _integrate(subject: Subject, own: type[EosframeError]) -> refine.Estimate:
    """With the coarsest rule. Any defect but this law's own is for another law to report."""
    try:
        with shown_by(system_of(subject.model).show), concurrent.futures.ThreadPoolExecutor(1) as executor:
            sampling = Sampling(executor=executor).for_search()
            return refine.second_virial(surface_of(_pure(subject)), subject.temperatures, sampling, quantum=False)
    except EosframeError as error:
        if type(error) is own:
            raise Broken(str(error)) from error
        raise Inapplicable("the surface cannot be integrated yet") from error


@law("finite-values", RigidPotential, "a root, logarithm or arccos gets an argument outside its domain")
def finite_values(subject: Subject) -> None:
    """The energy is a number wherever molecules can be."""
    _integrate(subject, PluginError)


@law("decaying-tail", RigidPotential, "a molecule is not neutral, or the monomers' energies are not subtracted")
def decaying_tail(subject: Subject) -> None:
    """Averaged over orientations, the energy falls off fast enough for B2 to exist."""
    _integrate(subject, TailError)


@law(
    "no-hole", RigidPotential, "a fit is used at shorter distances than it was made for, or the hard_core is too large"
)
def no_hole(subject: Subject) -> None:
    """In every orientation, a wall of over 15 kT stands before the hard core and before any hole."""
    felt = _integrate(subject, HoleError).wall_felt
    if felt[0] > FELT:
        raise Broken(
            f"at {subject.describe(T=subject.temperatures[0])}, exp(-U/kT) averages {felt[0]:.2g} where the wall ends"
        )
