"""A binary parameter that is linear in temperature: k_ij(T) = kij + kij_T (T - 298.15 K).

The cubics, CPA and the SAFTs share it. A model declares `kij_form = FORM` and `kij_T = SLOPE` beside its `kij`.
"""

from typing import Any

import eosframe as ef

__all__ = ["FORM", "SLOPE", "at"]

FORM = ef.Option("constant", choices=("constant", "linear"), description="'linear' adds kij_T (T - 298.15 K) to kij")
SLOPE = ef.Parameter("1/K", per="pair", default=0, when={"kij_form": "linear"}, description="the slope of kij in T")

_REFERENCE_T = 298.15  # K; given its unit only when needed, so that importing this module reads no units


def at(model: Any, T: Any, *, declared_by: Any) -> Any:
    """The matrix k_ij(T), for use inside a formula.

    Parameters
    ----------
    model : EquationOfState
        The `self` of the formula.
    T : float
        The temperature in K.
    declared_by : type
        The class whose formula this is. A subclass of it that has both a `kij_T` and a formula of its own is
        taken to apply that slope itself, so here it gets `kij` alone.

    Returns
    -------
    ndarray
        Of shape (n, n). With `kij_form="constant"` it is `model.kij`.

    Examples
    --------
    >>> import eosframe as ef
    >>> from eosframe_cubic import PengRobinson, linear_kij
    >>> gas = PengRobinson(["methane", "CO2"], kij_form="linear", kij=0.1, kij_T=2e-4, units="si")
    >>> print(f"{linear_kij.at(gas, 248.15, declared_by=PengRobinson)[0, 1]:.3f}")
    0.090
    """
    is_linear = isinstance(model.kij_form, str) and model.kij_form == "linear"  # a subclass may have taken the name
    if not is_linear or _has_its_own_slope(type(model), declared_by):
        return model.kij
    return model.kij + model.kij_T * (T - ef.constant(_REFERENCE_T, "K"))


def _has_its_own_slope(cls: Any, base: Any) -> bool:
    if cls.kij_T is base.kij_T:
        return False
    has_a_formula = cls.residual_helmholtz is not base.residual_helmholtz
    return has_a_formula or getattr(cls.kij_T, "per", None) != "pair"
