"""A long array of densities takes a short cut. It must give what the same states give a few at a time."""

import numpy as np
import pytest

import eosframe as ef
from eosframe.phase.density_chart import FEWEST_STATES

pytestmark = pytest.mark.filterwarnings("ignore::eosframe.ExtrapolationWarning")

#: The model, and the ranges of T and p.
CHARTS = {
    "across the dome": ("peng-robinson", "propane", (150, 600), (1, 1e8)),
    "around the critical point": ("peng-robinson", "propane", (369, 371), (4.2e6, 4.3e6)),
    "an isotherm": ("peng-robinson", "propane", (300, 300), (1e5, 1e7)),
    "an isobar": ("peng-robinson", "propane", (200, 400), (1e6, 1e6)),
    "a false dense phase in the cold": ("pc-saft", "decane", (100, 250), (1e4, 3e9)),
    "two transitions": ("ljd", "argon", (50, 200), (1e3, 1e8)),
    "a maximum of the density": ("reference", "water", (274, 281), (1e5, 1.1e5)),
    "a liquid that ends at 234 K": ("reference", "water", (200, 270), (20, 100)),
}


@pytest.mark.parametrize(("name", "substance", "T_range", "p_range"), CHARTS.values(), ids=CHARTS)
def test_a_long_array_has_the_densities_of_its_parts(name, substance, T_range, p_range):
    eos, rng = ef.eos(name, substance, units="si"), np.random.default_rng(0)
    T, p = (np.exp(rng.uniform(*np.log(ends), (2, FEWEST_STATES - 1))) for ends in (T_range, p_range))
    T[0, :3], p[0, 3:7] = (np.nan, -1, np.inf), (np.nan, -1, 0, np.inf)
    parts = [eos.density(*states, errors="nan") for states in zip(T, p, strict=True)]
    np.testing.assert_allclose(eos.density(T, p, errors="nan"), parts, rtol=1e-11)
