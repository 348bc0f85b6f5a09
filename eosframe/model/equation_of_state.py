"""The interface of an equation of state."""

import abc
import dataclasses
import functools
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.program import Program
from eosframe.engine.runtime.builtin import declines
from eosframe.engine.tracing.trace import Shapes
from eosframe.errors import InputError
from eosframe.model.base import DECLARATIONS, Model, compiled
from eosframe.model.binding import Binding, StandIn
from eosframe.model.core import configuration_of
from eosframe.model.facts import ModelFacts
from eosframe.model.validity import Validity, closed, kernel_limits
from eosframe.phase.compiled import CompiledEos
from eosframe.phase.formula import Formula, trace_helmholtz
from eosframe.phase.ideal_gas import IdealGas
from eosframe.phase.limits import Limits, Range
from eosframe.phase.reference_states import offsets
from eosframe.state import evaluation, one_state
from eosframe.state.analysis import mole_fractions
from eosframe.state.inputs import Errors
from eosframe.state.state import State, make_state
from eosframe.units.dimensional import R
from eosframe.units.system import Value

Phase: TypeAlias = Literal["liquid", "vapor"] | None

_DERIVATIVE_UNITS = ("", "1/K", "m^3/mol", "1/K^2", "m^3/(mol K)", "m^6/mol^2")


class HelmholtzDerivatives(NamedTuple):
    """A_res / nRT, and its partial derivatives in temperature and molar density at constant composition."""

    value: Value
    dT: Value
    drho: Value
    d2T: Value
    dT_drho: Value
    d2rho: Value


