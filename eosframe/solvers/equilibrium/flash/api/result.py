"""What users get from a flash."""

import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from eosframe.arrays import Array, Mask, compositions
from eosframe.errors import InputError
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.density import Side, find_density
from eosframe.solvers.equilibrium.api import Column, TwoPhases, Whole, states_of_phases, whole_of
from eosframe.solvers.equilibrium.phase_set import LIQUID, VAPOR, PhaseSet
from eosframe.state.frames import html_table
from eosframe.state.inputs import Inputs
from eosframe.state.state import PROPERTY_UNITS, State, columns, flat_of, si_of
from eosframe.status import Status
from eosframe.units.preferred import PreferredUnits, Scale
from eosframe.units.system import Value

_SAME_ROOT = 1e-6  # at saturation the other root is as stable, so the search may return either

#: The attributes that a table can have as columns, with their SI units.
OF_THE_WHOLE = {
    **{name: PROPERTY_UNITS[name] for name in ("rho", "mass_density", "molar_mass", "gibbs_energy")},
    **{
        prefix + name: PROPERTY_UNITS[prefix + name]
        for prefix in ("", "specific_")
        for name in ("enthalpy", "entropy", "internal_energy")
    },
    **{"phase_count": "", "two_phase": "", "vapor_mass_fraction": "", "work": "J/mol", "specific_work": "J/kg"},
}


