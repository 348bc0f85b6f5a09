import math
import pickle

import numpy as np
import pytest

import eosframe as ef
from support import close, from_energy, lennard_jones, read_table, reduced_potential

P, Q = reduced_potential, ef.Quantity


@pytest.mark.parametrize(("name", "label"), [("lennard-jones", "lj"), ("square-well", "square_well_1.5")])
def test_the_interpolation_has_its_stated_accuracy(name, label):
    eos = ef.eos("virial", potential=name, order=3, units="reduced")
    for order, file, columns, limits in (
        (2, "b2_reference.csv", ["B", "T_dB", "T2_d2B"], (1e-12, 1e-10, 1e-8)),
        (3, "b3_reference.csv", ["C", "T_dC", "T2_d2C"], (1e-9, 1e-8, 1e-7)),
    ):
        rows = read_table(file).query("potential == @label and Tstar >= 0.25")
        T, expected = rows["Tstar"].to_numpy(), rows[columns].to_numpy().T
        result = ef.virial(eos, T, order)
        errors = np.abs([result.value, T * result.dT, T**2 * result.d2T] - expected) / np.abs(expected).sum(axis=0)
        assert np.all(errors.max(axis=1) < limits)


def test_every_property_of_dilute_argon():
    argon = ef.eos("virial", "argon", potential="lennard-jones", order=3)
    state = argon.state(T=Q(119.8, "K"), rho=Q(0.01 / 3.405**3, "angstrom^-3"))
    assert state.Z == close(1 - 5.315745120262776e-2 + 1.88478748619e-4)
    assert not state.to_frame().isna().any(axis=None)
    # Argon's reference equation, through CoolProp.
    room = argon.state(T=Q(300, "K"), p=Q(1, "bar"))
    assert (room.speed_of_sound.m, room.joule_thomson.m_as("K/bar")) == (close(322.67, 1e-4), close(0.3615, 0.02))


def test_a_mixture():
    potential, x, T = P("square-well", sigma=[1, 1.5], epsilon=[1, 0.5]), np.array([0.3, 0.7]), 2.0
    eos = pickle.loads(pickle.dumps(ef.eos("virial", potential=potential, order=3)))
    B, C = (ef.cross_virial(eos, T, order).value for order in (2, 3))
    assert B == close(ef.cross_virial(potential, T).value, rel=1e-11)
    assert (C[0, 0, 1], C[1, 0, 1], C[0, 0, 0]) == close((3.892174030836439, 8.240765711644285, 2.491806977110375))
    state = eos.state(T, rho=0.01, x=x)
    assert state.ln_fugacity_coefficients == close(0.02 * B @ x + 1.5e-4 * C @ x @ x - np.log(state.Z))


def test_the_deepest_well_may_be_an_unlike_pairs_or_undeclared():
    unlike = P("lennard-jones", sigma=[1, 1], unlike=P("lennard-jones", epsilon=10))
    undeclared = from_energy(lambda self, r: 10 * lennard_jones(r))
    assert ef.cross_virial(ef.eos("virial", potential=unlike), 20.0).value[0, 1] == close(-1.314495329569231)
    assert ef.virial(ef.eos("virial", potential=undeclared), 20.0).value == close(-1.314495329569231)


def test_hard_spheres_have_no_temperature():
    eos = ef.eos("virial", potential="hard-sphere", units="reduced", seed="3")  # as the command line gives it
    state = eos.state([0.01, 1e5], rho=0.01)
    assert (state.Z, state.residual_cv) == (close([1 + 0.02 * math.pi / 3] * 2), close([0, 0]))


def test_the_potential_can_be_named_changed_and_read_back():
    eos = ef.eos("virial", potential="mie", units="reduced", **{"potential.n": 50})
    assert ef.boyle_temperature(eos) == close(1.684903204821511)
    assert ef.boyle_temperature(eos.replace(**{"potential.n": 12, "potential.epsilon": 2})) == close(
        2 * 3.417928023049113
    )
    assert ef.boyle_temperature(eos.replace(potential=P("sutherland"))) == close(1.17091541204434)
    assert (eos.options["potential"].parameters["n"], eos.options["potential"].units) == (50, "reduced")


def test_quantum_corrections_carry_over():
    neon = ef.potential("lennard-jones", "neon", units="si")
    eos = ef.eos("virial", potential=neon, quantum=2, T_min=30)
    assert ef.virial(eos, 44.0).value == close(ef.virial(neon, 44.0, quantum=2).value)


def test_its_limits():
    eos = ef.eos("virial", potential="lennard-jones", units="reduced")
    with pytest.warns(ef.ExtrapolationWarning, match="dilute gas"):
        eos.pressure(1.0, 0.03)
    with pytest.raises(ef.InputError, match=r"T from 0\.25 to 1000.*T_min"):
        eos.pressure(0.2, 1e-6)
    assert ef.virial(eos.replace(T_min=0.15), 0.2).value == close(ef.virial(P("lennard-jones"), 0.2).value)
    with pytest.raises(ef.NoSolutionError):
        eos.density(1.0, 1.0)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ef.eos("virial"),
        lambda: ef.eos("virial", potential=P("mie"), seed=1.7),
        lambda: ef.eos("virial", potential="ljd", units="reduced"),
        lambda: ef.eos("virial", "argon", potential=P("mie")),
        lambda: ef.eos("virial", potential=P("mie"), units="pint"),
        lambda: ef.eos("virial", potential=P("mie"), T_min=5, T_max=2),
        lambda: ef.eos("virial", potential=P("mie")).replace(potential=ef.potential("lennard-jones", "argon")),
    ],
)
def test_refusals(call):
    with pytest.raises((ef.InputError, ef.UnitError)):
        call()


def test_a_doubtful_end_of_the_table_warns_when_it_is_used():
    neon = ef.eos("virial", "Ne", potential="ab-initio", units="si")
    assert neon.state(300, p=1e5).Z > 1
    with pytest.warns(ef.ExtrapolationWarning, match="potential itself"):
        neon.pressure(7.5, 1e-3)


def test_the_gas_and_its_potential_share_their_mass_and_heat_capacity():
    neon, heavy = ef.potential("lennard-jones", "neon", units="si"), {"molar_mass": 0.2, "ideal_cp": 50.0}
    options = {"quantum": 1, "T_min": 35, "T_max": 60}
    plain = ef.eos("virial", potential=neon, **options)
    for gas in (
        ef.eos("virial", potential=neon, **options, **heavy),
        plain.replace(**heavy),
        plain.replace(**{f"potential.{key}": value for key, value in heavy.items()}),
        plain.replace(ideal_cp=50.0).replace(potential=neon.replace(molar_mass=0.2)),
    ):
        assert ef.virial(gas, 40).value == close(ef.virial(neon.replace(**heavy), 40, quantum=1).value)
        assert (gas.state(40, rho=1).mass_density, gas.state(40, rho=0).cp) == close((0.2, 50))


def test_a_coarse_table_is_not_taken_for_a_sampled_potential(tmp_path):
    r = np.linspace(2.8, 12, 30)
    rows = np.column_stack([r, 119.8 * lennard_jones(r / 3.405)])
    np.savetxt(tmp_path / "u.csv", rows, delimiter=",", header="r [angstrom],u [K]", comments="")
    with ef.collect_warnings():
        potential = ef.potential("table", path=tmp_path / "u.csv", units="si")
        B, C = (ef.virial(potential, 70.0, order).value for order in (2, 3))
        assert ef.eos("virial", potential=potential, order=3).state(70.0, rho=1.0).Z == close(1 + B + C, 1e-10)
