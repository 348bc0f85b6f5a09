"""Every reference equation beside CoolProp: python sweep_reference.py [STATES] [FLUID...]

For each fluid, STATES states (1,000) cover its range, and a quarter of them lie within 1e-6 to 0.03 of the critical
point. A tenth as many temperatures lie along saturation. Where a density differs by more than the tolerance, CoolProp's
own equation says which of the two is the stable root.
"""

import collections
import sys
import warnings

import CoolProp.CoolProp as coolprop
import numpy as np

import eosframe as ef

TOLERANCE = 1e-8
FLUIDS = list(ef.models()["reference"].model.substances)
#: In Z and in g/RT: what the terms of a dense liquid lose as they cancel.
NOISE = 1e-10


class Fluid:
    def __init__(self, name, rng):
        self.eos, self.rng = ef.eos("reference", name, units="si"), rng
        self.solver, self.equation = (coolprop.AbstractState("HEOS", name) for _ in range(2))
        self.equation.specify_phase(coolprop.iphase_gas)  # so that it evaluates any density as it is
        self.R, self.critical = self.solver.gas_constant(), ef.critical_point(self.eos)
        self.is_pure = coolprop.get_fluid_param_string(name, "pure") == "true"

    def at(self, T, rho):
        self.equation.update(coolprop.DmolarT_INPUTS, rho, T)
        return self.equation

    def gibbs(self, T, p, rho):
        return self.at(T, rho).alphar() + np.log(rho) + p / (rho * self.R * T)

    def misfit(self, T, p, rho):
        """In Z."""
        return abs(self.at(T, rho).p() - p) / (rho * self.R * T)

    def states(self, count):
        (low, high), near = self.eos.validity.T, count // 4
        T = low * (high / low) ** self.rng.random(count)
        p = 100 * (self.eos.validity.p[1] / 100) ** self.rng.random(count) ** 0.5
        offsets = self.rng.choice([-1, 1], (2, near)) * 10 ** self.rng.uniform(-6, -1.5, (2, near))
        T[:near], p[:near] = self.critical.T * (1 + offsets[0]), self.critical.p * (1 + offsets[1])
        return T, p


def relative(ours, theirs):
    return np.max(np.abs(np.divide(ours, theirs) - 1))


def densities(fluid, count):
    T, p = fluid.states(count)
    ours = fluid.eos.state(T, p=p, errors="nan")
    for T_k, p_k, rho, cp, w in zip(T, p, ours.rho, ours.cp, ours.speed_of_sound, strict=True):
        yield "density", density_verdict(fluid, T_k, p_k, rho), (T_k, p_k)
        if np.isfinite(rho):
            theirs = fluid.at(T_k, rho)
            stiffness = theirs.first_partial_deriv(coolprop.iP, coolprop.iDmolar, coolprop.iT) / (fluid.R * T_k)
            difference = relative([cp, w], [theirs.cpmolar(), theirs.speed_sound()])
            if theirs.cvmolar() < 0 and np.isnan(w):  # deep in the solid, where neither has a speed of sound
                difference = relative(cp, theirs.cpmolar())
            is_noise = difference * stiffness < NOISE  # cp is divided by this slope
            verdict = "agree" if difference < TOLERANCE else "within the noise" if is_noise else "WRONG"
            yield "cp and speed of sound", verdict, (T_k, p_k, difference)


def density_verdict(fluid, T, p, rho):
    try:
        fluid.solver.update(coolprop.PT_INPUTS, p, T)
        theirs = fluid.solver.rhomolar()
    except ValueError:
        theirs = None
    if np.isnan(rho):
        return "UNSOLVED" if theirs else "none in either"
    if theirs and relative(rho, theirs) < TOLERANCE:
        return "agree"
    if fluid.misfit(T, p, rho) > NOISE:
        return "WRONG"
    if not theirs:
        return "verified; CoolProp gave none"
    if fluid.gibbs(T, p, theirs) < fluid.gibbs(T, p, rho) - NOISE:
        return "WRONG"
    return (
        "verified; CoolProp's is less exact" if relative(rho, theirs) < 1e-3 else "verified; CoolProp's is less stable"
    )


