import math

import pytest

import eosframe as ef


@ef.testing.parametrize_with_checks(["berthelot", "kihara"])
def test_conformance(model, check):
    check(model)


def test_berthelots_closed_forms():
    eos = ef.eos("berthelot", "argon", units="si")
    boyle = math.sqrt(20.5 / (ef.R * 32.2e-6))
    assert ef.boyle_temperature(eos) == pytest.approx(boyle)
    assert ef.critical_point(eos).T == pytest.approx(math.sqrt(8 / 27) * boyle)
    assert ef.inversion_curve(eos).T[0] == pytest.approx(math.sqrt(3) * boyle)


def test_kiharas_argon_is_near_the_real_gas():
    B = ef.virial(ef.potential("kihara", "argon"), "300 K").value
    assert B.m_as("cm^3/mol") == pytest.approx(-15.2, abs=3)
