"""Compressed states come back exactly, and damaged files are refused. The kept file is of version 1."""

import hashlib
import json
import pickle
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from tests.oracles.hamiltonian import hamiltonian

KEPT = Path(__file__).parent / "states" / "compressed.bin"
RELEASE = Path(__file__).parents[1] / "release" / "0.1.0"


def sections():
    """The kept file, taken apart as the manual says."""
    first, second, rest = KEPT.read_bytes().split(b"\n", 2)
    header = json.loads(second)
    exact, rest = rest[: header["exact_bytes"]], rest[header["exact_bytes"] :]
    table = np.frombuffer(rest, "<i8", 5 * header["n_blocks"]).reshape(-1, 5).copy()
    entries = np.frombuffer(rest, "<c16", header["n_entries"], table.nbytes).copy()
    return {"first": first, "header": header, "exact": exact, "table": table, "entries": entries}


def signed(path, first, header, exact, table, entries):
    content = b"\n".join([first, json.dumps(header).encode(), exact + table.tobytes() + entries.tobytes()])
    path.write_bytes(content + hashlib.sha256(content).digest())
    return path


@pytest.mark.parametrize(
    "make",
    [
        lambda: bm.XXZChain(5, 0.5, twist=0.3).ground_state(3).compressed(max_bond=3, tolerance=10),
        lambda: bm.XXZChain(6, 1.0).eigenstate(strings={2: [2.1]}).compressed(max_bond=4),
        lambda: bm.XXZChain(4, 0.5, boundary="open", left_field=0.4).ground_state(0).compressed(max_bond=1),
        lambda: pickle.loads((RELEASE / "compressed.pickle").read_bytes()),
        lambda: pickle.loads((RELEASE / "compressed-used.pickle").read_bytes()),
    ],
)
def test_round_trip(make, tmp_path):
    state = make()
    state.save(tmp_path / "a")
    loaded = bm.load(tmp_path / "a")
    assert (type(loaded), loaded.chain, loaded.n_magnons) == (type(state), state.chain, state.n_magnons)
    np.testing.assert_allclose(loaded.to_dense(), state.to_dense(), rtol=0, atol=1e-15)
    assert loaded.error == pytest.approx(state.error, abs=1e-12)
    pickle.loads(pickle.dumps(loaded)).save(tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_version_1():
    state, matrix = bm.load(KEPT), hamiltonian(7, 0.5, 0.3)
    vector = state.to_dense()
    energy = np.vdot(vector, matrix @ vector).real
    assert (state.n_magnons, state.bond_dimension) == (4, 6)
    assert state.energy == pytest.approx(energy, abs=1e-12)
    assert abs(state.overlap(state.chain.ground_state(4))) > 0.99
    assert state.error >= np.linalg.norm(matrix @ vector - energy * vector) ** 2 > 1e-6


def test_the_error_is_measured_and_not_read(tmp_path):
    """A sign on one site keeps every tensor an isometry, but the state is no longer near an eigenstate."""
    parts = sections()
    site, spin, _, rows, columns = parts["table"].T
    parts["entries"] *= np.repeat(np.where((site == 3) & (spin == 1), -1, 1), rows * columns)
    assert bm.load(signed(tmp_path / "a", **parts)).error > 5 > bm.load(KEPT).error


def _set(part, index, value):
    return lambda parts: parts[part].__setitem__(index, value)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda parts: parts.update(first=b"bethe-mps compressed state 2"), "version 2.*Upgrade"),
        (lambda parts: parts.update(first=parts["first"] + b"\r"), "took it for text"),
        (lambda parts: parts.update(header=[[[]]]), "lacks"),
        (_set("header", "n_entries", 10**14), "cut short"),
        (_set("header", "n_blocks", -1), "out of range"),
        (_set("header", "tilt", 1), "'tilt' is unknown"),
        (_set("header", "is_flipped", False), "not those of an eigenstate"),
        (_set("header", "chain", {"n_sites": 7, "delta": 0.6}), "not those of an eigenstate"),
        (_set("header", "chain", {"n_sites": 10**15, "delta": 0.5}), "does not fit"),
        (_set("table", (0, 3), 2**62), "does not fit"),
        (_set("table", (0, 2), 9), "do not fit their bonds"),
        (_set("entries", 5, 0.5), "not normalised"),
        (_set("entries", 5, np.nan), "not normalised"),
    ],
)
def test_an_edited_file_is_refused_even_with_a_right_checksum(edit, cause, tmp_path):
    parts = sections()
    edit(parts)
    with pytest.raises(bm.InputError, match=cause):
        bm.load(signed(tmp_path / "a", **parts))


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, KEPT.stat().st_size - 1), st.integers(0, 255))
def test_any_changed_byte_and_any_cut_is_refused(tmp_path_factory, place, mask):
    content, path = bytearray(KEPT.read_bytes()), tmp_path_factory.getbasetemp() / "damaged"
    content[place] ^= mask
    path.write_bytes(content if mask else content[:place])
    with pytest.raises(bm.InputError, match="damaged'"):
        bm.load(path)


def test_a_file_beyond_the_budget_is_refused_unread(tmp_path):
    parts = sections()
    parts["header"]["n_entries"] += 10**6
    with signed(tmp_path / "a", **parts).open("ab") as stream:
        stream.truncate(stream.tell() + 16 * 10**6)
    tracemalloc.start()
    try:
        with bm.memory_limit("5MB"), pytest.raises(bm.TooLargeError, match="16 MB"):
            bm.load(tmp_path / "a")
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def test_an_archive_is_never_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "a", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(KEPT, "state")
    with pytest.raises(bm.InputError, match="ZIP archive"):
        bm.load(tmp_path / "a")


def test_a_failed_save_keeps_the_earlier_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("earlier")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(bm.BetheError, match="No space"):
        bm.load(KEPT).save(tmp_path / "a")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
