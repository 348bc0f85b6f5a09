"""Time eosframe beside teqp, FeOs and CoolProp: `make bench`.

Every library runs Peng-Robinson propane on the same random states, on one thread, through its fastest route.
Runs are interleaved, the best of each counts, and the answers must agree. Only ratios from one run mean anything.
"""

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "FEOS_MAX_THREADS"):
    os.environ[_name] = "1"

import sys  # noqa: E402

import CoolProp.CoolProp as coolprop  # noqa: E402
import feos  # noqa: E402
import numpy as np  # noqa: E402
import si_units as si  # noqa: E402
import teqp  # noqa: E402
from timing import Job, compare  # noqa: E402

import eosframe as ef  # noqa: E402

TC, PC, OMEGA = 369.89, 4.2512e6, 0.1521
STATES = 100_000
LOOPED = 5_000  # a peer without an array call is looped in Python over this many, with its inputs built beforehand
FEOS_TOLERANCE = 5e-3  # its constants are rounded, which a stiff liquid's pressure magnifies


def main():
    uniform = np.random.default_rng(0).random((3, STATES))
    T, rho, p = 250 + 250 * uniform[0], 10 + 11990 * uniform[1], 10 ** (5 + 2.3 * uniform[2])
    by_density, by_pressure = (list(zip(T[:LOOPED].tolist(), v[:LOOPED].tolist(), strict=True)) for v in (rho, p))

    ours = ef.eos("peng-robinson", Tc=TC, pc=PC, omega=OMEGA, units="si")
    ar01, x, R = teqp.canonical_PR([TC], [PC], [OMEGA]).get_Ar01, np.ones(1), float(ef.R)

    record = feos.PureRecord(feos.Identifier(name="propane"), 44.096, tc=TC, pc=PC, acentric_factor=OMEGA)
    theirs, molar = feos.EquationOfState.peng_robinson(feos.Parameters.new_pure(record)), si.MOL / si.METER**3
    feos_density = [(t * si.KELVIN, r * molar) for t, r in by_density]
    feos_pressure = [(t * si.KELVIN, q * si.PASCAL) for t, q in by_pressure]

    free, fixed = coolprop.AbstractState("PR", "PROPANE"), coolprop.AbstractState("PR", "PROPANE")
    fixed.specify_phase(coolprop.iphase_gas)  # evaluate the equation as it is

    def coolprop_pressure(t, r):
        fixed.update(coolprop.DmolarT_INPUTS, r, t)
        return fixed.p()

    def coolprop_density(t, q):
        free.update(coolprop.PT_INPUTS, q, t)
        return free.rhomolar()

    pressure = compare(
        "Peng-Robinson pressure",
        Job("eosframe", lambda: ours.pressure(T, rho)),
        [
            Job("teqp, loop", lambda: [r * R * t * (1 + ar01(t, r, x)) for t, r in by_density]),
            Job("CoolProp, array", lambda: coolprop.PropsSI("P", "T|gas", T, "Dmolar", rho, "PR::PROPANE")),
            Job("CoolProp, loop", lambda: [coolprop_pressure(t, r) for t, r in by_density]),
            Job(
                "FeOs, loop",
                lambda: [feos.State(theirs, t, density=r).pressure() for t, r in feos_density],
                lambda values: [value / si.PASCAL for value in values],
                FEOS_TOLERANCE,
            ),
        ],
        scale=rho * R * T,
        target=30,
    )
    density = compare(  # teqp has no density solver
        "Peng-Robinson stable density",
        Job("eosframe", lambda: ours.density(T, p)),
        [
            Job("CoolProp, array", lambda: coolprop.PropsSImulti(["Dmolar"], "T", T, "P", p, "PR", ["PROPANE"], [1.0])),
            Job("CoolProp, loop", lambda: [coolprop_density(t, q) for t, q in by_pressure]),
            Job(
                "FeOs, loop",
                lambda: [feos.State(theirs, t, pressure=q).density for t, q in feos_pressure],
                lambda values: [value / molar for value in values],
                FEOS_TOLERANCE,
            ),
        ],
        target=1,
    )
    return 0 if pressure and density else 1


if __name__ == "__main__":
    sys.exit(main())
