"""Saved states come back exactly. The files in states/ are of version 1, and must load for good."""

import hashlib
import json
from pathlib import Path

import mpmath
import numpy as np
import pytest

import bethe_mps as bm

FILES = Path(__file__).parent / "states"
CHAIN = bm.XXZChain(9, 0.5, twist=0.3)
with mpmath.workdps(60):
    LONG = mpmath.mpc(1, 2) / 7


@pytest.mark.parametrize(
    "make",
    [
        lambda: CHAIN.ground_state(0),
        lambda: CHAIN.ground_state(6),
        lambda: bm.XXZChain(100, 0.5).ground_state(50),
        lambda: CHAIN.wavefunction(momenta=[0.1, 2 - 0.3j]),
        lambda: CHAIN.wavefunction(rapidities=[LONG, -0.4], convention="abc"),
        lambda: bm.XXZChain(1000, 1).eigenstate(strings={2: [1.5]}),
    ],
)
def test_round_trip(make, tmp_path):
    state = make()
    state.save(tmp_path / "a.json")
    loaded = bm.load(tmp_path / "a.json")
    assert all(a == b for a, b in zip(loaded._roots.values, state._roots.values, strict=True))
    for name in ("chain", "is_eigenstate", "is_flipped", "is_limit", "quantum_numbers", "momenta", "energy"):
        assert np.array_equal(getattr(loaded, name), getattr(state, name))


def test_version_1_wavefunction():
    state = bm.load(FILES / "wavefunction.json")
    x, y = np.exp(1j * np.array([0.4, 1.1 + 0.2j]))
    expected = (1 + x * y - x) * x * y**4 - (1 + x * y - y) * y * x**4
    assert not state.is_eigenstate
    assert state.amplitude([1, 4], normalized=False) == pytest.approx(expected, abs=1e-12)


def test_version_1_eigenstates():
    flipped, bound, limit = (bm.load(FILES / f"{name}.json") for name in ("flipped", "bound", "limit"))
    assert (flipped.n_magnons, flipped.is_flipped, flipped.quantum_numbers.tolist()) == (5, True, [0])
    assert flipped.energy == pytest.approx(6 * 0.5 - 2 - 4 * np.cos(0.3 / 6), abs=1e-12)
    assert bound.energy == pytest.approx(200 - 2, abs=1e-12)  # N − 2(1 − cos P), at P = π/2
    assert bound.profile("N") == pytest.approx(2 / 200, abs=1e-12)
    assert limit.is_limit
    assert limit.energy == pytest.approx(8 - 4, abs=1e-12)
    assert abs(limit.amplitude([2, 3])) == pytest.approx(8**-0.5, abs=1e-12)


@pytest.mark.parametrize(
    ("change", "is_signed", "cause"),
    [
        ({"is_eigenstate": True}, False, "checksum"),
        ({"is_eigenstate": True}, True, "miss the Bethe equations"),
        ({"is_limit": True}, True, "labels"),
        ({"version": 2}, False, "version 2.*Upgrade"),
        ({"format": "other"}, False, "not written by"),
        ({"chain": {"n_sites": 8, "delta": 0.5, "tilt": 1}}, True, "'tilt' is unknown"),
        ({"chain": []}, True, "lacks"),
        ({"roots": {"variable": "x", "convention": "abc", "real": ["1"], "imag": ["2"]}}, True, "form"),
    ],
)
def test_edited_file_is_refused(change, is_signed, cause, tmp_path):
    document = json.loads((FILES / "wavefunction.json").read_text()) | change
    if is_signed:
        del document["sha256"]
        content = json.dumps(document, sort_keys=True, separators=(",", ":"))
        document["sha256"] = hashlib.sha256(content.encode()).hexdigest()
    (tmp_path / "a.json").write_text(json.dumps(document))
    with pytest.raises(bm.InputError, match=cause):
        bm.load(tmp_path / "a.json")


def test_truncated_file_is_refused(tmp_path):
    (tmp_path / "a.json").write_bytes((FILES / "bound.json").read_bytes()[:300])
    with pytest.raises(bm.InputError, match="damaged"):
        bm.load(tmp_path / "a.json")


def test_own_scattering_is_not_saved(tmp_path):
    with pytest.raises(bm.InputError, match="scattering"):
        CHAIN.wavefunction(momenta=[1, 2], scattering=lambda a, b: 1 + a).save(tmp_path / "a.json")
    assert list(tmp_path.iterdir()) == []
