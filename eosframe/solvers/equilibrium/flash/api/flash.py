"""The flash itself."""

from eosframe.arrays import Array
from eosframe.errors import InputError
from eosframe.model.arguments import compiled_eos
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.solvers.api import read_p_range, read_T_range
from eosframe.solvers.equilibrium.flash.api.request import Request, pair_of, read_max_phases
from eosframe.solvers.equilibrium.flash.api.result import Flash
from eosframe.solvers.equilibrium.flash.api.single import one_flash
from eosframe.state.alignment import require_aligned
from eosframe.state.inputs import INPUT_UNITS, Errors, Inputs
from eosframe.units.system import UnitSystem, Value

_PER_MASS = {"h": "J/kg", "u": "J/kg", "s": "J/(kg K)"}


def flash(
    eos: EquationOfState,
    *,
    p: Value = None,
    z: Value = None,
    T: Value = None,
    h: Value = None,
    s: Value = None,
    u: Value = None,
    rho: Value = None,
    vapor_fraction: Value = None,
    max_phases: int = 2,
    T_range: Value = None,
    p_range: Value = None,
    errors: Errors = "raise",
) -> Flash:
    """The stable phases of a feed at two conditions. Inputs broadcast, with z on the last axis.

    The pairs are p with T, h, s, u, rho or vapor_fraction; T with rho, s, h or vapor_fraction; rho with u, h or s; and
    h with s. If a pair has several answers, the result is the one nearest to the gas, and a warning names the others.

    Parameters
    ----------
    eos
        An equation of state.
    p
        Absolute pressure.
    z
        The feed's mole fractions, which a mixture needs.
    T
        Temperature.
    h, s, u
        The enthalpy, entropy or internal energy, as a `State` counts them. A quantity may be molar or per mass, and a
        plain number is molar.
    rho
        The molar, mass or number density of the whole feed.
    vapor_fraction
        The moles of vapour in a mole of feed. With 0 the result has the first bubble, and with 1 the first drop.
    max_phases
        How many phases the result may have, up to 6.
    T_range, p_range
        The lowest and highest temperature or pressure of the search, for whichever of them is not given.
    errors
        "nan" gives NaN for an element that fails, instead of raising.

    Returns
    -------
    Flash
        The phases, their amounts, and the properties of the whole.

    Raises
    ------
    NoSolutionError
        If more than `max_phases` phases are present, or no state in the ranges meets the conditions.
    ConvergenceError
        If the phases could not be found or verified.
    InputError
        If the conditions are no such pair, an input is impossible, or the model lacks the data for it.

    Examples
    --------
    >>> import eosframe as ef
    >>> gas = ef.eos("peng-robinson", ["methane", "propane"])
    >>> drum = ef.flash(gas, T="250 K", p="20 bar", z=[0.5, 0.5])
    >>> print(f"{drum.vapor_fraction:.2f}")
    0.48
    >>> print(f"{ef.flash(gas, rho=drum.mass_density, u=drum.internal_energy, z=[0.5, 0.5]).T:.1f~P}")
    250.0 K
    """
    inside = compiled_eos(eos)
    is_usual = T_range is None and p_range is None and errors in ("raise", "nan")
    if is_usual and (
        one := one_flash(inside, system_of(eos), (T, h, s, u, rho, vapor_fraction, p), z, max_phases, errors)
    ):
        return one
    conditions = {"T": T, "h": h, "s": s, "u": u, "rho": rho, "vapor_fraction": vapor_fraction, "p": p}
    conditions = {name: value for name, value in conditions.items() if value is not None}
    pair_of(conditions)
    if z is None and inside.components > 1:
        raise InputError(f"this mixture has {inside.components} components: give the feed's mole fractions as z")
    index = require_aligned(z, **conditions)
    system = system_of(eos).following(*conditions.values())
    read = {name: _read(system, name, value) for name, value in conditions.items()}
    inputs = Inputs.read(system, inside, z, errors, **{name: values for name, (values, _) in read.items()})
    for name in (name for name, (_, is_by_mass) in read.items() if is_by_mass):
        molar_mass = inputs.x @ inside.facts.molar_masses()
        inputs.given[name] = inputs.given[name] / molar_mass if name == "rho" else inputs.given[name] * molar_mass
    T_ends = read_T_range(system, T_range) if T is None else None
    p_ends = read_p_range(system, p_range) if p is None else None
    return Request(inside, inputs.labelled(index), read_max_phases(max_phases), T_ends, p_ends).result()


def _read(system: UnitSystem, name: str, value: Value) -> tuple[Array, bool]:
    """In SI, and whether it is by mass."""
    if name == "rho":
        return system.read_density(value)
    if name in _PER_MASS:
        return system.read_molar_or_specific(value, INPUT_UNITS[name], _PER_MASS[name], name)
    return system.read(value, INPUT_UNITS[name], name), False
