"""eosframe: write one NumPy function, and get every property of the fluid.

The public names are those in `__all__`. Each is imported on first use, so that `import eosframe` is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pint import Quantity

    from . import commands, math, plot, testing
    from .data.compare import Comparison, compare
    from .data.dataset import DataSet
    from .data.fit import fit
    from .data.fitted import Band, Fit
    from .data.reading import read_data
    from .engine.blocks import threads
    from .errors import (
        AmbiguityWarning,
        ConvergenceError,
        EosframeError,
        EosframeWarning,
        ExtrapolationWarning,
        InputError,
        NoSolutionError,
        PluginError,
        UnitError,
        collect_warnings,
        warn,
    )
    from .model.base import Model, Scales
    from .model.declarations import Option, Parameter, ParameterSet, PublishedValue
    from .model.equation_of_state import EquationOfState, HelmholtzDerivatives
    from .model.lennard_jones_gases import LENNARD_JONES_GASES
    from .model.potential import PairPotential, PotentialMixture
    from .model.rigid import Molecule, RigidPotential
    from .model.spherical import Distances, SphericalPotential
    from .model.substances import Substance
    from .registry.discovery import ModelInfo
    from .registry.files import load, save
    from .registry.hooks import hookimpl
    from .registry.lookup import eos, models, potential, register
    from .solvers.acoustic import acoustic_virial
    from .solvers.binary import BinaryDiagram, binary_diagram
    from .solvers.bubble_dew import bubble_point, dew_point
    from .solvers.critical import critical_point, critical_points
    from .solvers.curves import characteristic_branches, characteristic_curve
    from .solvers.diameter import hard_sphere_diameter
    from .solvers.dilute import boyle_temperature, inversion_temperature
    from .solvers.envelope import PhaseEnvelope, phase_envelope
    from .solvers.equilibria import Flash, Saturation
    from .solvers.flash import flash, throttle
    from .solvers.inversion import inversion_curve, inversion_temperatures, joule_thomson
    from .solvers.saturation import coexistences, saturation
    from .solvers.saturation_curves import saturation_branches, saturation_curve, triple_points
    from .solvers.spinodal import spinodal
    from .solvers.virial import Virial, cross_virial, virial
    from .state.state import State
    from .state.validity import Validity
    from .units.dimensional import N_A, R, constant, k_B

__version__ = "0.1.0"
__all__ = [
    "LENNARD_JONES_GASES",
    "N_A",
    "AmbiguityWarning",
    "Band",
    "BinaryDiagram",
    "Comparison",
    "ConvergenceError",
    "DataSet",
    "Distances",
    "EosframeError",
    "EosframeWarning",
    "EquationOfState",
    "ExtrapolationWarning",
    "Fit",
    "Flash",
    "HelmholtzDerivatives",
    "InputError",
    "Model",
    "ModelInfo",
    "Molecule",
    "NoSolutionError",
    "Option",
    "PairPotential",
    "Parameter",
    "ParameterSet",
    "PhaseEnvelope",
    "PluginError",
    "PotentialMixture",
    "PublishedValue",
    "Quantity",
    "R",
    "RigidPotential",
    "Saturation",
    "Scales",
    "SphericalPotential",
    "State",
    "Substance",
    "UnitError",
    "Validity",
    "Virial",
    "acoustic_virial",
    "binary_diagram",
    "boyle_temperature",
    "bubble_point",
    "characteristic_branches",
    "characteristic_curve",
    "coexistences",
    "collect_warnings",
    "commands",
    "compare",
    "constant",
    "critical_point",
    "critical_points",
    "cross_virial",
    "dew_point",
    "eos",
    "fit",
    "flash",
    "hard_sphere_diameter",
    "hookimpl",
    "inversion_curve",
    "inversion_temperature",
    "inversion_temperatures",
    "joule_thomson",
    "k_B",
    "load",
    "math",
    "models",
    "phase_envelope",
    "plot",
    "potential",
    "read_data",
    "register",
    "saturation",
    "saturation_branches",
    "saturation_curve",
    "save",
    "spinodal",
    "testing",
    "threads",
    "throttle",
    "triple_points",
    "virial",
    "warn",
]

_NAMES_BY_MODULE = {
    "errors": (
        "AmbiguityWarning",
        "ConvergenceError",
        "EosframeError",
        "EosframeWarning",
        "ExtrapolationWarning",
        "InputError",
        "NoSolutionError",
        "PluginError",
        "UnitError",
        "collect_warnings",
        "warn",
    ),
    "model.base": ("Model", "Scales"),
    "model.declarations": ("Option", "Parameter", "ParameterSet", "PublishedValue"),
    "model.equation_of_state": ("EquationOfState", "HelmholtzDerivatives"),
    "engine.blocks": ("threads",),
    "model.lennard_jones_gases": ("LENNARD_JONES_GASES",),
    "model.substances": ("Substance",),
    "registry.discovery": ("ModelInfo",),
    "registry.hooks": ("hookimpl",),
    "registry.lookup": ("eos", "models", "potential", "register"),
    "solvers.critical": ("critical_point", "critical_points"),
    "solvers.curves": ("characteristic_curve", "characteristic_branches"),
    "solvers.dilute": ("boyle_temperature", "inversion_temperature"),
    "solvers.inversion": ("inversion_curve", "inversion_temperatures", "joule_thomson"),
    "solvers.virial": ("Virial", "cross_virial", "virial"),
    "state.state": ("State",),
    "data.reading": ("read_data",),
    "data.dataset": ("DataSet",),
    "data.compare": ("compare", "Comparison"),
    "data.fit": ("fit",),
    "data.fitted": ("Band", "Fit"),
    "solvers.saturation": ("saturation", "coexistences"),
    "solvers.saturation_curves": ("saturation_curve", "saturation_branches", "triple_points"),
    "solvers.spinodal": ("spinodal",),
    "solvers.equilibria": ("Saturation", "Flash"),
    "solvers.flash": ("flash", "throttle"),
    "solvers.bubble_dew": ("bubble_point", "dew_point"),
    "solvers.envelope": ("phase_envelope", "PhaseEnvelope"),
    "solvers.binary": ("binary_diagram", "BinaryDiagram"),
    "state.validity": ("Validity",),
    "model.potential": ("PairPotential", "PotentialMixture"),
    "model.spherical": ("Distances", "SphericalPotential"),
    "solvers.acoustic": ("acoustic_virial",),
    "solvers.diameter": ("hard_sphere_diameter",),
    "units.dimensional": ("N_A", "R", "constant", "k_B"),
    "registry.files": ("load", "save"),
    "model.rigid": ("Molecule", "RigidPotential"),
}


def _load(name: str) -> Any:
    if name == "Quantity":  # not kept, since the user may replace pint's application registry
        return importlib.import_module(".units.quantities", __name__).application_quantity()
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return globals().setdefault(name, getattr(importlib.import_module(f".{module}", __name__), name))
    return importlib.import_module(f".{name}", __name__)


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # so that a type checker still reports a misspelt name
    __getattr__ = _load