class EquationOfState(Model):
    """A fluid, given by its residual Helmholtz energy. Every property is derived from that, exactly.

    An author declares `Parameter`s and writes the two abstract methods in plain NumPy. In them, T (K)
    and rho (mol/m^3) are scalars, x has shape (n,), and parameters are plain SI values.
    """

    #: True for a fitted equation that swings up and down between the vapour and the liquid. The roots on those
    #: inner branches then never count as phases, however low their Gibbs energy.
    has_false_phases: ClassVar[bool] = False
    #: The gas constant that the equation was fitted with. It may be a property, a parameter, or set in `prepare()`.
    gas_constant: Any = R
    #: What users must know of a kind of result, which then warns. The only kind is "saturation", of a pure fluid.
    caveats: Mapping[str, str] = MappingProxyType({})

    _DECLARATIONS = (*DECLARATIONS, "gas_constant", "caveats", "composition")

    @abc.abstractmethod
    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        """A_res / nRT: the Helmholtz energy less the ideal gas's at the same T and rho."""

    @abc.abstractmethod
    def max_density(self, T: Any, x: Any) -> Any:
        """The density below which the formula has meaning. Solvers search below it, and states above are refused."""

    def ideal_helmholtz(self, T: Any) -> Any:
        """Optional: each pure component's ideal-gas A / nRT without its term ln(rho), in shape (n,)."""
        return None

    def composition(self, analysis: Value, *, basis: Literal["mole", "mass"] | None = None) -> Array:
        """Mole fractions in the order of the components, from fractions, percent or amounts.

        Parameters
        ----------
        analysis
            A dict, a Series or a DataFrame by component, or numbers in the model's order. They are scaled to sum to 1,
            with a warning if their sum is near 1 or 100 but off by over 0.1 %.
        basis
            "mass" if they are by mass. By default they are by mole, unless they are quantities such as kg/h.

        Returns
        -------
        ndarray
            The components are on its last axis.

        Raises
        ------
        InputError
            If a label is unknown, or an entry is negative or missing.

        Examples
        --------
        >>> import eosframe as ef
        >>> gas = ef.eos("peng-robinson", ["C1", "C2", "N2"])
        >>> gas.composition({"N2": 5, "C1": 95}).tolist()
        [0.95, 0.0, 0.05]
        """
        return mole_fractions(self._compiled_model, analysis, basis)

    def state(
        self,
        T: Value,
        *,
        p: Value = None,
        rho: Value = None,
        x: Value = None,
        phase: Phase = None,
        errors: Errors = "raise",
    ) -> State:
        """The state at T and either p or rho. Inputs broadcast, with composition on the last axis of x.

        Parameters
        ----------
        T
            Temperature.
        p
            Absolute pressure. The root of lowest Gibbs energy is taken, unless `phase` says otherwise.
        rho
            Molar, mass or number density. The equation is evaluated as it is, even where it is unstable.
        x
            Mole fractions, which a mixture needs.
        phase
            "liquid" or "vapor" asks for that root, even a metastable one.
        errors
            "nan" gives NaN for an element that fails, instead of raising.

        Returns
        -------
        State
            One homogeneous phase, or an array of them, with every property.

        Raises
        ------
        InputError
            If an input is impossible, or the formula is not defined at the state.
        NoSolutionError
            If no density has this pressure, or none of the phase that was asked for.
        ConvergenceError
            If the search for the density fails.

        Examples
        --------
        >>> import eosframe as ef
        >>> methane = ef.eos("peng-robinson", "methane")
        >>> print(f"{methane.state('25 degC', p='50 bar').Z:.3f}")
        0.900
        """
        eos, system = self._compiled_model, self._model_core.configuration.system
        if (p is None) == (rho is None):
            raise InputError("a state needs T and exactly one of p and rho")
        if phase is not None and p is None:
            raise InputError("phase chooses among the densities at a given p, so it cannot go with rho")
        if (single := one_state.state(eos, system, T, p, rho, x, phase, errors)) is not None:
            return single
        if rho is None:
            inputs = evaluation.read_T_and_p(eos, system, T, p, x, errors)
            return make_state(eos, inputs, evaluation.density(eos, inputs, phase), inputs.given["p"])
        inputs = evaluation.read_T_and_rho(eos, system, T, rho, x, errors)
        return make_state(eos, inputs, inputs.given["rho"], evaluation.pressure(eos, inputs))

    def pressure(self, T: Value, rho: Value, x: Value = None, *, errors: Errors = "raise") -> Value:
        """`state(T, rho=rho).p`, without making a State.

        Parameters
        ----------
        T, rho, x, errors
            As in `state`.

        Returns
        -------
        Value
            The absolute pressure, in the shape to which the inputs broadcast.

        Raises
        ------
        InputError
            If an input is impossible, or the formula is not defined at the state.

        Examples
        --------
        >>> import eosframe as ef
        >>> methane = ef.eos("peng-robinson", "methane")
        >>> print(f"{methane.pressure('300 K', '2 mol/L').to('bar'):.1f~P}")
        45.4 bar
        """
        if errors in ("raise", "nan") and (p := self._one_pressure(T, rho, x)) is not None:
            return p
        inputs = evaluation.read_T_and_rho(self._compiled_model, self._configuration.system, T, rho, x, errors)
        return inputs.write(evaluation.pressure(self._compiled_model, inputs), "Pa")

    def density(self, T: Value, p: Value, x: Value = None, *, phase: Phase = None, errors: Errors = "raise") -> Value:
        """`state(T, p=p).rho`, without making a State.

        Parameters
        ----------
        T, p, x, phase, errors
            As in `state`.

        Returns
        -------
        Value
            The molar density, in the shape to which the inputs broadcast.

        Raises
        ------
        InputError, NoSolutionError, ConvergenceError
            As in `state`.

        Examples
        --------
        >>> import eosframe as ef
        >>> propane = ef.eos("peng-robinson", "propane")
        >>> print(f"{propane.density('300 K', '20 bar').to('mol/L'):.1f~P}")
        11.7 mol/l
        """
        solve = self._one_density if phase is None else self._one_density_of(phase, T)
        if errors in ("raise", "nan") and (rho := solve(T, p, x)) is not None:
            return rho
        inputs = evaluation.read_T_and_p(self._compiled_model, self._configuration.system, T, p, x, errors)
        return inputs.write(evaluation.density(self._compiled_model, inputs, phase), "mol/m^3")

    def helmholtz_derivatives(
        self, T: Value, rho: Value, x: Value = None, *, errors: Errors = "raise"
    ) -> HelmholtzDerivatives:
        """A_res / nRT with its five first and second derivatives in T and molar density, in one pass.

        Parameters
        ----------
        T, rho, x, errors
            As in `state`.

        Returns
        -------
        HelmholtzDerivatives
            Six values, each in the shape to which the inputs broadcast.

        Raises
        ------
        InputError
            If an input is impossible, or the formula or a derivative is not finite at the state.

        Examples
        --------
        At zero density, the slope in the density is the second virial coefficient.

        >>> import eosframe as ef
        >>> methane = ef.eos("peng-robinson", "methane")
        >>> print(f"{methane.helmholtz_derivatives('300 K', '0 mol/L').drho.to('cm^3/mol'):.1f~P}")
        -54.3 cm³/mol
        """
        inputs = evaluation.read_T_and_rho(self._compiled_model, self._configuration.system, T, rho, x, errors)
        rows = evaluation.second_order(self._compiled_model, inputs)
        return HelmholtzDerivatives(*map(inputs.write, rows, _DERIVATIVE_UNITS))

    def _prepare_and_bind(self, known: Binding | None) -> None:
        self._run_prepare()
        self._bind_formula(known, self._trace_formula)

    def _trace_formula(self, shapes: Shapes, stand_in: StandIn) -> Program:
        return trace_helmholtz(type(self).__name__, self._configuration.count, shapes, stand_in)

    @functools.cached_property
    def _compiled_model(self) -> CompiledEos:
        core = self._model_core
        assert core.binding is not None
        formula = Formula(core.binding.program(), core.inputs, self.has_false_phases, self.gas_constant)
        return CompiledEos(type(self).__name__, formula, _EosFacts(self, formula))

    # The first call for one state puts machine code in the place of each of these.

    def _one_pressure(self, T: Value, rho: Value, x: Value) -> Value:
        if not one_state.is_single(T):
            return None
        core = self._model_core
        assert core.binding is not None
        program = core.binding.program()
        data = self._data_in_range(program)
        builtin = one_state.pressure(program, data, core.configuration.system, lambda: self._compiled_model)
        return vars(self).setdefault("_one_pressure", builtin)(T, rho, x)

    def _data_in_range(self, program: Program) -> Array | None:
        """`CompiledEos.in_range`. Where all models of the class have the same limits, it takes no CompiledEos."""
        validity = self.validity
        is_plain = validity is None or (isinstance(validity, Validity) and not validity.reduced)
        if not (is_plain and validity is type(self).validity):
            return self._compiled_model.in_range

        def find() -> tuple[Array | None, object]:
            """The validity is kept too, lest another get its id."""
            return kernel_limits(validity or Validity(), Limits.none(program.width)), validity

        limits, _ = program.once(id(validity), find)
        return None if limits is None else program.pack([limits, *self._model_core.inputs.values()])

    def _one_density(self, T: Value, p: Value, x: Value) -> Value:
        if not one_state.is_single(T):
            return None
        builtin = one_state.density(self._compiled_model, self._configuration.system, None)
        return vars(self).setdefault("_one_density", builtin)(T, p, x)

    def _one_density_of(self, phase: str, T: Value) -> Callable[..., Value]:
        if (key := f"_one_density_{evaluation.read_phase(phase).name}") not in vars(self):
            if not one_state.is_single(T):
                return declines
            vars(self)[key] = one_state.density(self._compiled_model, self._configuration.system, phase)
        return vars(self)[key]  # type: ignore[no-any-return]


