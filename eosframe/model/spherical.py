"""The interface of a potential that depends on distance alone."""

import abc
import dataclasses
import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from eosframe.arrays import Array
from eosframe.errors import InputError, PluginError
from eosframe.model.binding import Binding
from eosframe.model.core import core_of
from eosframe.model.facts import declared_scale
from eosframe.model.potential import PAIR_DECLARATIONS, PairPotential
from eosframe.pair.radial import RadialFunction, compiled_energy, sampled_energy, trace_energy
from eosframe.state.inputs import Inputs
from eosframe.units.system import Value


@dataclasses.dataclass(frozen=True)
class Distances:
    """What a spherical potential declares. Without a core it is at zero, and without a cutoff that is infinite."""

    hard_core: Value
    breaks: tuple[Value, ...]
    cutoff: Value


class SphericalPotential(PairPotential):
    """A pair potential u(r). An author declares `Parameter`s and writes `energy` in plain NumPy.

    The declarations below are plain SI numbers, which do not depend on temperature. Each may be a class
    attribute, a property, a `Parameter`, or be set in `prepare()`.
    """

    #: The distance below which the energy is infinite. `energy` is never called there.
    hard_core: Any = 0.0
    #: Every distance at which the energy jumps or has a kink.
    breaks: Any = ()
    #: The distance beyond which the energy is zero. `energy` is never called there.
    cutoff: Any = math.inf
    #: About the molecules' diameter. It defaults to the parameter with role="length".
    length_scale: Any = None
    #: For an energy that is only approximated, as by interpolation: a method that takes a plain array of distances
    #: in m, and estimates the size of the error of u/k there, in K. A virial coefficient's `error` includes its effect.
    energy_error: Any = None
    #: For an energy whose authors state its uncertainty: a method that gives that in K, at a plain array of distances
    #: in m. The `uncertainty` of B2 is the change that adding it to the energy makes.
    energy_uncertainty: Any = None
    #: The nuclear spin, such as 0 or 0.5, if the two atoms are identical particles. It decides their exchange in the
    #: exact quantum B2. With None they can be told apart, and so can the atoms of any unlike pair.
    spin: Any = None

    _DECLARATIONS: ClassVar[tuple[str, ...]] = (
        *PAIR_DECLARATIONS,
        *("hard_core", "breaks", "cutoff", "length_scale", "energy_error", "energy_uncertainty", "spin"),
    )

    @abc.abstractmethod
    def energy(self, r: Any, *args: Any, **keywords: Any) -> Any:
        """u/k in K, at one distance r in m. For a potential that depends on temperature, write `energy(self, r, T)`."""

    def pair_energy(self, r: Value, T: Value = None) -> Value:
        """The energy over k at the given distances, in the model's units.

        Parameters
        ----------
        r
            Distances.
        T
            Temperatures, for a potential that depends on them. They broadcast with r.

        Returns
        -------
        Value
            u/k, which is infinite in the core and zero beyond the cutoff.

        Raises
        ------
        InputError
            If the potential is a mixture, T is needed and missing, or the energy is undefined at a distance.

        Examples
        --------
        >>> import eosframe as ef
        >>> print(f"{ef.potential('lennard-jones', units='reduced').pair_energy(2 ** (1 / 6)):.6f}")
        -1.000000
        """
        radial, system = self._radial, self._configuration.system.following(r, T)
        if T is None and radial.depends_on_T:
            raise InputError(f"{radial.name} depends on temperature: give T")
        temperatures = np.ones(()) if T is None else system.read(T, "K", "T")
        inputs = Inputs.read(system, 1, None, r=system.read(r, "m", "r"), T=temperatures)
        distances, energies = inputs.given["r"], np.full(inputs.size, np.nan)
        for temperature in np.unique(inputs.T[inputs.T > 0]):
            chosen = (inputs.T == temperature) & (distances >= 0)
            energies[chosen] = radial.energy_anywhere(distances[chosen], temperature)
        inputs.require(~np.isnan(energies), lambda _: (InputError, f"the energy of {radial.name} is undefined here"))
        return inputs.write(energies, "K")

    @property
    def declared_distances(self) -> Distances:
        """The hard core, the breaks and the cutoff, in the model's units."""
        radial, write = self._radial, self._configuration.system.write
        return Distances(
            write(radial.core, "m"), tuple(write(r, "m") for r in radial.breaks), write(radial.cutoff, "m")
        )

    @property
    def depends_on_temperature(self) -> bool:
        """Whether `energy` takes T."""
        return self._radial.depends_on_T

    @property
    def _radial(self) -> RadialFunction:
        if self._configuration.count > 1:
            raise InputError("a mixture has several potentials; choose one with .pair(i, j)")
        return radial_of(self)

    def _bind_energy(self, known: Binding | None) -> RadialFunction:
        name = type(self).__name__
        length = declared_scale(self, "length") if self.length_scale is None else declared(self, "length_scale")
        if length is None:
            raise PluginError(f"{name} needs a length scale: give one parameter role='length', or set length_scale")
        core, cutoff, breaks = (declared(self, key) for key in ("hard_core", "cutoff", "breaks"))
        if not (length.size == core.size == cutoff.size == 1 and 0 <= core <= cutoff and 0 < length < math.inf):
            raise PluginError(
                f"{name} must declare one number each, with 0 <= hard_core <= cutoff and length_scale > 0"
            )
        depends_on_T = _takes_temperature(self.energy)
        if self.traceable:
            binding = self._bind_formula(known, functools.partial(trace_energy, name, depends_on_T))
            evaluate = compiled_energy(binding.program, self._model_core.inputs)
        else:
            evaluate = sampled_energy(name, self.energy, depends_on_T)
        energy = declared_scale(self, "energy")
        return RadialFunction(
            name=name,
            evaluate=evaluate,
            depends_on_T=depends_on_T,
            is_exact=self.traceable,
            length=length.item(),
            declared_energy=None if energy is None else energy.item(),
            core=core.item(),
            breaks=tuple(sorted(float(r) for r in set(breaks.flat) if core < r < cutoff)),
            cutoff=cutoff.item(),
            default_quantum=self.default_quantum,
            uncertainty=sampled_energy(name, stated, False) if callable(stated := self.energy_uncertainty) else None,
        )


def declared(potential: SphericalPotential, name: str) -> Array:
    """One of its distances, or its `breaks`, in m."""
    value = getattr(potential, name)
    try:
        numbers = None if hasattr(value, "units") else np.asarray(value() if callable(value) else value, float)
    except (TypeError, ValueError):
        numbers = None
    if numbers is None or np.isnan(numbers).any():
        raise PluginError(f"{type(potential).__name__}.{name} must be plain SI numbers, in m, not {value!r}")
    return numbers


def _takes_temperature(energy: Callable[..., Any]) -> bool:
    _, *others = inspect.signature(energy).parameters.values()
    return any(p.name == "T" or (p.kind == p.POSITIONAL_OR_KEYWORD and p.default is p.empty) for p in others)


def radial_of(potential: SphericalPotential) -> RadialFunction:
    """That of a pure potential."""
    radial: RadialFunction = core_of(potential).energy()
    return radial
