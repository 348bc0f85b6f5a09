"""What is compared with the peers: the models, the states and the targets."""

import numpy as np
from peers import KAPPA, OMEGA_A, OMEGA_B, R
from routes import CoolProp, Feos, Ours, Teqp

import eosframe as ef

GAS = ["methane", "ethane", "propane", "butane", "isobutane", "pentane", "isopentane", "hexane", "N2", "CO2"]
FRACTIONS = {1: [1.0], 3: [0.2, 0.3, 0.5], 10: [0.5, 0.12, 0.1, 0.06, 0.04, 0.04, 0.03, 0.03, 0.04, 0.04]}

#: Times the fastest peer's speed, for Peng-Robinson and PC-SAFT; and the numbers of components of each.
TARGETS = {
    "pressure": ((50, 50), ([1], [1, 3])),
    "derivatives": ((30, 30), ([1], [1, 3])),
    "density": ((5, 20), ([1], [1, 3])),
    "saturation": ((1.5, 5), ([1], [1])),
    "one_pressure": ((1, 2), ([1], [1, 3])),
    "one_density": ((1, 3), ([1], [1, 3])),
    "critical_point": ((0.3, 0.2), ([1], [1, 3])),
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
        own = {name: eos.parameters[name] for name in ("Tc", "pc", "omega", "kij")}
        ours.append(Ours(Strangers(**own, units="si"), x, "eosframe, a stranger's class"))
    return ours, [Teqp(eos, x), Feos(eos, x), *[CoolProp("PR" if is_cubic else "PCSAFT")][: count == 1]]


def states(count):
    u = np.random.default_rng(0).random((3, count))
    return 250 + 250 * u[0], 10 + 11990 * u[1], 10 ** (5 + 2.3 * u[2])


def inputs(job, eos):
    """The job's arguments, and the size below which differences count as absolute."""
    T, rho, p = states(100_000)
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
            u = np.random.default_rng(0).random((2, 100_000))
            return (220 + 160 * u[0, :1000], 10 ** (5.5 + 1.5 * u[1, :1000])), None
    return (), None


def cases():
    """Each job with its model, number of components and target."""
    for job, (targets, counts) in TARGETS.items():
        for model, target, sizes in zip(("peng-robinson", "pc-saft"), targets, counts, strict=True):
            yield from ((job, model, count, target) for count in sizes)


def routes(job, model, count):
    """Ours, the peers', and the scale of `inputs`."""
    sides = libraries(model, count)
    arguments, scale = inputs(job, sides[0][0].eos)
    found = ([route for one in side if hasattr(one, job) for route in getattr(one, job)(*arguments)] for side in sides)
    return *found, scale
