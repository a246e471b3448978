"""Settings, tables and saved states beyond the stated limits are refused, with little memory to spare."""

import hashlib
import json
import sys
from contextlib import contextmanager

import mpmath
import psutil
import pytest

import bethe_mps as bm

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces the cap on memory.")

GRID = {"n_sites": 5, "n_magnons": 1, "delta": 0.4, "workers": 0}
TOML = "n_sites = 5\nn_magnons = 1\ndelta = 0.4\n"


@contextmanager
def refused(message):
    import resource

    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 3 * 10**8, before[1]))
    try:
        with pytest.raises(bm.InputError, match=message):
            yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)


@pytest.mark.parametrize(
    ("start", "unit", "count", "end", "message"),
    [
        ("", "k.", 30_000, "k = 1", "dotted key"),
        ("[", '\'#\' . "\\"".', 30_000, "k]", "dotted key"),
        ('a = """\n"\n""""\n', "k.", 30_000, "k = 1", "dotted key"),
        ("twist = ", "{a = ", 500, "", "levels of brackets"),
        ("twist = [", "[],", 500_000, "]", "keys, lists and tables"),
        ("twist = [", "1,", 2_000_000, "]", "1,000,000 values"),
        ("twist = 0.", "3", 9_000_000, "", "characters in a key or a number"),
        ("twist = [", "'1:400000:1',", 10_000, "]", "with their repeats"),
        ("twist = [", "'1:1e300:factor=2',", 10_000, "]", "by factors"),
        ("#", " ", 10**7, "", "limit of 10"),
    ],
    ids=range(10),
)
def test_settings(tmp_path, start, unit, count, end, message):
    (tmp_path / "a.toml").write_text(TOML + start + unit * count + end)
    with refused(message):
        bm.sweep(tmp_path / "a.toml", workers=0)


def test_comments_and_text_do_not_count_as_structure(tmp_path):
    name, values = "a." * 40 + "csv", ", ".join(["0.25"] * 100)
    (tmp_path / "a.toml").write_text(f"{TOML}# it's {'[a.' * 99}\noutput = '{name}'\ntwist = [{values}]")
    assert bm.sweep(tmp_path / "a.toml", workers=0).path.name == name


@pytest.mark.parametrize(
    ("tail", "size", "message"),
    [(b"", 2 * 10**9, "limit of .*B for"), (b"," * 5 * 10**6, 0, "characters"), (b"\n" * 10**6, 0, "lines")],
    ids=range(3),
)
def test_tables(tmp_path, tail, size, message):
    path = bm.sweep(**GRID, output=tmp_path / "a.csv").path
    with path.open("ab") as stream:
        stream.write(tail)
        size = stream.truncate(size or None)
    with refused(message):
        bm.sweep(**GRID, output=path)
    assert path.stat().st_size == size


@pytest.mark.parametrize("variable", ["momenta", "rapidities", "x"])
@pytest.mark.parametrize("is_eigenstate", [False, True])
@pytest.mark.parametrize(
    ("number", "message"),
    [
        (f"0x{'b' * 10**6}p-4000000", "binary digits"),
        ("0x3p88888888", "outside"),
        ("0x3p-88888888", "outside"),
    ],
    ids=["long", "huge", "tiny"],
)
def test_numbers_of_states(tmp_path, variable, is_eigenstate, number, message):
    bm.XXZChain(7, 0.4).wavefunction(momenta=[0.3, 1.2]).save(path := tmp_path / "a.json")
    document = json.loads(path.read_text()) | {"is_eigenstate": is_eigenstate}
    document["roots"] |= {"variable": variable, "real": [number, "0x1p0"], "imag": ["0x0p0", "0x1p-2"]}
    del document["sha256"]
    digest = hashlib.sha256(json.dumps(document, sort_keys=True, separators=(",", ":")).encode())
    path.write_text(json.dumps(document | {"sha256": digest.hexdigest()}))
    with refused(message):
        bm.load(path)


@pytest.mark.parametrize("unit", ["[", "{},", "0,"])
def test_structure_of_states(tmp_path, unit):
    (tmp_path / "a.json").write_text("[" + unit * 13 * 10**6)
    with refused("over the limit"):
        bm.load(tmp_path / "a.json")


def test_long_roots_of_a_bound_state_still_load(tmp_path):
    state = bm.XXZChain(100_001, -5.0).ground_state(2)
    state.save(path := tmp_path / "a.json")
    assert 4 * max(map(len, json.loads(path.read_text())["roots"]["real"])) > 2**17
    assert bm.load(path).energy == state.energy


def test_what_would_not_load_is_not_saved(tmp_path):
    with mpmath.workprec(2**17 + 100):
        state = bm.XXZChain(5, 0.4).wavefunction(momenta=[mpmath.mpf(2) / 7])
    with pytest.raises(bm.InputError, match=r"cannot be saved.*fewer digits"):
        state.save(tmp_path / "a.json")
    assert list(tmp_path.iterdir()) == []
