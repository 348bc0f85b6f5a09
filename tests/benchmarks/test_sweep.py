import pytest

pytest.importorskip("feos", reason='needs the peers: pip install ".[peers]"')
pytest.importorskip("teqp", reason='needs the peers: pip install ".[peers]"')


def test_a_part_of_the_sweep_against_the_peers(monkeypatch, request):
    monkeypatch.syspath_prepend(request.path.parent)
    import sweep

    tallies = sweep.sweep(100, seed=1, counts=(1, 2, 3, 6))
    assert sweep.is_met(tallies), tallies
    assert min(tally["agree"] for tally in tallies.values()) > 50
