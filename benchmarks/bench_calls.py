"""The calls that users put in their loops, beside the fastest peer: python bench_calls.py [--avx2] [WORD]

The method is that of bench_peers.py. Where the peer has its own parameters, the answers need only be near ours.
Only titles with the WORD are run. With --avx2, eosframe compiles as for a processor that lacks AVX-512.
"""

import sys

import one_thread  # noqa: F401

# isort: split
import CoolProp.CoolProp as coolprop
import feos
import numpy as np
from peers import PA, K, to_feos, to_teqp
from thermopack.cubic import cubic
from timing import Job, best_times, check, compare

import eosframe as ef
from eosframe.engine.llvm import jit

THREE, FEED = ["methane", "propane", "butane"], [0.4, 0.3, 0.3]
LOOPED = 300
NEAR = 0.03  # between two sets of parameters


def propane():
    """With CoolProp's constants."""
    return ef.eos("peng-robinson", "propane", units="si").replace(Tc=369.89, pc=4.2512e6, omega=0.1521)


def state_of(eos):
    state = eos.state(300.0, p=2e6)
    return state.rho, state.enthalpy, state.cp


def one_state():
    eos, theirs = propane(), coolprop.AbstractState("PR", "PROPANE")

    def peer():
        theirs.update(coolprop.PT_INPUTS, 2e6, 300.0)
        return theirs.rhomolar(), theirs.hmolar(), theirs.cpmolar()

    def density(values):
        return values[0]

    peers = [Job("CoolProp", peer, density)]
    yield "one State", Job("eosframe", lambda: state_of(eos), density), peers, 0.3
    evaluate = ef.evaluator(eos, ("T", "p"), ("rho", "enthalpy", "cp"))
    yield "one State, evaluator", Job("eosframe", lambda: evaluate(300.0, 2e6), density), peers, 1.5


def pure_flashes():
    """Each library gets the enthalpies that it gives itself, and must return to the same temperatures."""
    for fluid, (T_low, T_high), (p_low, p_high), gas, boiling in (
        ("CO2", (225, 500), (6e5, 3e7), (320.0, 5e6), 4e6),
        ("water", (280, 900), (1e4, 5e7), (600.0, 5e6), 1e6),
    ):
        eos, theirs = ef.eos("reference", fluid, units="si"), coolprop.AbstractState("HEOS", fluid)
        their_zero = coolprop.PropsSI("Hmolar", "T", gas[0], "P", gas[1], fluid)
        shift = their_zero - eos.state(gas[0], p=gas[1]).enthalpy

        def peer(p, h, theirs=theirs):
            theirs.update(coolprop.HmolarP_INPUTS, h, p)
            return theirs.T()

        evaluate = ef.evaluator(eos, ("p", "h"), ("T",))
        in_two = ef.flash(eos, p=boiling, vapor_fraction=0.4).enthalpy
        for phases, p, h, target in (("one phase", gas[1], their_zero - shift, 2), ("two phases", boiling, in_two, 1)):
            ours = Job("eosframe", lambda f=evaluate, p=p, h=h: f(p, h))
            their_job = Job("CoolProp", lambda p=p, h=h + shift, peer=peer: peer(p, h))
            yield f"one p-h flash, evaluator, {fluid} in {phases}", ours, [their_job], target

        u = np.random.default_rng(0).random((2, 10_000))
        p = p_low * (p_high / p_low) ** u[0]
        h_low, h_high = (eos.state(T, p=p).enthalpy for T in (T_low, T_high))
        h = h_low + (h_high - h_low) * u[1]
        states = list(zip(p[:LOOPED].tolist(), (h + shift)[:LOOPED].tolist(), strict=True))
        ours = Job("eosframe", lambda eos=eos, p=p, h=h: ef.flash(eos, p=p, h=h).T)
        looped = Job("CoolProp, loop", lambda peer=peer, states=states: [peer(*state) for state in states])
        yield f"p-h flashes, {fluid}", ours, [looped], 10


def saturation():
    eos, u = propane(), np.random.default_rng(0).random(10_000)
    T = 369.89 * (0.5 + 0.49 * u)
    p, stored, temperatures = ef.saturation(eos, T).p, to_teqp(eos).superanc_rhoLV, T[:2000].tolist()
    peers = [
        Job("teqp, superancillary", lambda: [stored(T)[0] for T in temperatures]),
        Job("CoolProp, superancillary", lambda: coolprop.PropsSI("Dmolar", "T", T, "Q", 0 * T, "PR::PROPANE")),
    ]
    yield "saturation at T, PR", Job("eosframe", lambda: ef.saturation(eos, T).liquid.rho), peers, 1.5
    peers = [Job("CoolProp, superancillary", lambda: coolprop.PropsSI("T", "P", p, "Q", 0 * p, "PR::PROPANE"))]
    yield "saturation at p, PR", Job("eosframe", lambda: ef.saturation(eos, p=p).T), peers, 1.5

    water, hot = ef.eos("reference", "water", units="si"), 280 + 360 * u
    steam = ef.saturation(water, hot).p
    peers = [Job("CoolProp, superancillary", lambda: coolprop.PropsSI("P", "T", hot, "Q", 0 * hot, "water"))]
    yield "saturation at T, water", Job("eosframe", lambda: ef.saturation(water, hot).p), peers, 1.5
    peers = [Job("CoolProp, superancillary", lambda: coolprop.PropsSI("T", "P", steam, "Q", 0 * hot, "water"))]
    yield "saturation at p, water", Job("eosframe", lambda: ef.saturation(water, p=steam).T), peers, 1.5


