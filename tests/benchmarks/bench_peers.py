"""Time eosframe's public calls beside teqp, FeOs and CoolProp: python bench_peers.py [WORD IN A TITLE]

All run on one thread, through their fastest routes. Runs are interleaved, the best of each counts, and the answers
must agree. Only ratios from one run mean anything.
"""

import sys

import one_thread  # noqa: F401

# isort: split
import numpy as np
from peers import KAPPA, OMEGA_A, OMEGA_B, R
from routes import CoolProp, Feos, Ours, Teqp
from timing import best_times, compare

import eosframe as ef

GAS = ["methane", "ethane", "propane", "butane", "isobutane", "pentane", "isopentane", "hexane", "N2", "CO2"]
FRACTIONS = {1: [1.0], 3: [0.2, 0.3, 0.5], 10: [0.5, 0.12, 0.1, 0.06, 0.04, 0.04, 0.03, 0.03, 0.04, 0.04]}

#: Times the fastest peer's speed, for Peng-Robinson and PC-SAFT; and the numbers of components of each.
TARGETS = {
    "pressure": ((50, 50), ([1], [1, 3])),
    "derivatives": ((30, 30), ([1], [1, 3])),
    "density": ((1.5, 4), ([1], [1, 3])),
    "saturation": ((1.5, 5), ([1], [1])),
    "one_pressure": ((1, 2), ([1], [1, 3])),
    "one_density": ((1, 3), ([1], [1, 3])),
    "critical_point": ((0.5, 0.5), ([1], [1, 3])),
    "flash": ((2, 2), ([3, 10], [3, 10])),
}


class Strangers(ef.EquationOfState):
    """Peng-Robinson once more, as anybody would write it."""

    Tc = ef.Parameter("K", per="component")
    pc = ef.Parameter("Pa", per="component")
    omega = ef.Parameter("", per="component")
    kij = ef.Parameter("", per="pair", default=0)

    def residual_helmholtz(self, T, rho, x):
        kappa = KAPPA[2] + KAPPA[1] * self.omega + KAPPA[0] * self.omega**2
        root_a = ef.R * self.Tc * np.sqrt(OMEGA_A / self.pc) * np.abs(1 + kappa * (1 - np.sqrt(T / self.Tc)))
        a, b = (x * root_a) @ (1 - self.kij) @ (x * root_a), 1 / self.max_density(T, x)
        ratio = (1 + (1 + 2**0.5) * b * rho) / (1 + (1 - 2**0.5) * b * rho)
        return -np.log1p(-b * rho) - a / (8**0.5 * b * ef.R * T) * np.log(ratio)

    def max_density(self, T, x):
        return 1 / (x @ (OMEGA_B * ef.R * self.Tc / self.pc))


def libraries(model, count):
    """Our routes, and the peers'."""
    x, is_cubic = FRACTIONS[count], model == "peng-robinson"
    eos = ef.eos(model, GAS[:count] if count > 1 else "propane", units="si")
    if is_cubic and count == 1:
        eos = eos.replace(Tc=369.89, pc=4.2512e6, omega=0.1521)  # CoolProp's
    ours = [Ours(eos, x)]
    if is_cubic:
        ours.append(Ours(Strangers(**eos.parameters, units="si"), x, "eosframe, a stranger's class"))
    return ours, [Teqp(eos, x), Feos(eos, x), *[CoolProp("PR" if is_cubic else "PCSAFT")][: count == 1]]


def inputs(job, eos):
    """The job's arguments, and the size below which differences count as absolute."""
    u = np.random.default_rng(0).random((3, 100_000))
    T, rho, p = 250 + 250 * u[0], 10 + 11990 * u[1], 10 ** (5 + 2.3 * u[2])
    match job:
        case "pressure":
            return (T, rho), rho * R * T
        case "derivatives":
            return (T, rho), 1.0
        case "density":
            return (T[:10_000], p[:10_000]), None
        case "saturation":
            return (ef.critical_point(eos).T * np.linspace(0.99, 0.5, 200),), None
        case "one_pressure":
            return (300.0, 12000.0), 300 * R * 12000
        case "one_density":
            return (300.0, 2e6), None
        case "flash":
            return (220 + 160 * u[0, :1000], 10 ** (5.5 + 1.5 * u[1, :1000])), None
    return (), None


def cost_of_an_empty_call():
    """teqp's loop over an equation that has nothing to compute."""
    import teqp

    ar01, x, states = teqp.vdWEOS1(0.0, 0.0).get_Ar01, np.ones(1), [(300.0, 1000.0)] * 2000
    return best_times(lambda: [r * R * t * (1 + ar01(t, r, x)) for t, r in states])[0] / len(states)


def main(word=""):
    results = []
    for job, (targets, counts) in TARGETS.items():
        for model, target, sizes in zip(("peng-robinson", "pc-saft"), targets, counts, strict=True):
            for count in sizes:
                if word in (title := f"{job}, {model}, {count}"):
                    ours, peers = libraries(model, count)
                    arguments, scale = inputs(job, ours[0].eos)
                    routes = (
                        [route for one in side if hasattr(one, job) for route in getattr(one, job)(*arguments)]
                        for side in (ours, peers)
                    )
                    results.append(compare(title, *routes, target=target, scale=scale))

    print(f"\n{'job, model, components':36}{'ours, us':>12}{'peer, us':>12}{'ratio':>9}{'target':>8}")
    for r in results:
        figures = f"{1e6 * r.ours:12.4g}{1e6 * r.theirs:12.4g}{r.theirs / r.ours:9.3g}{r.target:8}"
        print(f"{r.title:36}{figures}  {r.verdict:8}{r.peer}")
    print(f"A looped call of teqp that computes nothing takes {1e6 * cost_of_an_empty_call():.2f} us.")
    return any(result.verdict != "met" for result in results)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
