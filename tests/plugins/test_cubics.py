import numpy as np
import pytest
from chemicals.virial import BVirial_Abbott
from hypothesis import given
from hypothesis import strategies as st

import eosframe as ef
from support import R, close

TC, PC, OMEGA = np.array([126.192, 617.7]), np.array([3.3958e6, 2.103e6]), np.array([0.0372, 0.4884])


def soave(T, c0, c1, c2):
    return (1 + (c0 + c1 * OMEGA + c2 * OMEGA**2) * (1 - np.sqrt(T / TC))) ** 2


TEXTBOOK = {  # the two constants, u and w of v^2 + u b v + w b^2, and alpha
    "van-der-waals": (27 / 64, 1 / 8, 0, 0, lambda T: 1),
    "redlich-kwong": (0.42748023354034, 0.086640349964958, 1, 0, lambda T: np.sqrt(TC / T)),
    "soave-redlich-kwong": (0.42748023354034, 0.086640349964958, 1, 0, lambda T: soave(T, 0.480, 1.574, -0.176)),
    "peng-robinson": (0.45723552892138, 0.077796073903888, 2, -1, lambda T: soave(T, 0.37464, 1.54226, -0.26992)),
}


@given(
    st.sampled_from(list(TEXTBOOK)), st.floats(100, 3000), st.floats(0.001, 0.95), st.floats(0, 1), st.floats(-0.2, 0.2)
)
def test_the_pressure_of_a_mixture_is_the_textbooks(name, T, fill, x0, k):
    omega_a, omega_b, u, w, alpha = TEXTBOOK[name]
    x, kij = np.array([x0, 1 - x0]), np.array([[0, k], [k, 0]])
    pure_a, b = omega_a * (R * TC) ** 2 / PC * alpha(T), x @ (omega_b * R * TC / PC)
    a, v = x @ (np.sqrt(np.outer(pure_a, pure_a)) * (1 - kij)) @ x, b / fill
    eos = ef.eos(name, Tc=TC, pc=PC, kij=kij, units="si", **({"omega": OMEGA} if name[0] in "sp" else {}))
    assert eos.pressure(T, 1 / v, x) == close(R * T / (v - b) - a / (v**2 + u * b * v + w * b**2), abs=1e-11 * a / v**2)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_substances_bring_their_constants(name):
    eos = ef.eos(name, "nitrogen", units="si")
    assert (eos.parameters["Tc"], eos.parameters["pc"]) == (TC[0], PC[0])
    assert ef.virial(eos, 200).value == close(BVirial_Abbott(200, TC[0], PC[0], OMEGA[0]), rel=0.35)