def bubble_points():
    eos, x, T = ef.eos("pc-saft", THREE, units="si"), [0.2, 0.3, 0.5], np.linspace(220, 340, 1000)
    theirs, liquid = to_feos(eos), np.array(x)

    def peer(T):
        return feos.PhaseEquilibrium.bubble_point(theirs, T, liquid).vapor.pressure() / PA

    one, several = 300.0 * K, [value * K for value in T[:50]]
    ours = Job("eosframe", lambda: ef.bubble_point(eos, x, T=300.0).p)
    yield "one bubble point", ours, [Job("FeOs", lambda: peer(one), tolerance=1e-7)], 1
    ours = Job("eosframe", lambda: ef.bubble_point(eos, x, T=T).p)
    yield "bubble points", ours, [Job("FeOs, loop", lambda: list(map(peer, several)), tolerance=1e-7)], 3


def mixture_flashes():
    eos, theirs, T, p = ef.eos("peng-robinson", THREE, units="si"), cubic("C1,C3,NC4", "PR"), 280.0, 3e6
    ours = Job("eosframe", lambda: ef.flash(eos, T=T, p=p, z=FEED).vapor_fraction)
    peer = Job("thermopack", lambda: theirs.two_phase_tpflash(T, p, FEED).betaV, tolerance=3 * NEAR)
    yield "one T-p flash", ours, [peer], 1.5

    found = theirs.two_phase_tpflash(T, p, FEED)
    phases = (found.betaL, found.x, theirs.LIQPH), (found.betaV, found.y, theirs.VAPPH)
    their_h = sum(share * theirs.enthalpy(T, p, x, kind)[0] for share, x, kind in phases)
    h = ef.flash(eos, T=T, p=p, z=FEED).enthalpy
    peer = Job("thermopack", lambda: theirs.two_phase_phflash(p, FEED, their_h).T, tolerance=1e-5)
    yield "one p-h flash", Job("eosframe", lambda: ef.flash(eos, p=p, h=h, z=FEED).T), [peer], 1.5


def curves():
    eos, theirs = ef.eos("peng-robinson", THREE, units="si"), cubic("C1,C3,NC4", "PR")
    ours = Job("eosframe", lambda: ef.phase_envelope(eos, FEED).T, np.max)
    peer = Job("thermopack", lambda: theirs.get_envelope_twophase(1e5, FEED)[0], np.max, NEAR)
    yield "a phase envelope", ours, [peer], 1

    binary = ef.eos("pc-saft", ["propane", "butane"], units="si")
    their_binary, points = to_feos(binary), ef.binary_diagram(binary, T=300.0).branches[0].shape[0]
    ours = Job("eosframe", lambda: ef.binary_diagram(binary, T=300.0).branches[0].p, np.max)
    peer = Job(
        f"FeOs, {points} points as we have",
        lambda: feos.PhaseDiagram.binary_vle(their_binary, 300.0 * K, points).vapor.pressure / PA,
        np.max,
        1e-7,
    )
    yield "a binary diagram", ours, [peer], 1


def critical_points():
    """A new model for each call, so that nothing is remembered."""
    pure = ef.eos("pc-saft", "propane", units="si")
    m, theirs = pure.parameters["m"], to_feos(pure)
    ours = Job("eosframe", lambda: ef.critical_point(pure.replace(m=m)).T)
    peer = Job("FeOs", lambda: feos.State.critical_point(theirs).temperature / K, tolerance=1e-7)
    yield "a pure critical point", ours, [peer], 0.3

    mixture, x = ef.eos("pc-saft", THREE, units="si"), [0.2, 0.3, 0.5]
    their_mixture = to_feos(mixture)
    peer = Job("FeOs", lambda: feos.State.critical_point(their_mixture, x).temperature / K, tolerance=1e-7)
    yield "a mixture's critical point", Job("eosframe", lambda: ef.critical_point(mixture, x=x).T), [peer], 0.2


def own_solvers(word):
    """They have no fast peer, so they are held to the cost of a State."""
    eos = propane()
    jobs = {
        "a virial coefficient": (lambda: ef.virial(eos, 300.0).value, 2),
        "a Joule-Thomson coefficient": (lambda: ef.joule_thomson(eos, 300.0, 2e5), 2),
        "a Joule-Thomson coefficient at zero pressure": (lambda: ef.joule_thomson(eos, 300.0), 2),
        "an inversion temperature": (lambda: ef.inversion_temperature(eos), 15),
        "an inversion curve": (lambda: ef.inversion_curve(eos), 100),
    }
    for title, (run, most) in jobs.items():
        if word in title:
            run()
            seconds, of_state = best_times(run, lambda: state_of(eos))
            yield check(f"{title}, {1e6 * seconds:.1f} us, in States", seconds / of_state, at_most=most)


GROUPS = (one_state, pure_flashes, saturation, bubble_points, mixture_flashes, curves, critical_points)


def main(word=""):
    results = [
        compare(title, [ours], peers, target=target)
        for group in GROUPS
        for title, ours, peers, target in group()
        if word in title
    ]
    print(f"\n{'job':48}{'ours, us':>12}{'peer, us':>12}{'ratio':>9}{'target':>8}")
    for r in results:
        figures = f"{1e6 * r.ours:12.4g}{1e6 * r.theirs:12.4g}{r.theirs / r.ours:9.3g}{r.target:8}"
        print(f"{r.title:48}{figures}  {r.verdict:8}{r.peer}")
    return not all([*(result.verdict == "met" for result in results), *own_solvers(word)])


if __name__ == "__main__":
    if "--avx2" in sys.argv:
        sys.argv.remove("--avx2")
        jit.host().update(cpu="x86-64-v3", features="")
    sys.exit(main(*sys.argv[1:]))
