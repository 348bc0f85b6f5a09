"""The reference equations and GERG-2008, against the papers' tables and other programs."""

import json

import numpy as np
import pytest

import eosframe as ef
from eosframe.model import heat_capacities
from eosframe_reference import Reference
from support import close, read_table

CHECKS = read_table("published_models.csv")
CHECKS = CHECKS[CHECKS.model.isin(["reference", "gerg-2008"])]

#: IAPWS-95, Table 7: T in K, the density in kg/m^3, p in MPa, cv in kJ/(kg K), w in m/s and s in kJ/(kg K).
ONE_PHASE = [
    (300, 0.9965560e3, 0.992418352e-1, 0.413018112e1, 0.150151914e4, 0.393062643),
    (300, 0.1005308e4, 0.200022515e2, 0.406798347e1, 0.153492501e4, 0.387405401),
    (300, 0.1188202e4, 0.700004704e3, 0.346135580e1, 0.244357992e4, 0.132609616),
    (500, 0.4350000, 0.999679423e-1, 0.150817541e1, 0.548314253e3, 0.794488271e1),
    (500, 0.4532000e1, 0.999938125, 0.166991025e1, 0.535739001e3, 0.682502725e1),
    (500, 0.8380250e3, 0.100003858e2, 0.322106219e1, 0.127128441e4, 0.256690919e1),
    (500, 0.1084564e4, 0.700000405e3, 0.307437693e1, 0.241200877e4, 0.203237509e1),
    (647, 0.3580000e3, 0.220384756e2, 0.618315728e1, 0.252145078e3, 0.432092307e1),
    (900, 0.2410000, 0.100062559, 0.175890657e1, 0.724027147e3, 0.916653194e1),
    (900, 0.5261500e2, 0.200000690e2, 0.193510526e1, 0.698445674e3, 0.659070225e1),
    (900, 0.8707690e3, 0.700000006e3, 0.266422350e1, 0.201933608e4, 0.417223802e1),
]
#: Table 8: T, p in MPa, the liquid's and the vapour's density in kg/m^3, and their enthalpies in kJ/kg.
SATURATED = [
    (275, 0.698451167e-3, 0.999887406e3, 0.550664919e-2, 0.775972202e1, 0.250428995e4),
    (450, 0.932203564, 0.890341250e3, 0.481200360e1, 0.749161585e3, 0.277441078e4),
    (625, 0.169082693e2, 0.567090385e3, 0.118290280e3, 0.168626976e4, 0.255071625e4),
]
WATER = 0.018015268  # kg/mol


def reference(name):
    return ef.eos("reference", name, units="si")


def gerg(*names):
    return ef.eos("gerg-2008", list(names), units="si")


def test_the_verification_tables_of_iapws_95():
    """Our zeros of enthalpy and entropy are not the tables', so their differences are compared."""
    T, density, p, cv, w, s = np.transpose(ONE_PHASE)
    states = reference("water").state(T, rho=density / WATER)
    assert (states.p, states.cv / WATER, states.speed_of_sound) == close([1e6 * p, 1e3 * cv, w], rel=6e-9)
    assert (states.entropy - states.entropy[0]) / WATER == close(1e3 * (s - s[0]), rel=0, abs=6e-6)

    T, p, liquid, vapor, h_liquid, h_vapor = np.transpose(SATURATED)
    found = ef.saturation(reference("water"), T)
    assert (found.p, found.liquid.rho * WATER, found.vapor.rho * WATER) == close([1e6 * p, liquid, vapor], rel=5e-9)
    assert found.enthalpy_of_vaporization / WATER == close(1e3 * (h_vapor - h_liquid), rel=1e-8)


@pytest.mark.parametrize("row", list(CHECKS.itertuples()), ids=lambda row: f"{row.components} {row.quantity}")
def test_the_values_of_other_programs(row):
    eos = ef.eos(row.model, row.components.split(";"), units="si")
    x = [float(fraction) for fraction in row.x.split(";")]
    if row.quantity == "psat_Pa":
        value = ef.saturation(eos, row.T_K).p
    else:
        state, RT = eos.state(row.T_K, rho=row.rho_mol_m3, x=x), eos.gas_constant * row.T_K
        value = {
            "ar": lambda: state.residual_helmholtz_energy / RT,
            "rho_dar_drho": lambda: state.Z - 1,
            "minus_T_dar_dT": lambda: state.residual_internal_energy / RT,
            "cv0_over_R": lambda: state.cv / eos.gas_constant,
            "p_Pa": lambda: state.p,
            "cp_J_mol_K": lambda: state.cp,
            "w_m_s": lambda: state.speed_of_sound,
        }[row.quantity]()
    assert value == close(row.value, rel=1e-10, abs=1e-10)


def test_the_pressure_is_finite_at_the_very_critical_point():
    assert reference("water").pressure(647.096, 322 / WATER) == close(22.064e6)


@pytest.mark.parametrize("highest", [4.0, 4.2, 5.5])
def test_the_ripples_beside_carbon_dioxides_critical_point_hide_no_loop(highest):
    """The highest density decides where the samples of an isotherm fall."""

    class Limited(Reference):
        top = ef.Parameter(default=4)

        def max_density(self, T, x):
            return self.top * self.rho_reducing

    found = ef.saturation(Limited("CO2", top=highest, units="si"), 304.1282 - np.geomspace(0.1, 1e-5, 900))
    assert np.all(np.diff(found.p) > 0)


