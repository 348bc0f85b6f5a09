"""How a solver ended. Solvers only report that; the `api.py` above them words the error, in the user's units."""

import enum
import math


class Status(enum.IntEnum):
    """One code for each element of a solver's result. Its numbers are NaN unless it is SOLVED."""

    SOLVED = 0

    # The model has no such state.
    NO_ROOT = enum.auto()  # nothing in the range of the search meets the specification
    WRONG_PHASE = enum.auto()  # there is a root, but not of the phase that was asked for
    SUPERCRITICAL = enum.auto()  # the isotherm has no loop
    CRITICAL = enum.auto()  # the two phases are one, within rounding
    NO_TRANSITION = enum.auto()  # no further phase coexists with the last one
    TOO_MANY_PHASES = enum.auto()  # more phases are stable than the solver may return

    # The solver failed. A solution may exist.
    NOT_CONVERGED = enum.auto()
    CURVE_LOST = enum.auto()  # a curve could not be followed, or has a gap

    # The question lies outside the formula.
    UNDEFINED = enum.auto()  # the inputs or the formula are not finite
    DIVERGES = enum.auto()  # the answer lies where a series does not converge
    UNDERFLOW = enum.auto()  # the answer is too small for a floating-point number
    OUT_OF_RANGE = enum.auto()  # there is an answer, but not in the range that the user gave


class Unsolved(Exception):
    """Ends the search for one whole result, such as a curve. It has a status and a place in SI, but no words."""

    def __init__(self, status: Status, T: float = math.nan, p: float = math.nan, rho: float = math.nan) -> None:
        super().__init__(status, T, p, rho)
        self.status, self.T, self.p, self.rho = status, T, p, rho
