"""A second model in the place of data. The numbers of nitrogen are CoolProp's, and the others closed forms."""

import numpy as np
import pytest

import eosframe as ef
from support import A, B, R, VanDerWaals, close, peng_robinson

TC, PC = 8 * A / (27 * R * B), A / (27 * B * B)
BOILING = 0.646998351872  # p / pc of the van der Waals fluid at 0.9 Tc (Lekner 1982)


@pytest.fixture(scope="module")
def nitrogen():
    return ef.eos("peng-robinson", "nitrogen", units="si"), ef.eos("reference", "N2")


def gas(a=A, b=B):
    return VanDerWaals(a=a, b=b, units="si")


def roots(T, p, a=A):
    """Of the van der Waals cubic, by rising density."""
    found = np.roots([a * B, -a, R * T + p * B, -p])
    return np.sort(found[np.isreal(found)].real)


def test_at_given_states_and_across_unit_systems(nitrogen):
    points = ef.compare(*nitrogen, T=[300, 90], p=ef.Quantity([100, 20], "bar")).points
    assert points["property"].tolist() == ["rho"] * 2 + ["cp"] * 2 + ["speed_of_sound"] * 2
    expected = np.array([3988.27324594, 26823.7742985, 33.4742680649, 58.8900430325, 379.520655578, 739.1133847])
    assert points["measured"].to_numpy() == close(expected, 1e-8)
    assert points["deviation"].to_numpy() == close(100 * (points["computed"] / expected - 1), 1e-5)


def test_temperatures_alone_mean_saturation(nitrogen):
    result = ef.compare(*nitrogen, T=[130, 100])
    assert result.points["measured"].tolist() == close([778274.88024, 24607.885593, 1140.920887, 4509.4829487], 1e-8)
    assert result.points["line"].tolist() == [2] * 4
    assert "1 of 2 states were left out, as Reference, nitrogen gives no saturation" in result.notes[0]


def test_the_default_states_follow_the_critical_point_inside_the_range(nitrogen):
    result = ef.compare(*nitrogen)
    assert result.summary["count"].tolist() == [25] * 4 + [500] * 3
    T, p = result.points["T [K]"], result.points["p [Pa]"]
    assert [T.min(), T.max(), p.min(), p.max()] == close([63.151, 2.5 * 126.192, 33958, 33.958e6], 1e-5)


def test_states_outside_the_range_of_the_second_model_are_announced(nitrogen):
    with pytest.warns(ef.ExtrapolationWarning, match="itself outside its range"):
        assert ef.compare(*nitrogen, T=2500, p=1e5, properties=["rho"]).summary["count"].tolist() == [1]


@pytest.mark.parametrize(("attraction", "pressure", "root"), [(0.99, 1.01, -1), (1.01, 0.99, 0)])
def test_between_two_vapor_pressures_like_is_compared_with_like(attraction, pressure, root):
    T, p = 0.9 * TC, pressure * BOILING * PC
    result = ef.compare(gas(attraction * A), gas(), T=T, p=[p, 2 * PC], properties="rho")
    assert result.points["measured"][0] == close(roots(T, p)[root])
    assert result.points["computed"][0] == close(roots(T, p, attraction * A)[root])
    assert result.points["other_phase"].tolist() == [True, False]
    assert "at 1 of 2 states the stable phase" in result.notes[-1]


@pytest.mark.parametrize(("T", "p"), [(0.9 * TC, 0.99 * BOILING * PC), (1.01 * TC, 0.95 * PC)])
def test_a_model_without_that_phase_fails_there(T, p):
    assert roots(T, p, 1.3 * A).size == 1  # a liquid
    result = ef.compare(gas(1.3 * A), gas(), T=T, p=p, properties="rho")
    assert result.points["status"].tolist() == ["failed"]
    assert "it has none at 1" in result.notes[-1]


