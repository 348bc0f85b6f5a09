"""The files in fixtures/models_v1 were saved by release 5b6189b, and values.toml has what that release computed."""

import tomllib

import numpy as np
import pytest

import eosframe as ef
from support import TESTS, close, extrapolating

FOLDER = TESTS / "fixtures/models_v1"
RELEASED = tomllib.loads((FOLDER / "values.toml").read_text("utf-8"))


def plain(value):
    return np.ravel(getattr(value, "magnitude", value)).tolist()


@extrapolating
@pytest.mark.parametrize("name", RELEASED)
def test_a_saved_model_loads_to_the_same_values(name):
    model, released = ef.load(FOLDER / f"{name}.toml"), RELEASED[name]
    assert model.units == released["units"]
    assert [part.name for part in model.components] == released["components"]
    values = {key: plain(value) for key, value in model.parameters.items()}
    assert {key: values.pop(key) for key in released["parameters"]} == released["parameters"]
    assert not any(map(any, values.values()))  # a parameter that is newer than the file is switched off
    T, x = released["T"], released["x"]
    if "B2" in released:
        found = ef.virial(model, T, x=x)
        # From one processor to another, the release's own sampled values move by a small part of their error.
        allowed = plain(found.error)[0] / 100 if isinstance(model, ef.RigidPotential) else 0.0
        assert plain(found.value) == close(released["B2"], 1e-12, allowed)
    for key, values in released.get("state", {}).items():
        assert plain(getattr(model.state(T, rho=released["rho"], x=x), key)) == close(values, 1e-12)
