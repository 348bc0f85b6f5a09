"""Frames whose columns carry their units."""

import pandas as pd
import pytest

import eosframe as ef

pytest.importorskip("pint_pandas")


def test_units_come_from_the_columns():
    frame = pd.DataFrame(
        {
            "T": pd.Series([20.0, 30.0], dtype="pint[degC]"),
            "p [bar]": pd.Series([1.0, 2.0], dtype="pint[bar]"),
            "cp": pd.Series([29.0, None], dtype="pint[J/mol/K]"),
            "u(cp)": pd.Series([1.0, 1.0], dtype="pint[percent]"),
            "rho": pd.Series([1.1, 2.2], dtype="pint[kg/m^3]"),
            "Z": pd.Series([0.99, 0.98], dtype="pint[dimensionless]"),
        }
    )
    data = ef.read_data(frame)
    assert data["T"].m_as("K") == pytest.approx([293.15, 303.15])
    assert data["p"].m_as("Pa") == pytest.approx([1e5, 2e5])
    assert data["cp"].m_as("J/mol/K") == pytest.approx([29, float("nan")], nan_ok=True)
    assert data["rho"].m_as("kg/m^3") == pytest.approx([1.1, 2.2])
    assert not data.ignored
    assert frame["T"].dtype == "pint[degC]"


def test_a_title_may_not_contradict_its_column():
    with pytest.raises(ef.UnitError, match="take the unit out of its title"):
        ef.read_data(pd.DataFrame({"T [K]": pd.Series([20.0], dtype="pint[degC]"), "Z": [1.0]}))
