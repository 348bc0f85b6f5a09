import numpy as np
import pandas as pd
import pytest

import eosframe as ef
from support import close, peng_robinson

VLE = {"T [K]": [280, 280, 280, 300], "p [bar]": [15, 30, 45, 30], "x_2": [0.93, 0.83, 0.72, 0.87]}
VLE |= {"y_1": [0.56, 0.74, 0.79, 0.58], "u(y_1)": [0.01] * 4}


def data_of(table):
    return ef.read_data(pd.DataFrame(table))


def markers(ax, k=0):
    return ax.containers[k].lines[0].get_xydata()


def bars(ax, k=0):
    return np.array(ax.containers[k].lines[2][0].get_segments())


def band(ax, across):
    """Its lower and upper edge."""
    corners = ax.collections[-1].get_paths()[0].vertices
    nearest = corners[np.abs(corners[:, 0] - across).argmin(), 0]
    edges = corners[corners[:, 0] == nearest, 1]
    return nearest, edges.min(), edges.max()


def test_only_the_models_substance_is_drawn_with_its_error_bars(ax):
    table = {"substance": ["propane", "butane"], "T [K]": [300, 310], "rho_liquid [kg/m3]": [489.4, 560]}
    data = data_of(table | {"u(rho_liquid) [kg/m3]": [4.4, 1]})
    ef.plot.phase_diagram(ef.eos("peng-robinson", "propane"), ax, data=data, units=["degC"])
    assert markers(ax) == close(np.array([[489.4 / 44.0956, 26.85]]), rel=1e-4)
    assert np.diff(bars(ax)[0, :, 0]) == close(2 * 4.4 / 44.0956, rel=1e-4)
    with pytest.raises(ef.InputError, match=r"nothing for this figure.*vapour pressures.*rho_liquid"):
        ef.plot.phase_diagram(ef.eos("peng-robinson", "propane"), plane="T-p", data=data)


def test_isotherms_take_the_rows_at_their_temperatures_once(ax):
    data = data_of({"T [K]": [400, 410], "p [MPa]": [2, 2], "Z": [0.87, 0.88]})
    ef.plot.isotherms([peng_robinson("propane")] * 2, [400], ax, data=data)
    assert len(ax.containers) == 1
    assert markers(ax) == close(np.array([[2e3 / (0.87 * 8.314462618 * 400), 2]]), rel=1e-5)


def test_the_view_is_widened_to_hold_the_data(ax):
    ef.plot.isotherms(peng_robinson("propane"), [400], ax, data=data_of({"T [K]": [400], "p [MPa]": [300], "Z": [6]}))
    assert ax.get_ylim()[1] > 300


def test_virials_and_inversion_points(ax):
    data = data_of({"T [K]": [300], "B2 [cm3/mol]": [-385]})
    data += data_of({"T [K]": [400, 400], "p [bar]": [300, 10], "joule_thomson [K/bar]": [0, 0.8]})
    assert markers(ef.plot.virial(peng_robinson("propane"), [250, 350], ax, data=data)) == close(
        np.array([[300, -385]])
    )
    ax.clear()
    ef.plot.characteristic_curves(peng_robinson("propane"), ax, kinds="joule-thomson", data=data)
    assert markers(ax) == close(np.array([[400, 30]]))


def test_a_binary_diagram_takes_x_and_y_at_its_temperature(ax):
    gas = peng_robinson("methane", "propane")
    ef.plot.binary_diagram(gas, ax, T=280, data=data_of(VLE), units=["bar"])
    assert markers(ax, 0) == close(np.array([[0.07, 15], [0.17, 30], [0.28, 45]]))
    assert markers(ax, 1) == close(np.array([[0.56, 15], [0.74, 30], [0.79, 45]]))
    assert bars(ax, 1)[0, :, 0] == close([0.55, 0.57])
    with pytest.raises(ef.InputError, match="T = 280 to 300 K"):
        ef.plot.binary_diagram(gas, T=290, data=data_of(VLE))


def test_the_band_of_a_linear_fit_is_that_of_the_textbook(ax):
    """B = b - a / RT of van der Waals is a straight line in 1 / T."""
    T, B = np.array([200.0, 250, 300, 400, 500]), np.array([-48.2, -28.0, -15.5, -0.9, 7.3])
    data = data_of({"T [K]": T, "B2 [cm3/mol]": B, "u(B2) [cm3/mol]": [2] * 5})
    ef.plot.fit(ef.fit(ef.eos("van-der-waals", "argon"), data, "Tc,pc"), ax, units=["degC"])
    line, covariance = np.polyfit(1 / T, B, 1, w=np.full(5, 1 / 2), cov="unscaled")
    celsius, low, high = band(ax, 80)
    powers = np.array([1 / (celsius + 273.15), 1])
    spread = 1.959964 * np.sqrt(powers @ covariance @ powers)
    assert (low, high) == close((powers @ line - spread, powers @ line + spread), rel=1e-4)


@pytest.mark.parametrize("name", ["vapor_pressure", "y"])
def test_an_isobars_band_is_spanned_by_the_ends_of_the_parameters_interval(ax, name):
    table = {"T [K]": [300, 280, 250], "p [bar]": [30] * 3, "x_1": [0.125, 0.165, 0.25], "y_1": [0.585, 0.74, 0.9]}
    result = ef.fit(peng_robinson("methane", "propane"), data_of(table), "kij")
    ef.plot.fit(result, ax, property=name)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x₁", "y₁" if name == "y" else "T [K]")
    x, *edges = band(ax, 0.2)
    (interval,) = result.intervals.values()
    ends = [ef.bubble_point(peng_robinson("methane", "propane", kij=kij), [x, 1 - x], p=30e5) for kij in interval]
    expected = sorted(end.vapor.x[0] if name == "y" else end.T for end in ends)
    assert np.diff(edges) == close(np.diff(expected), rel=0.02)
    assert np.mean(edges) == close(np.mean(expected), rel=1e-3)


def test_deviations_of_a_vapours_composition_are_against_the_liquids(ax):
    ef.plot.deviations(ef.compare(peng_robinson("methane", "propane"), data_of(VLE)), ax, property="y")
    assert (ax.get_xlabel(), ax.get_title()) == ("x₁", "y₁")
    assert ax.lines[1].get_xdata() == close([0.07, 0.17, 0.28, 0.13])
