import numpy as np
import pytest

import eosframe as ef
from support import close, peng_robinson


def labels(ax):
    return ax.get_xlabel(), ax.get_ylabel(), ax.get_legend_handles_labels()[1]


def test_several_models_side_by_side_in_customary_units(ax):
    models = {"PR": peng_robinson("propane"), "SAFT": ef.eos("pc-saft", "propane")}
    assert ef.plot.phase_diagram(models, ax) is ax
    assert labels(ax) == ("ρ [mol/L]", "T [K]", ["PR", "SAFT"])
    dots = [line.get_xydata()[0] for line in ax.lines if line.get_marker() == "o"]
    assert np.array(dots) == close([[4.49675, 369.89], [4.73242, 375.14]], rel=1e-5)


def test_an_envelope_and_a_binary_diagram(ax):
    gas = peng_robinson("methane", "propane")
    ef.plot.phase_diagram(gas, ax, x=[0.5, 0.5])
    assert labels(ax) == ("T [K]", "p [MPa]", ["bubble points", "dew points"])
    ax.clear()
    liquid = ef.plot.binary_diagram(gas, ax, T=280).lines[0]
    assert np.interp(0.170804, *liquid.get_data()) == close(3.0, rel=1e-3)


def test_isotherms_join_the_coexisting_phases(ax):
    ef.plot.isotherms(peng_robinson("propane"), [300, 400], ax)
    assert labels(ax) == ("ρ [mol/L]", "p [MPa]", ["T = 300 K", "T = 400 K"])
    assert ax.lines[1].get_ydata() == close([0.997429798841] * 2)


def test_curves_virials_and_potentials_in_reduced_units(ax):
    thol, pair = ef.eos("lj-thol", units="reduced"), ef.potential("lennard-jones", units="reduced")
    assert labels(ef.plot.characteristic_curves(thol, ax, kinds="boyle")) == ("T*", "p*", ["boyle"])
    ax.clear()
    assert labels(ef.plot.virial([thol, pair], [2, 1], ax)) == ("T*", "B₂*", ["Thol", "LennardJones"])
    assert ax.lines[1].get_ydata()[0] == close(-5.31574512026)
    ax.clear()
    assert ef.plot.potential(pair, ax).lines[0].get_ydata().min() == close(-1, rel=1e-4)


def test_reduced_and_physical_models_cannot_share_axes(ax):
    with pytest.raises(ef.UnitError):
        ef.plot.phase_diagram([ef.eos("lj-thol", units="reduced"), ef.eos("lj-thol", "argon")], ax)
    assert not ax.lines


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda eos: ef.plot.phase_diagram(eos, plane="p-h"), "plane must be"),
        (lambda eos: ef.plot.phase_diagram(eos, "axes"), "one matplotlib Axes"),
        (lambda eos: ef.plot.phase_diagram([]), "at least one model"),
        (ef.plot.potential, "draws pair potentials"),
    ],
)
def test_a_figure_refuses_what_it_cannot_draw(draw, message):
    with pytest.raises(ef.InputError, match=message):
        draw(ef.eos("van-der-waals", "argon"))


def test_axes_take_the_preferred_units_and_a_density_per_mass(ax):
    ef.plot.phase_diagram(peng_robinson("propane", molar_mass=0.0440956), ax, units=["degC", "kg/m^3"])
    assert labels(ax)[:2] == ("ρ [kg/m³]", "T [°C]")
    assert ax.lines[-1].get_xydata()[0] == close([4.49675 * 44.0956, 369.89 - 273.15], rel=1e-4)
    with pytest.raises(ef.UnitError, match="already show"):
        ef.plot.phase_diagram(peng_robinson("propane"), ax)
    ax.clear()
    assert ef.plot.phase_diagram(peng_robinson("propane"), ax).get_ylabel() == "T [K]"


def test_an_energy_over_k_is_not_shown_in_celsius(ax):
    pair = ef.potential("lennard-jones", sigma="0.34 nm", epsilon="120 K")
    r, u = ef.plot.potential(pair, ax, units=["degC", "nm"]).lines[0].get_data()
    assert labels(ax)[:2] == ("r [nm]", "u/k [K]")
    assert (r[u.argmin()], u.min()) == close((0.34 * 2 ** (1 / 6), -120), rel=2e-3)


def test_a_logarithmic_axis_in_celsius_keeps_what_is_below_zero(ax):
    ef.plot.characteristic_curves(peng_robinson("propane"), ax, kinds="zeno", T_range=[100, 900], units=["degC"])
    assert ax.get_xlim()[0] < 100 - 273.15
    places = ax.xaxis.get_transform().transform(np.array([100, 200, 400]) - 273.15)
    assert places[2] - places[1] == close(places[1] - places[0])


def test_curves_differ_in_more_than_their_dashes(ax):
    models = {"A": peng_robinson("propane"), "B": peng_robinson("methane")}
    lines, names = ef.plot.isotherms(models, [300, 400], ax).get_legend_handles_labels()
    assert names == ["A, T = 300 K", "A, T = 400 K", "B, T = 300 K", "B, T = 400 K"]
    assert len({(line.get_marker(), line.get_fillstyle()) for line in lines}) == 4
    assert all(line.get_markevery() for line in lines)
