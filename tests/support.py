"""Models and helpers that several test files use."""

import math
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import eosframe as ef

TESTS = Path(__file__).parent
ROOT = TESTS.parent
R = 8.31446261815324
A, B = 0.1355, 3.2e-5
CRITICAL_CONSTANTS = {  # Tc, pc, omega
    "methane": (190.564, 4.5992e6, 0.01142),
    "ethane": (305.322, 4.8722e6, 0.0995),
    "propane": (369.89, 4.2512e6, 0.1521),
    "hydrogen": (33.145, 1.2964e6, -0.219),
    "hydrogen sulfide": (373.1, 9.0e6, 0.1005),
}

extrapolating = pytest.mark.filterwarnings("ignore::eosframe.errors.ExtrapolationWarning")


def close(expected, rel=1e-9, abs=0.0):
    """pytest.approx without its absolute tolerance of 1e-12, which any SI virial coefficient would meet."""
    return pytest.approx(np.asarray(expected) if np.ndim(expected) else expected, rel=rel, abs=abs, nan_ok=True)


def read_table(path):
    return pd.read_csv(TESTS / "fixtures" / path, comment="#")


class VanDerWaals(ef.EquationOfState):
    """The van der Waals gas, as a stranger would write it."""

    a = ef.Parameter("Pa m^6 / mol^2", default=A)
    b = ef.Parameter("m^3 / mol", default=B)

    def residual_helmholtz(self, T, rho, x):
        return -np.log1p(-self.b * rho) - self.a * rho / (ef.R * T)

    def max_density(self, T, x):
        return 1 / self.b


def peng_robinson(*names, **keywords):
    Tc, pc, omega = np.transpose([CRITICAL_CONSTANTS[name] for name in names])
    return ef.eos("peng-robinson", Tc=Tc, pc=pc, omega=omega, units="si", **keywords)


def from_function(function, components=1, limit=1.0, **members):
    """A model in SI whose residual Helmholtz energy is function(self, T, rho, x). `self.c` is one per component."""
    namespace = {
        "c": ef.Parameter(per="component"),
        "residual_helmholtz": function,
        "max_density": lambda self, T, x: limit,
    }
    return type("Custom", (ef.EquationOfState,), namespace | members)(c=1 + 0.3 * np.arange(components), units="si")


def taylor(function, radius, order, points=24):
    """Derivatives at 0 by Cauchy's formula, from plain NumPy on a complex circle: no tracer, CasADi or LLVM."""
    samples = [function(radius * np.exp(2j * np.pi * k / points)) for k in range(points)]
    series = np.fft.fft(samples, axis=0) / points
    return np.array([series[n] * math.factorial(n) / radius**n for n in range(order + 1)])


def run_python(code, *paths, **environment):
    """The output of a script in a new process, which can import from `paths` and from the tests."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, [*paths, TESTS]))} | environment
    result = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], env=environment, capture_output=True, text=True, check=False
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def reduced_potential(name, /, **keywords):
    return ef.potential(name, units="reduced", **keywords)


def from_energy(energy, **members):
    """A potential in reduced units whose `energy` method is the given function. Inside, sigma and epsilon are 1."""
    parameters = {"sigma": ef.Parameter("m", role="length"), "epsilon": ef.Parameter("K", role="energy")}
    return type("Custom", (ef.SphericalPotential,), parameters | {"energy": energy} | members)(units="reduced")


def lennard_jones(r):
    return 4 * (r**-12 - r**-6)


def columns(path):
    """A CSV file of the project, as an array with named fields."""
    lines = [line for line in (ROOT / path).read_text().splitlines() if not line.startswith("#")]
    return np.genfromtxt(lines, delimiter=",", names=True, dtype=None)


def hard_atoms(spin):
    """Of 2 angstrom and 4 g/mol."""
    cls = type("HardAtoms", (ef.models()["hard-sphere"].model,), {"spin": spin})
    return cls(sigma=2e-10, molar_mass=4e-3, units="si")


def triple_dipole(C9, length=1.0):
    """The three-body energy of Axilrod, Teller and Muto, as a potential's method. C9 is in K times length^9."""

    def three_body_energy(self, r12, r13, r23):
        a, b, c = ((r / length) ** 2 for r in (r12, r13, r23))
        cosines = (a + b - c) * (a - b + c) * (b + c - a) / (8 * a * b * c)
        return C9 * (1 + 3 * cosines) / (a * b * c) ** 1.5

    return three_body_energy


def slow_if(is_slow, *values, **keywords):
    return pytest.param(*values, marks=[pytest.mark.slow] * is_slow, **keywords)
