import numpy as np
import pytest

import eosframe as ef
from support import R, VanDerWaals, close, peng_robinson

GAS = peng_robinson("methane", "propane", ideal_cp=[35, 73])


def test_an_ideal_gas_in_closed_form():
    eos = VanDerWaals(a=0, b=1e-20, units="si", ideal_cp=3.5 * R, molar_mass=0.028)
    inlet, efficiency = eos.state(300, p=1e5), np.array([1, 0.8])
    rise = 300 * (5 ** (1 / 3.5) - 1) / efficiency
    outlet = ef.compress(inlet, 5e5, efficiency=efficiency)
    assert (outlet.T, outlet.work) == (close(300 + rise), close(3.5 * R * rise))
    assert outlet.specific_work == close(outlet.work / 0.028)
    fall = outlet.T * (1 - 5 ** (-1 / 3.5)) * 0.9
    back = ef.expand(outlet, 1e5, efficiency=0.9)
    assert (back.T, back.work) == (close(outlet.T - fall), close(-3.5 * R * fall))
    assert (ef.throttle(back, 1e4).T, ef.throttle(back, 1e4).work.tolist()) == (close(back.T), [0, 0])


def test_a_turbine_and_a_pump_agree_with_coolprop():
    coolprop = pytest.importorskip("CoolProp.CoolProp")
    water = ef.eos("reference", "water", units="si")
    for machine, T, before, after in ((ef.expand, 773.15, 8e6, 1e4), (ef.compress, 315, 1e4, 8e6)):
        h, s = (coolprop.PropsSI(name, "T", T, "P", before, "water") for name in "HS")
        outlet = machine(water.state(T, p=before), after)
        assert outlet.specific_work == close(coolprop.PropsSI("H", "P", after, "S", s, "water") - h, rel=1e-7)


def test_the_number_of_phases_is_inherited():
    wet = ef.eos("peng-robinson", ["methane", "hexane", "water"], kij={("water", "hexane"): 0.5}, units="si")
    feed = {"T": 330, "p": 2e7, "z": [0.96, 0.03, 0.01]}
    assert ef.throttle(ef.flash(wet, **feed, max_phases=3), 4e6).phase_count == 3
    assert ef.expand(ef.flash(wet, **feed), 4e6, max_phases=3).phase_count == 3
    with pytest.raises(ef.NoSolutionError, match=r"third phase.*max_phases=3"):
        ef.throttle(ef.flash(wet, **feed), 4e6)


@pytest.mark.parametrize(
    ("machine", "p", "efficiency", "message"),
    [
        (ef.compress, 1e5, 1, "cannot lower.*ef.expand"),
        (ef.expand, 1e7, 1, "cannot raise.*ef.compress"),
        (ef.compress, 1e7, 80, "at most 1, not 80"),
        (ef.expand, 1e5, 0, "above 0"),
        (ef.expand, -1e5, 1, "absolute"),
    ],
)
def test_refusals(machine, p, efficiency, message):
    inlet = GAS.state(350, p=1e6, x=[0.5, 0.5])
    with pytest.raises(ef.InputError, match=message):
        machine(inlet, p, efficiency=efficiency)
    outlet = machine(inlet, [p, 1e6], efficiency=[efficiency, 1], errors="nan")
    assert (outlet.T, outlet.work) == (close([np.nan, 350]), close([np.nan, 0], abs=1e-8))


def test_a_plain_flash_has_no_work():
    drum = ef.flash(GAS, T=280, p=3e6, z=[0.5, 0.5])
    assert not hasattr(drum, "work")
    with pytest.raises(ef.InputError, match=r"ef\.compress"):
        _ = drum.specific_work


def test_an_inlet_that_has_failed_or_is_absent():
    inlets = GAS.state([350, -3, 0], p=1e6, x=[0.5, 0.5], errors="nan")
    assert np.isfinite(ef.compress(inlets, 2e6, errors="nan").T).tolist() == [True, False, False]
    liquid = ef.flash(GAS, T=[280, 400], p=3e6, z=[0.5, 0.5]).liquid
    assert np.isfinite(ef.throttle(liquid, 1e6, errors="nan").T).tolist() == [True, False]
    with pytest.raises(ef.InputError, match="the inlet is NaN"):
        ef.throttle(liquid, 1e6)
