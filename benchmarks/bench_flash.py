"""Arrays of flashes: three phases beside thermo, and p-h and u-rho beside thermopack."""

import sys

import one_thread  # noqa: F401

# isort: split
import numpy as np
from sweep_multiphase import FAMILIES, model_of, to_thermo
from thermopack.cubic import cubic
from timing import Job, compare

import eosframe as ef

STATES, LOOPED = 2000, 200


def three_phases():
    eos, z = model_of(FAMILIES["wet oil"][0]), [0.25, 0.2, 0.1, 0.15, 0.3]
    u = np.random.default_rng(0).random((2, STATES))
    T, p, theirs = 290 + 70 * u[0], 1e6 + 3e6 * u[1], to_thermo(eos, liquids=2)
    ours = Job("eosframe", lambda: ef.flash(eos, T=T, p=p, z=z, max_phases=3).vapor_fraction)
    states = list(zip(T[:10].tolist(), p[:10].tolist(), strict=True))
    peer = Job("thermo, loop", lambda: [theirs.flash(T=T, P=p, zs=z).VF for T, p in states], tolerance=1e-5)
    return compare("three phases at T and p, Peng-Robinson with 5 components", [ours], [peer], target=20)


def two_phases():
    """Each library gets the energies that it gives itself, and must return to the same temperatures."""
    theirs, z, u = cubic("C1,C3,NC4", "PR"), [0.4, 0.3, 0.3], np.random.default_rng(0).random((2, STATES))
    eos = ef.eos("peng-robinson", ["methane", "propane", "butane"], units="si")
    T, p = 240 + 80 * u[0], 1.5e6 + 3e6 * u[1]
    start = ef.flash(eos, T=T, p=p, z=z)
    assert start.two_phase.all()
    h, energy, rho = start.enthalpy, start.internal_energy, start.rho

    def their_totals(T, p):
        found = theirs.two_phase_tpflash(T, p, z)
        phases = (found.betaL, found.x, theirs.LIQPH), (found.betaV, found.y, theirs.VAPPH)
        h = sum(share * theirs.enthalpy(T, p, x, kind)[0] for share, x, kind in phases)
        v = sum(share * theirs.specific_volume(T, p, x, kind)[0] for share, x, kind in phases)
        return p, h, h - p * v, v

    def beside(pair, own, peer, target):
        looped = Job("thermopack, loop", lambda: [peer(*state).T for state in states], tolerance=1e-5)
        jobs = [Job("eosframe", own)], [looped]
        return compare(f"two phases at {pair}, Peng-Robinson with 3 components", *jobs, target=target)

    def their_p_h(p, h, u, v):
        return theirs.two_phase_phflash(p, z, h)

    def their_u_rho(p, h, u, v):
        return theirs.two_phase_uvflash(z, u, v)

    states = [their_totals(*state) for state in zip(T[:LOOPED].tolist(), p[:LOOPED].tolist(), strict=True)]
    yield beside("p-h", lambda: ef.flash(eos, p=p, h=h, z=z).T, their_p_h, target=2)
    yield beside("u-rho", lambda: ef.flash(eos, u=energy, rho=rho, z=z).T, their_u_rho, target=10)


if __name__ == "__main__":
    sys.exit(any(result.verdict != "met" for result in [three_phases(), *two_phases()]))