class _Behind(NamedTuple):
    found: PhaseSet  # a lone phase is at the place of its name, so the first place may be empty
    states: tuple[State, ...]  # one for each place
    max_phases: int
    work: Array | None


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Flash(TwoPhases):
    """A feed at equilibrium, in any number of phases; or an array of them. An absent phase is NaN.

    Of three or more phases, `vapor` is the first of `phases` and `liquid` the second. The properties of the whole are
    per mole of feed, and the specific ones per mass.
    """

    _behind: _Behind

    @functools.cached_property
    def phases(self) -> tuple[State, ...]:
        """`max_phases` States, from the least to the most closely packed. The absent ones come last."""
        found, call = self._packed, dataclasses.replace(self._whole.inputs, errors=flat_of(self.vapor).inputs.errors)
        return tuple(states_of_phases(si_of(self.vapor).eos, call, found, warns=False))

    @property
    def fractions(self) -> Value:
        """The moles of each of `phases` in a mole of feed, on the last axis."""
        return self._whole.inputs.write(self._packed.amounts.copy(), "")

    @property
    def phase_count(self) -> Value:
        """How many phases are present; 0 where the flash failed. The first bubble or drop counts."""
        return self._whole.inputs.write(np.count_nonzero(np.isfinite(self._behind.found.rho), axis=1), "")

    @property
    def vapor_fraction(self) -> Value:
        """The moles of `vapor` in a mole of feed: exactly 0 or 1 for a single phase."""
        return self._whole.inputs.write(self._whole.amounts[:, VAPOR].copy(), "")

    @property
    def vapor_mass_fraction(self) -> Value:
        """The mass of `vapor` in a unit mass of feed, which for a pure fluid is its quality."""
        amounts = self._whole.amounts[:, VAPOR]
        by_mass = amounts * flat_of(self.vapor).values("molar_mass") / _molar_mass(self)
        return self._whole.inputs.write(np.where((amounts == 0) | (amounts == 1), amounts, by_mass), "")

    @property
    def two_phase(self) -> Value:
        """Whether both `vapor` and `liquid` are present."""
        return self._whole.inputs.write(np.isfinite(si_of(self.liquid).rho + si_of(self.vapor).rho), "")

    @property
    def rho(self) -> Value:
        """The molar density of the whole."""
        return self._whole.inputs.write(total(self, "rho"), "mol/m^3")

    @property
    def mass_density(self) -> Value:
        """The mass of all phases over their volume."""
        return self._whole.inputs.write(total(self, "rho") * _molar_mass(self), "kg/m^3")

    @property
    def molar_mass(self) -> Value:
        """The molar mass of the feed."""
        return self._whole.inputs.write(_molar_mass(self), "kg/mol")

    @property
    def enthalpy(self) -> Value:
        """The enthalpy of all phases together, per mole of feed."""
        return self._whole.inputs.write(total(self, "enthalpy"), "J/mol")

    @property
    def entropy(self) -> Value:
        """The entropy of all phases together, per mole of feed."""
        return self._whole.inputs.write(total(self, "entropy"), "J/(mol K)")

    @property
    def internal_energy(self) -> Value:
        """The internal energy of all phases together, per mole of feed."""
        return self._whole.inputs.write(total(self, "internal_energy"), "J/mol")

    @property
    def gibbs_energy(self) -> Value:
        """The Gibbs energy of all phases together, per mole of feed."""
        gibbs = total(self, "enthalpy") - self._whole.inputs.given["T"] * total(self, "entropy")
        return self._whole.inputs.write(gibbs, "J/mol")

    @property
    def specific_enthalpy(self) -> Value:
        """The enthalpy of all phases together, per mass of feed."""
        return self._whole.inputs.write(total(self, "enthalpy") / _molar_mass(self), "J/kg")

    @property
    def specific_entropy(self) -> Value:
        """The entropy of all phases together, per mass of feed."""
        return self._whole.inputs.write(total(self, "entropy") / _molar_mass(self), "J/(kg K)")

    @property
    def specific_internal_energy(self) -> Value:
        """The internal energy of all phases together, per mass of feed."""
        return self._whole.inputs.write(total(self, "internal_energy") / _molar_mass(self), "J/kg")

    @property
    def work(self) -> Value:
        """The enthalpy gained in `compress` or `expand`, per mole. A turbine's is negative, and a throttle's zero."""
        return self._whole.inputs.write(work_of(self), "J/mol")

    @property
    def specific_work(self) -> Value:
        """`work` per mass."""
        return self._whole.inputs.write(work_of(self) / _molar_mass(self), "J/kg")

    @functools.cached_property
    def _packed(self) -> PhaseSet:
        """With a lone liquid in the first place."""
        found = self._behind.found
        order = np.argsort(np.isnan(found.rho), axis=1, kind="stable")[:, : self._behind.max_phases]
        return found.reordered(order)

    def _columns(self) -> list[Column]:
        whole, others = self._whole, self._behind.states[2:]
        table = super()._columns()
        table.insert(2, ("vapor_fraction", "", whole.amounts[:, VAPOR]))
        if others:
            table.insert(3, ("liquid_fraction", "", whole.amounts[:, LIQUID]))
        for place, state in enumerate(others, 2):
            table.append((f"liquid{place}_fraction", "", whole.amounts[:, place]))
            table.append(whole.column(f"rho_liquid{place}", "mol/m^3", si_of(state).rho))
            if whole.inputs.x.shape[1] > 1:
                table += [(f"x{place}{name.removeprefix('x')}", "", x) for name, _, x in columns(state, "x")]
        return table

    def _further_columns(self) -> Mapping[str, Callable[[], Column]]:
        def column(name: str, unit: str) -> Column:
            value = getattr(self, name)
            return name, self._whole.inputs.system.label(unit), np.ravel(getattr(value, "magnitude", value))

        of_the_whole = {name: functools.partial(column, name, unit) for name, unit in OF_THE_WHOLE.items()}
        return {**super()._further_columns(), **of_the_whole}

    def _per_mass(self) -> Mapping[str, str]:
        names = ["mass_density", "specific_enthalpy", "specific_entropy"]
        names += ["specific_work"] * bool(self._behind.work is not None and self._behind.work.any())
        return {**super()._per_mass(), **{name: OF_THE_WHOLE[name] for name in names}}

    def _repr_html_(self) -> str:
        """One flash has a column for each phase that is present."""
        if self.shape:
            return super()._repr_html_()
        eos, (system, given) = si_of(self.vapor).eos, (self._whole.inputs.system, self._whole.inputs.given)
        title = f"Flash of {eos.name} at T = {system.show(given['T'][0], 'K')}, p = {system.show(given['p'][0], 'Pa')}"
        by_phase = phase_columns(self, eos.facts.component_names())
        rows = list(zip(*(values for _, _, values in by_phase), strict=True))
        note = "The phase named vapor is a liquid." * bool(vapor_is_liquid(self).any())
        return html_table(title, [name for name, _, _ in by_phase], rows, note)

    if not TYPE_CHECKING:  # or a type checker would accept any name

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or hasattr(Flash, name) or not hasattr(State, name):
                return object.__getattribute__(self, name)  # for its usual error
            raise AttributeError(f"{name} is a property of one phase: use flash.liquid.{name} or flash.vapor.{name}")

    def __repr__(self) -> str:
        is_liquid = vapor_is_liquid(self)
        where = f" in {np.count_nonzero(is_liquid)} of {is_liquid.size} states" if self.shape else ""
        remark = f" (a liquid{where})" if is_liquid.any() else ""
        most = int(np.max(self.phase_count, initial=0))
        others = "".join(f", phases[{place}]={self._behind.states[place]!r}" for place in range(2, most))
        return f"Flash(liquid={self.liquid!r}, vapor={self.vapor!r}{remark}{others})"


