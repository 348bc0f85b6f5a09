"""Any flash and any properties as one compiled function, for inner loops."""

import functools
import math
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from eosframe.arrays import Array
from eosframe.engine.runtime import c_function
from eosframe.engine.runtime.blocks import in_blocks
from eosframe.engine.runtime.builtin import Slots, Template, declines
from eosframe.engine.runtime.native import routines_are_compiled
from eosframe.errors import (
    AmbiguityWarning,
    ConvergenceError,
    EosframeWarning,
    ExtrapolationWarning,
    InputError,
    NoSolutionError,
    UnitError,
    collect_warnings,
    warn,
)
from eosframe.model.arguments import compiled_eos
from eosframe.model.core import system_of
from eosframe.model.equation_of_state import EquationOfState
from eosframe.phase.ideal_table import NO_TABLE, ideal_table
from eosframe.phase.scalars import CALORIC as CALORIC_OUTPUTS
from eosframe.phase.scalars import source_of
from eosframe.solvers.equilibrium.api import whole_of
from eosframe.solvers.equilibrium.flash.any_pair import AnyPair
from eosframe.solvers.equilibrium.flash.api.request import KINDS, Request, pair_of
from eosframe.solvers.equilibrium.flash.api.result import Flash, by_place, total
from eosframe.solvers.equilibrium.flash.coexisting import MOST_PHASES
from eosframe.solvers.equilibrium.flash.conditions import Kind
from eosframe.solvers.equilibrium.flash.direct import new_direct
from eosframe.solvers.equilibrium.flash.evaluation import OUTPUTS, Evaluation, evaluate_all
from eosframe.solvers.equilibrium.saturation.plain import NOT_PLAIN, plain_fluid
from eosframe.solvers.equilibrium.watch import CAVEAT, RANGES, new_watch
from eosframe.state.inputs import Errors, Inputs, read_errors
from eosframe.state.state import PROPERTY_UNITS, flat_of
from eosframe.units import quantities
from eosframe.units.system import UnitSystem, Value

_LONG_NAMES = {"h": "enthalpy", "s": "entropy", "u": "internal_energy"}
#: The condition of a flash that each input stands for.
_CONDITIONS = {name: name for name in KINDS} | {"mass_density": "rho"}
_CONDITIONS |= {prefix + name: symbol for symbol, name in _LONG_NAMES.items() for prefix in ("", "specific_")}
_NEEDS_MASSES = ("molar_mass", "mass_density", "speed_of_sound", "vapor_mass_fraction")

#: What the C function returns.
_STATUSES = {NoSolutionError: 1, ConvergenceError: 2, InputError: 3}
_OTHER_FAILURE = 4
_GRAIN = 64


class _Request(NamedTuple):
    eos: EquationOfState
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    x: Array
    errors: Errors


