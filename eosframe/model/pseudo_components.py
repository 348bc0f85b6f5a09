"""A lump of substances, such as the heavy end of an oil, that the user describes by its constants."""

import dataclasses
import math

from eosframe.errors import InputError
from eosframe.model.substances import Substance
from eosframe.units.system import UnitSystem, Value

_LIGHTEST, _HEAVIEST = 1e-3, 10.0  # in kg/mol
_LOWEST_PRESSURE = 1e3  # in Pa; a critical pressure below it was meant in another unit


@dataclasses.dataclass(frozen=True)
class PseudoComponent(Substance):
    """A substance that no table knows. Its numbers are SI."""

    Tc: float = math.nan
    pc: float = math.nan
    omega: float = math.nan

    @property
    def critical_temperature(self) -> float:
        return self.Tc

    @property
    def critical_pressure(self) -> float:
        return self.pc

    @property
    def acentric_factor(self) -> float:
        return self.omega

    @property
    def critical_source(self) -> str:
        return "given"


def pseudo_component(name: str, *, molar_mass: Value, Tc: Value, pc: Value, omega: float) -> Substance:
    """A component that stands for several, for the models that need only critical constants.

    Its ideal-gas heat capacity per mass is taken to be that of decane. That suits a paraffinic cut, and is too high for
    an aromatic one; the model's `ideal_cp` overrides it.

    Parameters
    ----------
    name
        Its label in compositions and tables.
    molar_mass, Tc, pc
        Quantities, or plain numbers in kg/mol, K and Pa.
    omega
        The acentric factor.

    Returns
    -------
    Substance
        It goes into `ef.eos` beside the names of the others.

    Raises
    ------
    InputError
        If a value is impossible, as a molar mass of 120 kg/mol is.

    Examples
    --------
    >>> import eosframe as ef
    >>> heavy = ef.pseudo_component("C7+", molar_mass="120 g/mol", Tc="590 K", pc="27 bar", omega=0.38)
    >>> [part.name for part in ef.eos("peng-robinson", ["methane", heavy]).components]
    ['methane', 'C7+']
    """
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a pseudo-component's name is text, such as 'C7+', not {name!r}")

    def read(label: str, value: Value, unit: str, low: float, high: float, example: str) -> float:
        number = UnitSystem("si").read(value, unit, label)
        if number.ndim or not low < number < high:
            raise InputError(f"{label} of {name} cannot be {value}; give one value, as in {label}={example}")
        return float(number)

    return PseudoComponent(
        name.strip(),
        molar_mass=read("molar_mass", molar_mass, "kg/mol", _LIGHTEST, _HEAVIEST, "'120 g/mol'"),
        Tc=read("Tc", Tc, "K", 0, math.inf, "'590 K'"),
        pc=read("pc", pc, "Pa", _LOWEST_PRESSURE, math.inf, "'27 bar'"),
        omega=read("omega", omega, "", -1, math.inf, "0.38"),
    )
