"""Physical constants: plain SI floats that remember their unit."""

from typing import Any, Self


class Constant(float):
    """A float in SI units. `si_unit` records its dimensions, so that a formula's can be checked."""

    si_unit: str

    def __new__(cls, value: float, si_unit: str) -> Self:
        self = super().__new__(cls, value)
        self.si_unit = si_unit
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (float(self), self.si_unit)


# Exact by the definition of the SI.
k_B = Constant(1.380649e-23, "J/K")
N_A = Constant(6.02214076e23, "1/mol")
R = Constant(8.31446261815324, "J/(mol K)")
PLANCK = Constant(6.62607015e-34, "J s")
SPEED_OF_LIGHT = Constant(299792458.0, "m/s")


def constant(value: float, unit: str) -> float:
    """A dimensional constant for use inside a model: `value`, converted from `unit` to SI."""
    from .quantities import from_declared, si_unit  # pint is slow to import

    return Constant(float(from_declared(value, unit)), si_unit(unit))