class Evaluator:
    """A function from two conditions to some properties of the equilibrium state. Make it with `ef.evaluator`.

    Called with two floats it returns a tuple of floats, and called with arrays a tuple of arrays.
    """

    def __init__(self, request: _Request) -> None:
        if not isinstance(request, _Request):
            raise InputError("an Evaluator comes from ef.evaluator(eos, inputs=..., outputs=...)")
        self._request, self._eos, system = request, compiled_eos(request.eos), system_of(request.eos)
        eos, z = self._eos, request.x[None]
        self._system = system if system.units == "reduced" else UnitSystem("si")
        self._conditions = [_CONDITIONS[name] for name in request.inputs]
        self._pair = pair_of(self._conditions)

        names = [_LONG_NAMES.get(name, name) for name in (*request.inputs, *request.outputs)]
        needs_masses = any(name in _NEEDS_MASSES or name.startswith("specific_") for name in names)
        self._molar_mass = float(request.x @ eos.facts.molar_masses()) if needs_masses else math.nan
        sizes = np.array([1 / self._system.magnitude(1.0, PROPERTY_UNITS.get(name, "")) for name in names])
        per_mole = {f"specific_{name}": self._molar_mass for name in _LONG_NAMES.values()}
        per_mole["mass_density"] = 1 / self._molar_mass
        self._input_sizes = sizes[:2] * [per_mole.get(name, 1.0) for name in names[:2]]
        self._outputs, self._output_sizes = names[2:], sizes[2:]

        is_caloric = bool(CALORIC_OUTPUTS.intersection(names))
        temperatures = AnyPair(eos, (Kind.PRESSURE, Kind.ENTHALPY), np.ones(1), np.ones(1), z).temperatures
        self._source = source_of(eos, ideal_table(eos, *temperatures.ends) if is_caloric else NO_TABLE)
        self._watch = new_watch(eos, is_caloric)
        if eos.has_range and eos.in_range is None:
            warn(f"the range of {eos.name} is given by a function, so an evaluator does not check it", EosframeWarning)

        self._of_floats = declines
        if routines_are_compiled():
            slots = Slots(2, 1, len(self._outputs))
            call = evaluate_all.bound(self._new_job(), 0, 1, 1, slots.inputs, slots.outputs, slots.check)
            self._of_floats = Template(slots, [call], None, slots.outputs).bind((eos.formula, eos.composition))

    def __call__(self, first: Any, second: Any, /) -> tuple[Any, ...]:
        return self._of_floats(first, second, None) or self._of_anything(first, second)

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of its two arguments."""
        return self._request.inputs

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of its results."""
        return self._request.outputs

    @functools.cached_property
    def ctypes(self) -> Any:
        """The C function `int f(const double *inputs, double *outputs)`, which any number of threads may call.

        It returns 0 on success; 1 if there is no such state, 2 if the solver failed, 3 for an impossible input, and 4
        for any other failure. The outputs are then NaN. Its address is valid for as long as this object exists.
        """
        if not routines_are_compiled():
            return c_function.PROTOTYPE(self._for_c)
        arguments = 0, 1, 1, c_function.INPUTS, c_function.OUTPUTS, c_function.CHECK
        calls = [evaluate_all.bound(self._new_job(), *arguments) for _ in range(os.cpu_count() or 1)]
        return c_function.c_function(calls, self._for_c, self)

    def __repr__(self) -> str:
        return f"<Evaluator of {self._eos.name}: {', '.join(self.inputs)} -> {', '.join(self.outputs)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Evaluator, (self._request,)

    def _new_job(self) -> Evaluation:
        eos, kinds = self._eos, (KINDS[self._pair[0]], KINDS[self._pair[1]])
        fluid = plain_fluid(eos) if eos.components == 1 else NOT_PLAIN
        direct = new_direct(eos, kinds, MOST_PHASES, fluid, self._watch, self._source.ideal_table)
        places = np.array([OUTPUTS[name] for name in self._outputs], float)
        inputs = self._conditions.index(self._pair[0]), self._input_sizes
        return Evaluation(direct, self._source, self._request.x, *inputs, places.size, places, self._output_sizes)

    def _of_anything(self, first: Any, second: Any) -> tuple[Any, ...]:
        arrays = [_plain(value, name) for value, name in zip((first, second), self.inputs, strict=True)]
        try:
            given = np.array(np.broadcast_arrays(*arrays))
        except ValueError:
            raise InputError(f"the shapes {arrays[0].shape} and {arrays[1].shape} do not broadcast") from None
        shape, given = given.shape[1:], given.reshape(2, -1)
        size = given.shape[1]
        out, check = np.full((len(self._outputs), size), np.nan), np.full(size, np.nan)

        def work(part: slice) -> None:
            evaluate_all(self._new_job(), part.start, part.stop, size, given, out, check)

        in_blocks(size, _GRAIN, work)
        if (is_declined := np.isnan(check)).any():  # all go, so that a message has the user's own index
            out[:, is_declined] = self._in_general(given, shape, self._request.errors)[:, is_declined]
        return tuple(out.reshape(len(out), *shape) if shape else out[:, 0].tolist())

    def _for_c(self, inputs: Any, outputs: Any) -> int:
        status, values = 0, np.full((len(self._outputs), 1), np.nan)
        try:
            values = self._in_general(np.array(inputs[:2])[:, None], (), "raise")
        except BaseException as error:  # nothing may be raised through C
            status = next((code for kind, code in _STATUSES.items() if isinstance(error, kind)), _OTHER_FAILURE)
        for k, value in enumerate(values[:, 0].tolist()):
            outputs[k] = value
        return status

    def _in_general(self, given: Array, shape: tuple[int, ...], errors: Errors) -> Array:
        """By `flash`, which finds the answer or names the error. Each kind of warning is given once."""
        molar = dict(zip(self._conditions, given * self._input_sizes[:, None], strict=True))
        inputs = Inputs(self._system, shape, molar, self._request.x[None], errors)
        with collect_warnings(ExtrapolationWarning) as extrapolations, collect_warnings(AmbiguityWarning) as doubts:
            result = Request(self._eos, inputs, MOST_PHASES).result()
            values = np.array([_output(result, name, self._molar_mass) for name in self._outputs])
        flags, caveat = self._watch.flags, self._eos.facts.caveat("saturation")
        for message in extrapolations if flags[RANGES] else ():
            warn(f"{message.rstrip('.')}. This evaluator will not warn of that again.", ExtrapolationWarning)
            flags[RANGES] = 0.0
        for message in (message for message in doubts if message != caveat or flags[CAVEAT]):
            warn(message, AmbiguityWarning)
            flags[CAVEAT] *= message != caveat
        return np.asarray(values / self._output_sizes[:, None])