def test_a_false_root_of_gerg_is_never_taken():
    """By teqp and CoolProp. The false one is near 10,030 mol/m^3."""
    assert gerg("CO2").density(273.15, [101325, 4e6]) == close([44.9183564273, 21185.9947042])


@pytest.mark.slow
def test_a_dense_gas_does_not_split():
    gas = gerg("methane", "nitrogen", "CO2", "ethane", "propane", "butane", "hexane")
    found = ef.flash(gas, T=250, p=18e6, z=[0.82, 0.07, 0.015, 0.06, 0.022, 0.01, 0.003])
    assert (found.two_phase, found.rho) == (False, close(13804.4641536))


@pytest.mark.slow
def test_two_absent_components_of_gerg_have_the_limits_of_traces():
    states = gerg("methane", "nitrogen", "CO2").state(250, p=5e6, x=[[1, 0, 0], [1, 1e-12, 3e-12], [1, 1e-200, 1e-250]])
    assert states.ln_fugacity_coefficients[1:] == close(states.ln_fugacity_coefficients[[0, 0]])


@pytest.mark.parametrize(
    ("names", "words"), [(["methane", "benzene"], "argon|21 fluids"), (["CH4", "methane"], "once")]
)
def test_what_gerg_refuses(names, words):
    with pytest.raises(ef.InputError, match=words):
        gerg(*names)


@pytest.mark.parametrize("name", list(Reference.substances))
def test_a_fluid_has_one_identity_and_a_heat_capacity_in_every_model(name):
    substance = ef.Substance.named(name)
    assert substance.cas == Reference.substances[name]["cas"]
    assert heat_capacities.of_substance(substance) is not None


@pytest.mark.parametrize(
    ("alias", "name"), [("R744", "CO2"), ("R-410A", "R410a"), ("C12", "dodecane"), ("R729", "air")]
)
def test_other_names(alias, name):
    assert reference(alias).components == reference(name).components


@pytest.mark.parametrize(
    ("name", "cp"), [("SF6", 116.4471246555), ("R1234yf", 121.8008233674), ("MethylOleate", 558.5925094523)]
)
def test_another_model_takes_the_heat_capacity_that_it_lacks(name, cp):
    """CoolProp's, at 400 K."""
    assert ef.eos("van-der-waals", name, Tc=500.0, pc=3e6, units="si").state(400, rho=0).cp == close(cp, rel=1e-10)


def test_a_blend_says_what_its_saturation_means():
    with pytest.warns(ef.AmbiguityWarning, match="same composition"):
        ef.saturation(reference("air"), 80.0)


#: The van der Waals gas to the third virial coefficient, with a constant heat capacity.
OWN = {
    "INFO": {"NAME": "mine", "CAS": "mine.1", "ALIASES": []},
    "EOS": [
        {
            "STATES": {"reducing": {"T": 100, "rhomolar": 1e4}, "sat_min_liquid": {"T": 60, "rhomolar": 2e4}},
            **{"T_max": 500, "p_max": 1e8, "molar_mass": 0.04, "gas_constant": 8.3},
            "alphar": [{"type": "ResidualHelmholtzPower", "n": [-1, 1 / 6], "t": [1, 0], "d": [1, 2], "l": [0, 0]}],
            "alpha0": [{"type": "IdealGasHelmholtzLogTau", "a": 1.5}],
        }
    ],
}


def test_a_fluid_file_is_read_and_saved_whole(tmp_path):
    (path := tmp_path / "mine.json").write_text(json.dumps(OWN))
    ef.save(ef.eos("reference", path=path, units="si"), tmp_path / "mine.toml")
    path.unlink()
    state = ef.load(tmp_path / "mine.toml").state(200, rho=5000)
    assert (state.p, state.cv, state.mass_density) == close((5000 * 8.3 * 200 * (1 - 0.25 + 0.25 / 3), 1.5 * 8.3, 200))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ResidualHelmholtzPower", "ResidualHelmholtzAssociating", "type ResidualHelmholtzAssociating"),
        ("IdealGasHelmholtzLogTau", "IdealGasHelmholtzGERG2004Cosh", "type IdealGasHelmholtzGERG2004Cosh"),
        ("molar_mass", "mass", "'molar_mass' is missing"),
        ('"t": [1, 0]', '"t": [1]', "not one fluid"),
        ('{"INFO', "INFO", "not one fluid"),
    ],
)
def test_a_file_that_we_cannot_follow_is_refused_by_name(old, new, words, tmp_path):
    (tmp_path / "mine.json").write_text(json.dumps(OWN).replace(old, new))
    with pytest.raises(ef.InputError, match=words):
        ef.eos("reference", path=tmp_path / "mine.json")


@pytest.mark.parametrize("substance", [None, "phenol", ["methane", "ethane"]])
def test_what_has_no_reference_equation(substance):
    with pytest.raises(ef.InputError, match=r"name of a fluid|phenol|one substance"):
        ef.eos("reference", substance)
