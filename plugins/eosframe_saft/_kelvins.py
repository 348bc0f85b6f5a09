"""A kij that is linear in T refers to 298.15 K, which a model without a physical size cannot place."""

from typing import Any

import eosframe as ef
from eosframe_cubic import linear_kij


def require_kelvins_for_linear_kij(model: Any) -> None:
    is_linear = type(model).kij_form is linear_kij.FORM and model.kij_form == "linear"
    # In reduced units, the scales are quantities only if the model has a physical size.
    if is_linear and model.units == "reduced" and not isinstance(model.scales.energy, ef.Quantity):
        raise ef.UnitError(
            "kij_form='linear' refers to 298.15 K, but this model was made in reduced units and has no temperature "
            "in K; make it from substances, or with its parameters as quantities, and then use with_units('reduced')"
        )