class _EosFacts(ModelFacts):
    def __init__(self, model: EquationOfState, formula: Formula) -> None:
        super().__init__(model)
        self._formula = formula

    def valid_range(self, T: Array, x: Array) -> Range | None:
        valid, validity = super().valid_range(T, x), self.validity
        if valid is None or validity is None or tuple(validity.fill) == (None, None):
            return valid
        limit = self._formula.max_density(T, x)
        low, high = (fill * limit if np.isfinite(fill) else fill for fill in closed(validity.fill))
        return valid & Range({"rho": (low, high)}, "")

    def ideal_gas(self) -> IdealGas:
        gas = self._ideal_gas(self._formula.gas_constant, self._formula.ideal_part)
        if (name := configuration_of(self.model).reference_state) is None:
            return gas
        eos = compiled(self.model)
        assert isinstance(eos, CompiledEos)
        return dataclasses.replace(gas, offsets=eos.remembered("offsets", None, lambda: offsets(eos, gas, name)))

    def caveat(self, kind: str) -> str | None:
        caveats = getattr(self.model, "caveats", None)
        return caveats.get(kind) if isinstance(caveats, Mapping) else None

    def states_a_range(self) -> bool:
        return self.validity is not None

    def kernel_limits(self) -> Array | None:
        assert self.validity is not None
        if self.validity.reduced:
            return kernel_limits(self.validity, Limits(*(size.tolist() for size in self.molecular_sizes)))
        return kernel_limits(self.validity, Limits.none(self._formula.components))