def saturation(fluid, count):
    """CoolProp reads it from a stored curve; for a pseudo-pure fluid, from those of its dew and bubble points."""
    low, Tc, near = fluid.eos.validity.T[0], fluid.critical.T, count // 4
    T = np.append(fluid.rng.uniform(low, Tc, count - near), Tc * (1 - 10 ** fluid.rng.uniform(-6, -1.5, near)))
    ours = ef.saturation(fluid.eos, T, errors="nan")
    for T_k, p, *rho in zip(T, ours.p, ours.liquid.rho, ours.vapor.rho, strict=True):
        yield "saturation", saturation_verdict(fluid, T_k, p, rho), T_k


def saturation_verdict(fluid, T, p, rho):
    if np.isnan(p):
        return "UNSOLVED"
    liquid, vapor = rho
    if max(fluid.misfit(T, p, liquid), fluid.misfit(T, p, vapor)) > NOISE:
        return "WRONG"
    if abs(fluid.gibbs(T, p, liquid) - fluid.gibbs(T, p, vapor)) > 10 * NOISE:
        return "WRONG"
    if not fluid.is_pure:
        return "verified; pseudo-pure"
    fluid.solver.update(coolprop.QT_INPUTS, 0, T)
    outputs = fluid.solver.saturated_liquid_keyed_output, fluid.solver.saturated_vapor_keyed_output
    theirs = [output(coolprop.iDmolar) for output in outputs]
    if relative(rho, theirs) >= TOLERANCE:
        return "verified; densities within 1e-5" if relative(rho, theirs) < 1e-5 else "WRONG"
    return "agree" if relative(p, fluid.solver.p()) < TOLERANCE else "verified; CoolProp's p is not its vapour's"


def critical_point(fluid):
    """CoolProp states a blend's true one, so there its equation must show that ours is flat."""
    ours, stated = fluid.critical, fluid.solver
    if not fluid.is_pure:
        theirs = fluid.at(ours.T, ours.rho)
        slope = theirs.first_partial_deriv(coolprop.iP, coolprop.iDmolar, coolprop.iT)
        curvature = theirs.second_partial_deriv(coolprop.iP, *[coolprop.iDmolar, coolprop.iT] * 2)
        is_flat = (abs(slope) + abs(curvature) * ours.rho) / (fluid.R * ours.T) < TOLERANCE
        return "verified; pseudo-pure" if is_flat else "WRONG"
    T, rho = stated.T_critical(), stated.rhomolar_critical()
    if relative([ours.T, ours.p], [T, fluid.at(T, rho).p()]) >= TOLERANCE:
        return "WRONG"
    in_rho = relative(ours.rho, rho)
    return "agree" if in_rho < TOLERANCE else "agree; the density within 1e-5" if in_rho < 1e-5 else "WRONG"


def sweep(states=1000, names=FLUIDS, seed=0):
    """For each job and verdict, how often each fluid had it."""
    found = collections.defaultdict(collections.Counter)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ef.EosframeWarning)
        for name in names:
            try:
                fluid = Fluid(name, np.random.default_rng([seed, FLUIDS.index(name)]))
            except ef.EosframeError as error:
                print(name, error, file=sys.stderr)
                found["critical point", "UNSOLVED"][name] += 1
                continue
            critical = "critical point", critical_point(fluid), ""
            for job, verdict, place in (*densities(fluid, states), *saturation(fluid, states // 10), critical):
                found[job, verdict][name] += 1
                if verdict.isupper() and found[job, verdict][name] <= 2:
                    print(verdict, job, name, place, file=sys.stderr, flush=True)
    return found


def is_met(found):
    return not any(verdict.isupper() for _, verdict in found)


if __name__ == "__main__":
    found = sweep(*map(int, sys.argv[1:2]), names=sys.argv[2:] or FLUIDS)
    for (job, verdict), fluids in sorted(found.items()):
        commonest = "" if verdict == "agree" else ", ".join(f"{name} {n}" for name, n in fluids.most_common(6))
        print(f"{job:22}{fluids.total():8}  {verdict:45}{len(fluids):4} fluids  {commonest}")
    sys.exit(not is_met(found))
