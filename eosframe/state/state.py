"""The State: what users see of one phase, or of an array of them."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from eosframe.arrays import Array, Mask, has_nan
from eosframe.errors import InputError, MissingData
from eosframe.phase import derivatives
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.properties import Properties
from eosframe.phase.sides import phase_names
from eosframe.state import diagnosis
from eosframe.state.frames import MOST_ROWS_SHOWN, frame, html_of_columns
from eosframe.state.inputs import Inputs
from eosframe.state.single import Single
from eosframe.status import Status
from eosframe.units.preferred import PreferredUnits
from eosframe.units.system import UnitSystem, Value

if TYPE_CHECKING:
    import pandas as pd

#: The properties that a table has by default, in their order and with their SI units.
USUAL_UNITS = {
    "T": "K",
    "p": "Pa",
    "rho": "mol/m^3",
    "x": "",
    "Z": "",
    "mass_density": "kg/m^3",
    "stable": "",
    "residual_helmholtz_energy": "J/mol",
    "residual_internal_energy": "J/mol",
    "residual_enthalpy": "J/mol",
    "residual_entropy": "J/(mol K)",
    "residual_cv": "J/(mol K)",
    "residual_cp": "J/(mol K)",
    "ln_fugacity_coefficients": "",
    "isothermal_compressibility": "1/Pa",
    "thermal_expansivity": "1/K",
    "isothermal_joule_thomson": "m^3/mol",
    "enthalpy": "J/mol",
    "entropy": "J/(mol K)",
    "cv": "J/(mol K)",
    "cp": "J/(mol K)",
    "speed_of_sound": "m/s",
    "joule_thomson": "K/Pa",
}
#: Every property.
PROPERTY_UNITS = USUAL_UNITS | {
    "phase": "",
    "molar_mass": "kg/mol",
    "molar_volume": "m^3/mol",
    "mass_fractions": "",
    "fugacities": "Pa",
    "internal_energy": "J/mol",
    "gibbs_energy": "J/mol",
    "helmholtz_energy": "J/mol",
    "specific_enthalpy": "J/kg",
    "specific_entropy": "J/(kg K)",
    "specific_internal_energy": "J/kg",
    "specific_cp": "J/(kg K)",
    "specific_cv": "J/(kg K)",
    "heat_capacity_ratio": "",
    "isentropic_exponent": "",
}
_SYMBOLS = {"h": "enthalpy", "s": "entropy", "u": "internal_energy", "g": "gibbs_energy", "a": "helmholtz_energy"}
_SHOWN_IN_NOTEBOOKS = ("T", "p", "rho", "mass_density", "Z", "enthalpy", "entropy", "cp", "speed_of_sound")
_UNDEFINED_BECAUSE = {
    "fugacities": "they need a positive pressure, and a formula that is smooth in x",
    "ln_fugacity_coefficients": "it needs a positive pressure, and a formula that is smooth in x",
    "speed_of_sound": "the state is unstable",
}


#: These need the ideal gas's heat capacity.
_CALORIC: tuple[str, ...] = ("enthalpy", "entropy", "cv", "cp", "speed_of_sound", "joule_thomson")
_CALORIC += ("internal_energy", "gibbs_energy", "helmholtz_energy", "heat_capacity_ratio", "isentropic_exponent")


class FlatState:
    """What is behind a State: the inputs of its call, and its properties as flat arrays in SI."""

    def __init__(self, eos: CompiledEos, inputs: Inputs, rho: Array, p: Array, is_known_unstable: bool) -> None:
        self.eos = eos
        self.inputs = inputs
        self.si = Properties(eos, inputs.T, rho, p, inputs.x)
        self.is_known_unstable = is_known_unstable
        self._has_checked_ideal_gas = False

    def values(self, name: str) -> Any:
        """One property, with NaN where it is undefined."""
        si, inputs = self.si, self.inputs
        if name == "stable":
            return self._is_stable()
        if name == "T":
            return inputs.given["T"].copy()
        if name in ("p", "rho") and (name in inputs.given or inputs.errors == "raise"):
            return getattr(si, name).copy()
        if name == "x":
            return np.array(np.broadcast_to(si.x, (si.T.size, si.x.shape[1])))
        if name == "phase":
            with np.errstate(all="ignore"):
                return np.where(si.stiffness >= 0, phase_names(si.eos, si.T, si.rho, si.p, si.x), "")
        if name.startswith("specific_"):
            return self.values(name.removeprefix("specific_")) / si.molar_mass
        with np.errstate(all="ignore"):
            return self.finished(np.array(getattr(si, name)), is_caloric=name in _CALORIC)

    def finished(self, values: Array, *, is_caloric: bool) -> Array:
        """With NaN where the state has failed, and with the warning of a heat capacity outside its range."""
        si, inputs = self.si, self.inputs
        if is_caloric and not self._has_checked_ideal_gas:
            T = np.where(np.isnan(si.rho + si.p), np.nan, si.T)  # what was refused needs no warning
            diagnosis.warn_outside_heat_capacity(si.ideal_gas, inputs.system, T, si.x)
            self._has_checked_ideal_gas = True
        if has_nan(si.rho) or has_nan(si.p):
            values[np.isnan(si.rho + si.p)] = np.nan
        return values

    def would_split(self) -> Mask:
        """Where the state exists and is known not to be stable. A test that fails raises nothing here."""
        is_stable, status = self.si.stability
        is_unstable = (~is_stable & (status == Status.SOLVED.value)) | self.is_known_unstable
        return np.asarray(is_unstable & np.isfinite(self.si.rho + self.si.p))

    def _is_stable(self) -> Mask:
        is_stable, status = self.si.stability
        for index in np.flatnonzero(status)[:1]:
            T, p = self.si.T[index], self.si.p[index]
            raise diagnosis.why_stability_is_unknown(self.eos.name, self.inputs.system, T, p)
        return is_stable & (not self.is_known_unstable)


class State:
    """One homogeneous phase, or an array of them. Make it with `eos.state(...)`.

    A state never changes. Properties are molar (per molecule in reduced units) and computed on demand.
    "Residual" means real minus ideal gas at the same temperature and density.
    """

    _single: Single | None = None

    def __init__(self) -> None:
        raise InputError("a State comes from a model: eos.state(T=..., p=...)")

    @functools.cached_property
    def _flat(self) -> FlatState:
        """An array of states has it from the start."""
        assert self._single is not None
        eos, rho, p = self._single.eos, np.array([self._single.rho]), np.array([self._single.p])
        return FlatState(eos, self._single.inputs(), rho, p, is_known_unstable=False)

    @property
    def T(self) -> Value:
        """Temperature."""
        return self._get("T")

    @property
    def p(self) -> Value:
        """Absolute pressure."""
        return self._get("p")

    @property
    def rho(self) -> Value:
        """Molar density."""
        return self._get("rho")

    @property
    def x(self) -> Value:
        """Mole fractions, on the last axis."""
        return self._get("x")

    @property
    def Z(self) -> Value:
        """The compressibility factor p / (rho R T)."""
        return self._get("Z")

    @property
    def mass_density(self) -> Value:
        """Mass per volume. It needs the molar mass."""
        return self._get("mass_density")

    @property
    def stable(self) -> Value:
        """False if the phase would split or change, by the tangent-plane test of the Gibbs energy."""
        return self._get("stable")

    @property
    def residual_helmholtz_energy(self) -> Value:
        """R T times the model's `residual_helmholtz`."""
        return self._get("residual_helmholtz_energy")

    @property
    def residual_internal_energy(self) -> Value:
        """The mean potential energy between molecules."""
        return self._get("residual_internal_energy")

    @property
    def residual_enthalpy(self) -> Value:
        """The enthalpy minus the ideal gas's."""
        return self._get("residual_enthalpy")

    @property
    def residual_entropy(self) -> Value:
        """The entropy minus the ideal gas's at the same density. At the same pressure, add R ln Z."""
        return self._get("residual_entropy")

    @property
    def residual_cv(self) -> Value:
        """The isochoric heat capacity minus the ideal gas's."""
        return self._get("residual_cv")

    @property
    def residual_cp(self) -> Value:
        """The isobaric heat capacity minus the ideal gas's."""
        return self._get("residual_cp")

    @property
    def ln_fugacity_coefficients(self) -> Value:
        """ln(f_i / (x_i p)), with components on the last axis, even for a pure fluid."""
        return self._get("ln_fugacity_coefficients")

    @property
    def isothermal_compressibility(self) -> Value:
        """(d ln rho / dp) at constant T. It is infinite at zero density."""
        return self._get("isothermal_compressibility")

    @property
    def thermal_expansivity(self) -> Value:
        """-(d ln rho / dT) at constant p."""
        return self._get("thermal_expansivity")

    @property
    def isothermal_joule_thomson(self) -> Value:
        """(dh/dp) at constant T. At zero density it is B - T dB/dT."""
        return self._get("isothermal_joule_thomson")

    @property
    def enthalpy(self) -> Value:
        """Zero for each pure ideal gas at 298.15 K (T* = 1), unless the model has a `reference_state`."""
        return self._get("enthalpy")

    @property
    def entropy(self) -> Value:
        """Likewise zero at 298.15 K and 1 bar (T* = p* = 1). It is infinite at zero density."""
        return self._get("entropy")

    @property
    def cv(self) -> Value:
        """The isochoric heat capacity."""
        return self._get("cv")

    @property
    def cp(self) -> Value:
        """The isobaric heat capacity."""
        return self._get("cp")

    @property
    def speed_of_sound(self) -> Value:
        """The thermodynamic speed of sound. It needs the molar mass."""
        return self._get("speed_of_sound")

    @property
    def joule_thomson(self) -> Value:
        """(dT/dp) at constant enthalpy. It is positive where throttling cools."""
        return self._get("joule_thomson")

    @property
    def molar_mass(self) -> Value:
        """The molar mass of the mixture as a whole."""
        return self._get("molar_mass")

    @property
    def molar_volume(self) -> Value:
        """The volume of a mole, 1 / rho."""
        return self._get("molar_volume")

    @property
    def mass_fractions(self) -> Value:
        """Each component's share of the mass, on the last axis."""
        return self._get("mass_fractions")

    @property
    def fugacities(self) -> Value:
        """Each component's fugacity, on a last axis even for a pure fluid."""
        return self._get("fugacities")

    @property
    def internal_energy(self) -> Value:
        """The enthalpy less p / rho."""
        return self._get("internal_energy")

    @property
    def gibbs_energy(self) -> Value:
        """The enthalpy less T times the entropy."""
        return self._get("gibbs_energy")

    @property
    def helmholtz_energy(self) -> Value:
        """The internal energy less T times the entropy."""
        return self._get("helmholtz_energy")

    @property
    def specific_enthalpy(self) -> Value:
        """The enthalpy per mass."""
        return self._get("specific_enthalpy")

    @property
    def specific_entropy(self) -> Value:
        """The entropy per mass."""
        return self._get("specific_entropy")

    @property
    def specific_internal_energy(self) -> Value:
        """The internal energy per mass."""
        return self._get("specific_internal_energy")

    @property
    def specific_cp(self) -> Value:
        """The isobaric heat capacity per mass."""
        return self._get("specific_cp")

    @property
    def specific_cv(self) -> Value:
        """The isochoric heat capacity per mass."""
        return self._get("specific_cv")

    @property
    def heat_capacity_ratio(self) -> Value:
        """cp / cv."""
        return self._get("heat_capacity_ratio")

    @property
    def isentropic_exponent(self) -> Value:
        """(d ln p / d ln rho) at constant entropy. Only for an ideal gas is it cp / cv."""
        return self._get("isentropic_exponent")

    @property
    def phase(self) -> Value:
        """One of "vapor", "liquid", and "supercritical" above both the critical T and the critical p."""
        names = self._flat.values("phase")
        reason = "phase is undefined: this density lies between the vapour's and the liquid's; ef.flash splits it"
        self._flat.inputs.require(names != "", lambda _: (InputError, reason))
        return self._flat.inputs.write(names, "")

    def derivative(self, of: str, by: str, *, constant: str) -> Value:
        """A first derivative of one property in another, at constant composition and a constant third.

        Parameters
        ----------
        of, by, constant
            Each is T, p, rho, molar_volume, enthalpy, entropy, internal_energy, gibbs_energy or helmholtz_energy. The
            last five may be written h, s, u, g and a. mass_density and the specific energies and entropy go too.

        Returns
        -------
        Value
            In the unit of the first over that of the second.

        Raises
        ------
        InputError
            If a name is unknown, or the variable is the one that is held constant.

        Examples
        --------
        >>> import eosframe as ef
        >>> state = ef.eos("peng-robinson", "methane").state("300 K", p="50 bar")
        >>> print(f"{state.derivative('T', 'p', constant='enthalpy').to('K/bar'):.3f~P}")
        0.432 K/bar
        """
        names = [_SYMBOLS.get(name, name) if isinstance(name, str) else name for name in (of, by, constant)]
        if unknown := [name for name in names if not isinstance(name, str) or name not in derivatives.VARIABLES]:
            raise InputError(f"a derivative cannot have {unknown[0]!r}; choose from {', '.join(derivatives.VARIABLES)}")
        molar = [derivatives.molar_form(name).replace("molar_volume", "rho") for name in names]
        if molar[1] == molar[2]:
            raise InputError(f"{by} cannot change while {constant} is constant")
        flat, (above, below, _) = self._flat, (PROPERTY_UNITS[name] or "1" for name in names)
        with np.errstate(all="ignore"):
            values = np.array(derivatives.first_derivative(flat.si, *names))
            values = flat.finished(values, is_caloric=molar[2] != "T" and any(name in _CALORIC for name in molar))
        flat.inputs.require(~np.isnan(values), lambda _: (InputError, "the derivative is undefined at this state"))
        return flat.inputs.write(values, "" if above == below else f"({above}) / ({below})")

    def _get(self, name: str) -> Value:
        if (single := self._single) is not None and (scalar := single.scalar(name)) is not None:
            return scalar if single.system.units == "si" else single.system.write_one(scalar, PROPERTY_UNITS[name])
        flat = self._flat
        values = flat.values(name)
        if has_nan(values):
            is_undefined = np.isnan(values).any(axis=1) if values.ndim > 1 else np.isnan(values)
            reason = _UNDEFINED_BECAUSE.get(name, f"the derivatives of {flat.eos.name} are not finite")
            flat.inputs.require(~is_undefined, lambda _: (InputError, f"{name} is undefined: {reason}"))
        return flat.inputs.write(values, PROPERTY_UNITS[name])

    # A state as an array

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape to which the inputs were broadcast; () for a single state."""
        return () if self._single else self._flat.inputs.shape

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single state has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        return self._flat.inputs.size > 0

    def __iter__(self) -> Iterator["State"]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> "State":
        flat, inputs = self._flat, self._flat.inputs
        selected = np.arange(inputs.size).reshape(inputs.shape)[key]
        rows = selected.ravel()
        given = {name: values[rows] for name, values in inputs.given.items()}
        part = Inputs(inputs.system, selected.shape, given, inputs.compositions(rows), inputs.errors)
        part = part.labelled(None if inputs.row_labels is None else inputs.row_labels[rows])
        return make_state(flat.eos, part, flat.si.rho[rows], flat.si.p[rows], flat.is_known_unstable)

    def to_frame(
        self, properties: Sequence[str] | None = None, *, units: Sequence[str] | None = None
    ) -> "pd.DataFrame":
        """A table with one row per state, and units in the column names, as in "T [K]".

        Parameters
        ----------
        properties
            The names of its columns. By default it has the usual molar properties for which the model has the data.
        units
            Such as ["degC", "bar", "kJ/kg"]. Each column takes the one that fits it. A unit that fits none of the
            usual properties brings in those that it does fit.

        Returns
        -------
        pandas.DataFrame
            By default in SI or reduced units. An undefined value is NaN. It has the index of any pandas input.

        Raises
        ------
        InputError
            If a name is no property, or the model lacks the data for it.

        Examples
        --------
        >>> import eosframe as ef
        >>> states = ef.eos("peng-robinson", "methane").state("300 K", p=ef.Quantity([1, 10], "bar"))
        >>> list(states.to_frame(["p", "Z"]).columns)
        ['p [Pa]', 'Z']
        """
        return frame(columns(self, properties, PreferredUnits(units)), self._flat.inputs, units)

    def _repr_html_(self) -> str:
        flat, table = self._flat, []
        shown = np.arange(min(flat.inputs.size, MOST_ROWS_SHOWN))
        first = self[np.unravel_index(shown, self.shape)] if self.shape else self
        for name in (*_SHOWN_IN_NOTEBOOKS, *["x"] * (flat.eos.components > 1)):
            with contextlib.suppress(MissingData):
                table += columns(first, [name])
        return html_of_columns(f"State of {flat.eos.name}", table, flat.inputs)

    def __repr__(self) -> str:
        name, system, si = self._flat.eos.name, self._flat.inputs.system, self._flat.si
        if self.shape:
            return f"<State of {name}, shape {self.shape}>"
        shown = (f"{key} = {system.show(getattr(si, key)[0], PROPERTY_UNITS[key])}" for key in ("T", "p", "rho"))
        return f"<State of {name}: {', '.join(shown)}>"

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a State never changes; make another with eos.state(...)")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("a State never changes")

    def __reduce__(self) -> tuple[Any, ...]:
        if self._single is not None:
            return single_state, (self._single,)
        flat = self._flat
        return make_state, (flat.eos, flat.inputs, flat.si.rho, flat.si.p, flat.is_known_unstable)


def flat_of(state: State) -> FlatState:
    return state._flat  # noqa: SLF001  (a public attribute would be a promise to users)


def si_of(state: State) -> Properties:
    return flat_of(state).si


def make_state(eos: CompiledEos, inputs: Inputs, rho: Array, p: Array, is_known_unstable: bool = False) -> State:
    """A State of values that have been checked. It keeps copies, since the inputs may be the user's own arrays."""
    given = {name: values.copy() for name, values in inputs.given.items()}
    rho = given["rho"] if rho is inputs.given.get("rho") else rho.copy()
    p = given["p"] if p is inputs.given.get("p") else p.copy()
    copied = Inputs(inputs.system, inputs.shape, given, inputs.x.copy(), inputs.errors, inputs.row_labels)
    return state_of(eos, copied, rho, p, is_known_unstable)


