"""The numbers for R134a are those of CoolProp 8.2."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import eosframe as ef
from support import close


def peng_robinson(*names, **keywords):
    return ef.eos("peng-robinson", list(names), units="si", **keywords)


def drawn(ax, name):
    (line,) = (line for line in ax.lines if line.get_gid() == name)
    points = line.get_xydata()
    return points[np.isfinite(points).all(axis=1)]


def where(points, column, value):
    """The other coordinate."""
    points = points[np.argsort(points[:, column])]
    return np.interp(value, points[:, column], points[:, 1 - column])


@pytest.fixture(scope="module")
def charts():
    fluid = ef.eos("reference", "R134a", reference_state="IIR")
    suction, liquid = fluid.state("-5 degC", p="2 bar"), ef.flash(fluid, p="10 bar", vapor_fraction=0)
    path = [suction, ef.compress(suction, "10 bar", efficiency=0.75), liquid, ef.throttle(liquid, "2 bar"), suction]
    axes = {kind: Figure(figsize=(9, 6.3)).add_subplot() for kind in ("p-h", "T-s")}
    return {kind: ef.plot.chart(fluid, kind, ax, path=path, units=["degC", "bar"]) for kind, ax in axes.items()}


def test_the_lines_of_a_p_h_chart(charts):
    ax = charts["p-h"]
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == ("h [kJ/kg]", "p [bar]", "log")
    isotherm = drawn(ax, "T = 20")
    step = np.abs(np.diff(isotherm[:, 0])).argmax()
    assert isotherm[step : step + 2] == close(np.array([[409.748, 5.71707], [227.468, 5.71707]]), rel=1e-4)
    assert where(drawn(ax, "T = 80"), 1, 5) == close(468.949, rel=1e-4)
    assert where(drawn(ax, "s = 1.8"), 1, 10) == close(448.051, rel=1e-4)
    assert where(drawn(ax, "vapor_fraction = 0.3"), 1, 5) == close(277.293, rel=1e-3)


def test_the_lines_of_a_T_s_chart_and_the_legs_of_its_cycle(charts):
    ax = charts["T-s"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("s [kJ/(kg K)]", "T [°C]")
    assert where(drawn(ax, "p = 5"), 1, 100) == close(1.96613, rel=1e-4)
    assert where(drawn(ax, "h = 450"), 0, 1.9) == close(57.030, abs=0.1)  # read off a chord
    assert len(drawn(ax, "leg 1")) == 2  # a real compressor's ends share nothing
    assert where(drawn(ax, "leg 2"), 0, 1.7) == close(39.388, abs=1e-3)
    assert where(drawn(ax, "leg 3"), 0, 1.195) == close(12.840, abs=0.02)
    assert [text.get_text() for text in ax.texts if text.get_fontweight() == "bold"] == ["1", "2", "3", "4"]


def test_lines_keep_to_the_models_range(charts):
    hottest = 455 - 273.15
    isotherms = [float(line.get_gid()[4:]) for line in charts["p-h"].lines if line.get_gid().startswith("T =")]
    assert max(isotherms) == 180
    assert max(np.nanmax(line.get_ydata()) for line in charts["T-s"].lines) <= hottest + 1e-6


def test_each_number_stands_on_its_own_line(charts):
    ax = charts["p-h"]
    numbers = [text for text in ax.texts if text.get_text().strip() == "80"]
    assert numbers
    for h, p in (text.get_position() for text in numbers):
        assert where(drawn(ax, "T = 80"), 0, h) == close(p, rel=0.05)


def test_a_molar_unit_makes_a_molar_chart_whose_view_holds_the_path(ax):
    propane = peng_robinson("propane")
    ideal_gas = propane.state(298.15, p=10.0)  # where the enthalpy is zero
    ef.plot.chart(propane, "p-h", ax, path=[ideal_gas, propane.state(900.0, p=5e7)], units=["kJ/mol"])
    assert ax.get_xlabel() == "h [kJ/mol]"
    assert "s [J/(mol K)]" in ax.get_legend_handles_labels()[1]
    points = drawn(ax, "path")
    assert points[0] == close([0, 1e-5], abs=1e-4)
    for values, (low, high) in zip(points.T, (ax.get_xlim(), ax.get_ylim()), strict=True):
        assert np.all((low < values) & (values < high))


def test_a_chart_in_reduced_units(ax):
    ef.plot.chart(ef.eos("lj-thol", units="reduced"), "T-s", ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("s*", "T*")
    assert drawn(ax, "critical point")[0, 1] == close(1.32, rel=1e-3)  # Thol et al. (2016)


def test_a_mixtures_chart_has_its_envelope(ax):
    ef.plot.chart(peng_robinson("methane", "propane"), "T-s", ax, x=[0.5, 0.5], p_range=[1e6, 1e7])
    assert {"bubble points", "dew points", "vapour fraction, by moles"} < set(ax.get_legend_handles_labels()[1])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: peng_robinson("propane", reference_state="IIR").state(300, p=1e5), "another reference state"),
        (lambda: peng_robinson("butane").state(300, p=1e5), "another model"),
        (lambda: peng_robinson("methane", "propane").state(300, p=1e5, x=[0.5, 0.5]), "another composition"),
        (lambda: ef.flash(peng_robinson("propane"), T=500, vapor_fraction=0, errors="nan"), "failed"),
        (lambda: (300, 1e5), "must be a State"),
    ],
)
def test_a_path_that_would_be_misplaced_is_refused(ax, make, message):
    with pytest.raises(ef.InputError, match=message):
        ef.plot.chart(peng_robinson("propane"), "p-h", ax, path=[make()])
    assert not ax.lines
