"""The interface of an equation of state."""

import abc
import functools
from typing import Any, ClassVar, Literal, TypeAlias

from ..engine.formula import Formula
from ..engine.trace import Source
from ..errors import InputError
from ..state.batch import Errors
from ..state.fluid import Fluid
from ..state.state import State, make_state
from ..units.door import Value
from .base import Model

Phase: TypeAlias = Literal["liquid", "vapor"] | None


class EquationOfState(Model):
    """A fluid, given by its residual Helmholtz energy. Every property is derived from that, exactly.

    An author declares `Parameter`s and writes the two abstract methods in plain NumPy. In them, T (K)
    and rho (mol/m^3) are scalars, x has shape (n,), and parameters are plain SI values.
    """

    #: True for a fitted equation that swings up and down between the vapour and the liquid. The roots on those
    #: inner branches then never count as phases, however low their Gibbs energy.
    has_false_phases: ClassVar[bool] = False

    @abc.abstractmethod
    def residual_helmholtz(self, T: Any, rho: Any, x: Any) -> Any:
        """A_res / nRT: the Helmholtz energy less the ideal gas's at the same T and rho."""

    @abc.abstractmethod
    def max_density(self, T: Any, x: Any) -> Any:
        """The density below which the formula has meaning. Solvers search below it, and states above are refused."""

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

        Args:
            T: Temperature.
            p: Absolute pressure. The root of lowest Gibbs energy is taken, unless `phase` says otherwise.
            rho: Molar, mass or number density. The equation is evaluated as it is, even where it is unstable.
            x: Mole fractions, which a mixture needs.
            phase: "liquid" or "vapor" asks for that root, even a metastable one.
            errors: "nan" gives NaN for an element that fails, instead of raising.
        """
        fluid = self._fluid
        if (p is None) == (rho is None):
            raise InputError("a state needs T and exactly one of p and rho")
        if rho is None:
            batch = fluid.at_pressure(T, p, x, errors)
            return make_state(self, batch, fluid.density(batch, phase), batch.inputs["p"])
        if phase is not None:
            raise InputError("phase chooses among the densities at a given p, so it cannot go with rho")
        batch = fluid.at_density(T, rho, x, errors)
        return make_state(self, batch, batch.inputs["rho"], fluid.pressure(batch))

    def pressure(self, T: Value, rho: Value, x: Value = None, *, errors: Errors = "raise") -> Value:
        """`state(T, rho=rho).p`, without making a State."""
        batch = self._fluid.at_density(T, rho, x, errors)
        return batch.write(self._fluid.pressure(batch), "Pa")

    def density(self, T: Value, p: Value, x: Value = None, *, phase: Phase = None, errors: Errors = "raise") -> Value:
        """`state(T, p=p).rho`, without making a State."""
        batch = self._fluid.at_pressure(T, p, x, errors)
        return batch.write(self._fluid.density(batch, phase), "mol/m^3")

    @functools.cached_property
    def _fluid(self) -> Fluid:
        name, configuration = type(self).__name__, self._configuration
        inputs, has_false_phases = self._run_time_inputs(), self.has_false_phases
        formula = Formula(
            Source(name, configuration.count, inputs, self._standing_in, has_false_phases=has_false_phases)
        )
        return Fluid(name, formula, configuration.door, self._molar_masses, self._ideal_gas, self._valid_range)
