"""The values in the table, and its resumption. The work is done in the test's own process."""

import math
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bethe_mps as bm
from bethe_mps.cli import main
from bethe_mps.runtime import progress
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian, sector_energies, sector_indices

SCAN = {"n_sites": 8, "n_magnons": 2, "delta": "0:1:0.5", "output": "a.csv", "workers": 0}
SECTOR = SCAN | {"n_sites": 5, "delta": 0.0, "states": "all"}
FILE = Path("a.csv")


def read(path=FILE):
    return pd.read_csv(path)


def pair(row, name):
    return complex(row[f"{name}_real"], row[f"{name}_imag"])


def test_ground_states_against_diagonalisation():
    names = "energy entropy entropy@1,2 X0Z2X3 -0+2 Z0Z7 correlation:ZZ connected:NN@half correlation:+-@1"
    names += " structure_factor:+-@1 correlation:XY@1 profile:N@3"
    grid = {"n_sites": [7, 8], "n_magnons": [2, 5], "delta": [-0.4, 1.5], "twist": 0.7}
    bm.sweep(**SCAN | grid, observables=names)
    table = pd.read_csv(FILE)
    assert len(table) == 8
    for row in table.to_dict("records"):
        n, m = row["n_sites"], row["n_magnons"]
        indices, vector = sector_indices(n, m), np.zeros(2**n, complex)
        levels, vectors = np.linalg.eigh(hamiltonian(n, row["delta"], 0.7)[indices][:, indices].toarray())
        vector[indices] = vectors[:, 0]
        zz, hop = dense.correlation(vector, "Z", "Z", 0), dense.correlation(vector, "+", "-", 0)
        hops = np.array([dense.correlation(vector, "+", "-", i) for i in range(n)])
        wave = np.exp(2j * np.pi * np.arange(n) / n)
        pairs = [
            (row["energy"], levels[0]),
            (row["entropy"], dense.entropy(vector, n // 2)),
            (row["entropy_2"], dense.entropy(vector, 2)),
            (row["X0Z2X3"], dense.expectation(vector, {0: "X", 2: "Z", 3: "X"})),
            (pair(row, "M0P2"), dense.expectation(vector, {0: "-", 2: "+"})),
            (row["connected_NN_half"], dense.expectation(vector, {0: "N", n // 2: "N"}) - (m / n) ** 2),
            (pair(row, "correlation_PM_1"), hop[1]),
            (pair(row, "correlation_XY_1"), dense.expectation(vector, {0: "X", 1: "Y"})),
            (row["structure_factor_PM_1"], wave.conj() @ hops @ wave / n),
            (row["profile_N_3"], m / n),
            *((row[f"correlation_ZZ_{j}"], zz[j]) for j in range(n)),
        ]
        np.testing.assert_allclose(*zip(*pairs, strict=True), rtol=0, atol=1e-10)
        assert math.isnan(row["Z0Z7"]) == math.isnan(row["correlation_ZZ_7"]) == (n == 7)


def test_every_state_of_a_sector_with_every_digit():
    names = "energy momentum Z0Z2 limit momenta log_norm"
    bm.sweep(**SECTOR | {"n_sites": 6, "n_magnons": 4, "delta": 1}, observables=names)
    table, states = read(), bm.XXZChain(6, 1.0).eigenstates(4)
    np.testing.assert_allclose(table.energy, sector_energies(6, 4, 1.0), rtol=0, atol=1e-10)
    assert table.state.tolist() == list(range(15))
    assert table.energy.tolist() == [state.energy for state in states]
    assert table.total_momentum.tolist() == [state.total_momentum for state in states]
    assert table.Z0Z2.tolist() == [state.expectation({0: "Z", 2: "Z"}) for state in states]
    assert table.log_norm.isna().tolist() == table.limit.tolist()
    assert table.energy[np.isinf(table.p0_imag)].tolist() == [pytest.approx(6 - 4)]  # The singular pair.


@pytest.mark.parametrize("settings", [SCAN, SECTOR])
def test_a_file_cut_anywhere_resumes_to_the_same_bytes(settings):
    n_rows = bm.sweep(**settings).n_rows
    whole = FILE.read_bytes()
    ends = [k for k, byte in enumerate(whole) if byte == ord("\n")]
    for cut in [0, 9, *(end + shift for end in ends[:3] for shift in (-3, 0, 1, 12)), ends[-1], len(whole)]:
        FILE.write_bytes(whole[:cut])
        assert bm.sweep(**settings).n_new == n_rows - max(0, whole[:cut].count(b"\n") - 1)
        assert FILE.read_bytes() == whole
    assert list(Path().iterdir()) == [FILE]


def test_rows_are_kept_as_they_are_and_sorted():
    bm.sweep(**SCAN, observables="energy Z0Z1")
    header, first, second, third = FILE.read_text().splitlines(keepends=True)
    FILE.write_text(header + third + first + "\0" * 20)
    assert bm.sweep(**SCAN, observables="Z0Z1 energy").n_new == 1
    assert FILE.read_text() == header + first + second + third


def test_a_sector_numbered_in_another_order_is_redone(monkeypatch):
    whole = bm.sweep(**SECTOR | {"output": "whole.csv"}).path.read_text()
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr("bethe_mps.sweeps.measure._basis", lambda states: "b0")
        bm.sweep(**SECTOR)
    FILE.write_text("".join(FILE.read_text().splitlines(keepends=True)[:4]))
    assert bm.sweep(**SECTOR).n_new == 10
    assert FILE.read_text() == whole


def test_version_1_files_resume():
    shutil.copy(Path(__file__).with_name("version_1.csv"), FILE)
    kept = FILE.read_text().splitlines()[:-1]
    settings = {"n_sites": 4, "n_magnons": [1, 2], "delta": 0.5, "twist": [0, 0.25], "states": "all"}
    result = bm.sweep(**SCAN | settings, observables="energy +0-1 entropy correlation:ZZ@1,2")
    assert (result.n_rows, result.n_new) == (20, 12)
    assert FILE.read_text().splitlines()[: len(kept)] == kept


@pytest.mark.parametrize(
    ("edit", "change", "message"),
    [
        (bytes, {"delta": "0:2:0.5"}, "different sweep"),
        (bytes, {"observables": "entropy"}, "different sweep"),
        (lambda data: b"\n".join(data.split(b"\n")[:2]), {"delta": 0}, "different sweep"),
        (lambda data: data[:-5], {"twist": 1}, "different sweep"),
        (lambda data: data.replace(b",v2-", b",v3-"), {}, "newer bethe-mps"),
        (lambda data: data.replace(b"\n", b"\r\n"), {"twist": 1}, "different sweep"),
        (lambda data: data + b"mean,,,,,-7.9\n", {}, "edited at line 5"),
        (lambda data: b"My scan\n" + data, {}, "header in its first line"),
        (lambda data: b"my notes", {}, "not the result of a sweep"),
        (lambda data: b"site,correlation\n0,1.0\n", {}, "not the result of a sweep"),
        (lambda data: bytes(range(256)), {}, "not the result of a sweep"),
    ],
)
def test_other_files_are_refused_and_untouched(edit, change, message):
    bm.sweep(**SCAN)
    FILE.write_bytes(content := edit(FILE.read_bytes()))
    with pytest.raises(bm.InputError, match=message):
        bm.sweep(**SCAN | change, retry_failed=True)
    assert FILE.read_bytes() == content
    assert list(Path().iterdir()) == [FILE]


def test_one_writer_at_a_time_and_rows_stream():
    Path("link.csv").symlink_to(FILE)
    seen = []

    def intrude(task, done, total):
        if task.endswith("of 3 states") and done:
            seen.append(len(read()))
            with pytest.raises(bm.InputError, match="another sweep is writing"):
                bm.sweep(**SCAN | {"output": "link.csv"})

    with progress.listen(intrude):
        bm.sweep(**SCAN)
    assert seen == [1, 2, 3]


def test_failures_are_recorded_and_retried_on_request(capsys):
    command = shlex.split("sweep -N 20 -M 2 10 --delta -0.5 --observables Z0Z5 energy -j 0 -o a.csv")
    assert main([*command, "--memory", "1MB"]) == 1
    assert "--retry-failed" in capsys.readouterr().err
    table = read()
    assert table.status.tolist() == ["ok", "failed"]
    assert table.error[1].startswith("TooLargeError: ")
    assert table.Z0Z5.isna().tolist() == [False, True]
    assert table.energy.notna().all()
    assert main(command) == 1
    assert "0 computed" in capsys.readouterr().out
    assert main([*command, "--retry-failed"]) == 0
    assert "1 computed, 1 already there" in capsys.readouterr().out
    assert read().Z0Z5.notna().tolist() == [True, True]


def test_a_sector_out_of_reach_is_one_row():
    settings = SECTOR | {"n_sites": [4, 60], "n_magnons": "N/2"}
    result = bm.sweep(**settings)
    (failure,) = result.failures
    assert (result.n_rows, failure["n_sites"], failure["state"]) == (7, 60, None)
    assert "TooLargeError" in failure["error"]
    assert bm.sweep(**settings).n_new == 0


def test_the_example_runs():
    example = Path(__file__).parents[2] / "examples" / "anisotropy.toml"
    assert main(["sweep", "-N", "8", str(example), "-o", "a.csv", "-j", "0"]) == 0
    exact = [sector_energies(8, 2, delta)[0] / 8 for delta in read().delta]
    np.testing.assert_allclose(read().energy_per_site, exact, rtol=0, atol=1e-10)


def test_the_lowest_states_of_each_sector_resume():
    settings = SCAN | {
        "n_sites": [4, 11],
        "n_magnons": "N/2",
        "delta": 0.6,
        "twist": 0.4,
        "states": "lowest:7",
    }
    bm.sweep(**settings)
    exact = [*sector_energies(4, 2, 0.6, 0.4), *sector_energies(11, 5, 0.6, 0.4)[:7]]
    assert read().energy.tolist() == pytest.approx(exact, abs=1e-10)
    FILE.write_text("".join(FILE.read_text().splitlines(keepends=True)[:-2]))
    assert bm.sweep(**settings).n_new == 2
    with pytest.raises(bm.InputError, match="lowest:5"):
        bm.sweep(**settings | {"states": "lowest"})