def state_of(eos: CompiledEos, inputs: Inputs, rho: Array, p: Array, is_known_unstable: bool = False) -> State:
    """The same from arrays that nobody will change, which it shares."""
    state = object.__new__(State)
    vars(state).update(_flat=FlatState(eos, inputs, rho, p, is_known_unstable))
    return state


def single_state(single: Single) -> State:
    state = object.__new__(State)
    state.__dict__["_single"] = single
    return state


def solved_states(eos: CompiledEos, system: UnitSystem, T: Array, rho: Array, x: Array) -> State:
    """The array of states at a solver's results. It does not warn: the caller does, once."""
    return make_state(eos, Inputs(system, T.shape, {"T": T, "rho": rho}, x), rho, eos.formula.pressure(T, rho, x))


def columns(
    state: State, properties: Sequence[str] | None = None, preferred: PreferredUnits | None = None
) -> list[tuple[str, str, Any]]:
    """A table's columns: name, unit and flat magnitudes. A property by component takes one column for each.

    They are not converted. The `preferred` units only add to the default ones.
    """
    flat = flat_of(state)
    system, components = flat.inputs.system, flat.eos.components
    names = [properties] if isinstance(properties, str) else properties
    if unknown := [name for name in names or () if name not in PROPERTY_UNITS]:
        raise InputError(f"a state has no property {unknown[0]!r}; choose from {', '.join(PROPERTY_UNITS)}")
    table = []
    usual = [name for name in USUAL_UNITS if name != "x" or components > 1]
    for name, unit in PROPERTY_UNITS.items() if preferred and system.units != "reduced" else ():
        if preferred and unit not in USUAL_UNITS.values() and preferred.fits(unit):
            usual.append(name)
    for name in names or usual:
        with contextlib.suppress(MissingData) if names is None else contextlib.nullcontext():
            values, unit = flat.values(name), PROPERTY_UNITS[name]
            if values.ndim == 1:
                table.append((name, system.label(unit), system.magnitude(values, unit)))
            else:
                titles = (name + f"_{i + 1}" * (components > 1) for i in range(components))
                shown = system.magnitude(values, unit).T
                table += [(title, system.label(unit), own) for title, own in zip(titles, shown, strict=True)]
    return table