def evaluator(
    eos: EquationOfState, inputs: Sequence[str], outputs: Sequence[str], x: Value = None, *, errors: Errors = "raise"
) -> Evaluator:
    """A compiled function from two conditions to some properties of the equilibrium state, for inner loops.

    It takes and returns plain numbers in SI units, or in reduced units for a model that works in those. The state may
    have any number of phases, and an output that several phases lack, such as cp, is then NaN. It warns only of the
    first state that lies outside the model's range.

    Parameters
    ----------
    eos
        An equation of state.
    inputs
        A pair that `flash` takes, in the order of the arguments. They are molar, but for "mass_density",
        "specific_enthalpy", "specific_entropy" and "specific_internal_energy".
    outputs
        Properties of a `State` that are one number each, or "vapor_fraction", "vapor_mass_fraction" and "phase_count".
    x
        The mole fractions of a mixture.
    errors
        "nan" gives NaN for a state that fails, instead of raising.

    Returns
    -------
    Evaluator
        Call it with two floats or two arrays. Its `ctypes` is the same as a C function.

    Raises
    ------
    InputError
        If the inputs are no such pair, an output is unknown, or the model lacks the data for one.

    Examples
    --------
    >>> import eosframe as ef
    >>> f = ef.evaluator(ef.eos("peng-robinson", "methane"), inputs=("T", "p"), outputs=("Z", "mass_density"))
    >>> print("{:.3f}, {:.1f}".format(*f(300.0, 5e6)))
    0.902, 35.7
    """
    inside = compiled_eos(eos)
    inputs, outputs = _names(inputs, "inputs", _CONDITIONS), _names(outputs, "outputs", {**OUTPUTS, **_LONG_NAMES})
    if len(inputs) != 2:
        raise InputError(f"an evaluator takes two inputs, as in inputs=('p', 'h'), not {len(inputs)}")
    feed = Inputs.read(system_of(eos), inside, x)
    if feed.shape:
        raise InputError("an evaluator has one composition; make one for each, or use ef.flash")
    return Evaluator(_Request(eos, inputs, outputs, feed.x[0].copy(), read_errors(errors)))


def _names(names: Any, what: str, known: Any) -> tuple[str, ...]:
    names = (names,) if isinstance(names, str) else names
    if not isinstance(names, list | tuple) or not names:
        raise InputError(f"{what} must be a list of names, not {names!r}; choose from {', '.join(known)}")
    if unknown := [name for name in names if not isinstance(name, str) or name not in known]:
        raise InputError(f"{unknown[0]!r} cannot be among the {what} of an evaluator; choose from {', '.join(known)}")
    return tuple(names)


def _plain(value: Any, name: str) -> Array:
    if quantities.as_quantity(value, name) is not None:
        raise UnitError(f"an evaluator takes plain numbers in SI units, but {name} has a unit; ef.flash takes those")
    return quantities.plain(value, name)


@np.errstate(all="ignore")
def _output(result: Flash, name: str, molar_mass: float) -> Array:
    """Flat and in SI, as `evaluation` has it."""
    whole = whole_of(result)
    if name in ("phase_count", "vapor_fraction", "vapor_mass_fraction"):
        return np.ravel(getattr(result, name)).astype(float)
    if name in ("T", "p"):
        return whole.inputs.given[name] + 0 * whole.amounts[:, 0]
    if name.removeprefix("specific_") in _LONG_NAMES.values() or name == "rho":
        return total(result, name.removeprefix("specific_")) / (molar_mass if name.startswith("specific_") else 1)

    def of(other: str) -> Array:
        return _output(result, other, molar_mass)

    of_the_whole = {
        "molar_mass": lambda: molar_mass + 0 * of("T"),
        "mass_density": lambda: molar_mass * of("rho"),
        "molar_volume": lambda: 1 / of("rho"),
        "gibbs_energy": lambda: of("enthalpy") - of("T") * of("entropy"),
        "helmholtz_energy": lambda: of("internal_energy") - of("T") * of("entropy"),
    }
    if name in of_the_whole:
        return np.asarray(of_the_whole[name]())
    values = np.full(len(whole.amounts), np.nan)
    for state, amounts in zip(by_place(result), whole.amounts.T, strict=True):
        if np.any(is_alone := amounts == 1):
            values[is_alone] = flat_of(state).values(name)[is_alone]
    return values