def test_components_are_matched_by_substance_and_two_phases_are_left_out():
    model, other = (ef.eos("peng-robinson", names, units="si") for names in (["CH4", "propane"], ["propane", "CH4"]))
    result = ef.compare(model, other, T=[400, 250], p=3e6, x=[0.7, 0.3], properties="rho")
    assert result.points[["T [K]", "x_1"]].to_numpy() == close([[400, 0.7]])
    assert result.points["deviation"][0] == close(0, abs=1e-10)
    assert "splits into two phases" in result.notes[0]


def test_reduced_models_are_compared_at_the_same_reduced_numbers():
    argon, plain = (ef.potential("lennard-jones", name, units="reduced") for name in ("argon", None))
    points = ef.compare(argon, plain, T=1.0).points
    expected = -2.5380813 * 2 * np.pi / 3  # Hirschfelder, Curtiss and Bird (1954), Table I-B
    assert points[["measured", "computed"]].to_numpy() == close([[expected] * 2], 1e-6)
    with pytest.raises(ef.UnitError, match="works in reduced units"):
        ef.compare(ef.potential("lennard-jones", "argon"), plain)


def test_a_property_that_the_second_model_lacks_is_noted_or_refused():
    result = ef.compare(gas(), gas(), T=300, p=1e5)
    assert result.summary["property"].tolist() == ["rho"]
    assert "has no cp" in result.notes[0]
    with pytest.raises(ef.InputError, match="has no cp"):
        ef.compare(gas(), gas(), T=300, p=1e5, properties=["rho", "cp"])


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"p": 1e5}, "p needs T"),
        ({"T": 100, "p": -1}, "p must be positive"),
        ({"T": -1}, "absolute zero"),
        ({"T": []}, "no states"),
        ({"T": 500}, "nothing to compare"),
        ({"T": 100, "properties": ["rho"]}, "at T without p"),
        ({"T": 100, "p": 1e5, "properties": ["vapor_pressure"]}, "at both T and p"),
    ],
)
def test_mistakes(keywords, message):
    with pytest.raises(ef.InputError, match=message):
        ef.compare(gas(), gas(), **keywords)


def test_other_substances_are_refused(nitrogen):
    cubic, reference = nitrogen
    for models in ([cubic, ef.eos("peng-robinson", "argon")], peng_robinson("methane", "ethane")):
        with pytest.raises(ef.InputError, match="same substances"):
            ef.compare(models, reference, T=100, x=None)


def test_a_fit_finds_the_second_model_and_says_what_its_errors_are():
    result = ef.fit(gas(1.03 * A, 0.98 * B), gas(), ["a", "b"], properties=["vapor_pressure", "rho"])
    assert list(result.values.values()) == close([A, B], 1e-8)
    assert "no uncertainties" in result.comparison.notes[-1]
    assert "no uncertainty" in repr(result)


def test_the_map_has_each_deviation_in_its_cell_and_a_scale_that_outliers_do_not_set():
    from matplotlib.figure import Figure

    T, p = TC * np.linspace(0.8, 2, 13), PC * np.geomspace(0.1, 10, 11)
    result = ef.compare(gas(1.3 * A), gas(), T=T[:, None], p=p, properties="rho")
    ax = ef.plot.deviations(result, Figure().add_subplot())
    (mesh,) = ax.collections
    assert mesh.get_array()[0, -1] == close(100 * (roots(T[-1], p[0], 1.3 * A)[0] / roots(T[-1], p[0])[0] - 1))
    assert -mesh.norm.vmin == mesh.norm.vmax < mesh.get_array().max()
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_yscale()) == ("T [K]", "p [MPa]", "log")
    lines = {line.get_label().split()[-1]: line.get_xydata() for line in ax.lines}
    assert lines["point"] == close([[TC, PC / 1e6]], 1e-7)
    assert np.interp(0.9 * TC, *lines["saturation"].T) == close(BOILING * PC / 1e6, 1e-4)
    assert len(lines["failed"]) == result.summary["failed"][0] > 0