class _NoWork(InputError, AttributeError):
    """So that `hasattr` and debuggers pass over it."""


def make_flash(eos: CompiledEos, call: Inputs, found: PhaseSet, max_phases: int, work: Array | None = None) -> Flash:
    """In the shape and units of the call, with one warning if any phase extrapolates."""
    found = found.with_own_conditions()
    states = tuple(states_of_phases(eos, call, found))
    return Flash(states[LIQUID], states[VAPOR], Whole.of(call, found), _Behind(found, states, max_phases, work))


def behind(result: Flash) -> _Behind:
    return result._behind  # noqa: SLF001  (a public attribute would be a promise to users)


def max_phases_of(result: Flash) -> int:
    return behind(result).max_phases


def work_of(result: Flash) -> Array:
    """Flat and in SI."""
    found, _, _, work = behind(result)
    if work is None:
        raise _NoWork("only the result of ef.compress, ef.expand or ef.throttle has a work")
    return np.where(found.status == Status.SOLVED.value, work, np.nan)


def by_place(result: Flash) -> tuple[State, ...]:
    """`vapor`, `liquid`, and any further liquids."""
    return behind(result).states


def total(result: Flash, name: str) -> Array:
    """A molar property of the whole, or its "rho"; flat and in SI."""
    amounts = whole_of(result).amounts
    summed = 0 * amounts[:, 0]  # NaN where the flash failed
    for place, (state, amount) in enumerate(zip(by_place(result), amounts.T, strict=True)):
        if place <= LIQUID or np.any(amount > 0):  # a model without the data refuses even if all has failed
            values = 1 / si_of(state).rho if name == "rho" else flat_of(state).values(name)
            summed += np.where(amount == 0, 0.0, amount * values)
    return 1 / summed if name == "rho" else summed


def phase_columns(result: Flash, components: Sequence[str], units: PreferredUnits | None = None) -> list[Column]:
    """Of one flash: the rows' titles; and the share, density and composition of the feed and of each phase."""
    whole, system = whole_of(result), whole_of(result).inputs.system
    listed = components if len(components) > 1 else []

    units, label = units or PreferredUnits(), system.label("mol/m^3")
    molar, by_mass = units.scale("rho", label) or Scale(label), units.scale("mass_density", "kg/m^3")

    def column(title: str, share: float, rho: Array, x: Array) -> Column:
        densities = [molar(system.magnitude(rho, "mol/m^3")[0])]
        if by_mass:
            densities.append(by_mass(rho[0] * x[0] @ si_of(result.vapor).eos.facts.molar_masses()))
        return title, "", [float(share), *map(float, densities), *x[0, : len(listed)].tolist()]

    rows = ["share of the feed, by mole", f"rho [{molar.text}]"]
    rows += [f"mass_density [{by_mass.text}]"] if by_mass else []
    rows += [f"x of {name}" for name in listed]
    table = [("", "", rows), column("feed", 1.0, total(result, "rho"), whole.inputs.x)]
    for place, state in enumerate(map(si_of, by_place(result))):
        if np.isfinite(state.rho[0]):
            title = ("vapor", "liquid")[place] if place < 2 else f"liquid{place}"
            table.append(column(title, whole.amounts[0, place], state.rho, state.x))
    return table


def _molar_mass(result: Flash) -> Array:
    inputs = whole_of(result).inputs
    return np.broadcast_to(inputs.x @ si_of(result.vapor).eos.facts.molar_masses(), inputs.size).copy()


def vapor_is_liquid(result: Flash) -> Mask:
    """Where the phase named `vapor` lies on the dense side of a loop in the isotherm of its own composition."""
    si = si_of(result.vapor)
    is_liquid = np.isfinite(si.rho)
    if is_liquid.any():
        T, p, x = si.T[is_liquid], si.p[is_liquid], compositions(si.x, is_liquid)
        root = find_density(si.eos.formula, T, p, x, find_loops=True)
        is_same_root = np.isclose(root.rho, si.rho[is_liquid], rtol=_SAME_ROOT, atol=0)
        is_liquid[is_liquid.copy()] = is_same_root & (root.side == Side.LIQUID.value)
    return is_liquid
