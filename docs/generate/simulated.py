"""pair-fluid beside simulations, and beside real argon and krypton. Each function yields paragraphs."""

import functools
import re

import numpy as np
from papers import read
from scipy.optimize import brentq
from tables import table

import eosframe as ef


class Shifted(ef.SphericalPotential):
    """The Lennard-Jones potential, cut and shifted at 2.5 sigma."""

    sigma = ef.Parameter("m", role="length")
    epsilon = ef.Parameter("K", role="energy")

    def prepare(self):
        self.cutoff = 2.5 * self.sigma

    def energy(self, r):
        return 4 * self.epsilon * ((self.sigma / r) ** 12 - (self.sigma / r) ** 6 - 2.5**-12 + 2.5**-6)


class Triangle(ef.SphericalPotential):
    """Hard spheres with a well that rises linearly to zero at 2 sigma."""

    sigma = ef.Parameter("m", role="length")
    epsilon = ef.Parameter("K", role="energy")

    def prepare(self):
        self.hard_core, self.cutoff = self.sigma, 2 * self.sigma

    def energy(self, r):
        return self.epsilon * (r / self.sigma - 2)


def potential(name):
    """By its name in simulated_fluids.csv."""
    kind, digits = re.fullmatch(r"(exp6_|[a-z]+)(.*)", name).groups()
    number = float(digits.replace("_", ".") or 0)
    bundled = functools.partial(ef.potential, units="reduced")

    def with_zero_at_one(made):
        return made.replace(r_min=1 / brentq(made.pair_energy, 0.6, 1, xtol=1e-14))

    return {
        "lj": lambda: bundled("lennard-jones"),
        "ljts": lambda: Shifted(units="reduced"),
        "mie": lambda: bundled("mie", n=number),
        "exp6_": lambda: with_zero_at_one(bundled("exp-6", alpha=number)),
        "morse": lambda: with_zero_at_one(bundled("morse", steepness=number)),
        "sw": lambda: bundled("square-well", width=number),
        "yukawa": lambda: bundled("yukawa", z=number),
        "triangle": lambda: Triangle(units="reduced"),
    }[kind]()


@functools.cache
def fluid(name):
    return ef.eos("pair-fluid", potential=potential(name))


def mixture(name, sigma1, eps1, sigma2, eps2, xi):
    pure = potential(name)
    likes = [pure.replace(sigma=sigma1, epsilon=eps1), pure.replace(sigma=sigma2, epsilon=eps2)]
    unlike = pure.replace(sigma=(sigma1 + sigma2) / 2, epsilon=xi * np.sqrt(eps1 * eps2))
    # The first potential sets the reduced scales, and `replace` has kept them at 1.
    return ef.eos("pair-fluid", potential=ef.PotentialMixture(likes, unlike=unlike))


def worst(computed, reference):
    """In percent, with its sign."""
    deviations = 100 * (np.ravel(computed) / np.ravel(reference) - 1)
    return deviations[np.abs(deviations).argmax()]


def deviations(name):
    """Of the critical temperature, pressure and density, the liquid's density and the vapour pressure."""
    rows = read("simulated_fluids.csv").query("fluid == @name")
    critical, boiling = (rows[rows.kind == kind] for kind in ("critical", "saturation"))
    point, found = ef.critical_point(fluid(name)), ef.saturation(fluid(name), boiling["T"].to_numpy())
    pairs = (point.T, critical["T"]), (point.p, critical.p), (point.rho, critical.rho)
    return [worst(*pair) for pair in (*pairs, (found.liquid.rho, boiling.rho), (found.p, boiling.p))]


def mixture_deviations():
    """Of each simulated liquid's density, at its pressure."""
    for row in read("simulated_mixtures.csv").itertuples():
        eos = mixture(row.fluid, row.sigma1, row.eps1, row.sigma2, row.eps2, row.xi)
        yield worst(eos.density(row.T, row.Z * row.rho * row.T, [1 - row.x2, row.x2], phase="liquid"), row.rho)


def real_deviations(gas, **keywords):
    """The same as `deviations`, from the triple point to 0.9 Tc of the reference equation."""
    real = ef.eos("reference", gas, units="si")
    made = ef.potential("ab-initio", gas, three_body=keywords.pop("three_body"), units="si")
    ours = ef.eos("pair-fluid", potential=made, **keywords)
    point, expected = ef.critical_point(ours), ef.critical_point(real)
    found, boiling = (ef.saturation(eos, expected.T * np.linspace(0.56, 0.9, 8)) for eos in (ours, real))
    pairs = (point.T, expected.T), (point.p, expected.p), (point.rho, expected.rho)
    return [worst(*pair) for pair in (*pairs, (found.liquid.rho, boiling.liquid.rho), (found.p, boiling.p))]


def section():
    titles = ["Tc", "pc", "ρc", "Liquid density", "Vapour pressure"]
    yield "## The fluid of any potential"
    yield "### Simulated fluids"
    yield (
        "The largest deviations of `pair-fluid` in percent, from 0.7 to 0.9 Tc, from [our own simulations]"
        "(examples/data/simulated_fluids.csv). **Its constants were fitted to these fluids.**"
    )
    names = read("simulated_fluids.csv").fluid.unique()
    yield table(["Fluid", *titles], [[name, *(f"{value:.1f}" for value in deviations(name))] for name in names])
    yield (
        "The densities of [six binary liquids](examples/data/simulated_mixtures.csv) are within "
        f"{max(map(abs, mixture_deviations())):.1f} %. The mixture rule was chosen on them."
    )
    yield "### Real argon and krypton"
    yield "The same from the reference equations, from 0.56 to 0.9 Tc. Nothing was fitted to either gas."
    steps = {
        "pairs alone": {"three_body": False, "quantum": 0},
        "with the quantum term": {"three_body": False},
        "and three-body forces": {"three_body": True},
    }
    rows = [
        [f"{gas}, {title}", *(f"{value:.1f}" for value in real_deviations(gas, **keywords))]
        for gas in ("argon", "krypton")
        for title, keywords in steps.items()
    ]
    yield table(["Fluid", *titles], rows)
