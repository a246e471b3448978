"""What the commands print and write, against diagonalisation and the permutation sum."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bethe_mps as bm
from tests.oracles import dense
from tests.oracles.hamiltonian import hamiltonian, sector_energies
from tests.oracles.wavefunction import dense_state


def read_json(name):
    return json.loads(Path(name).read_text(), parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def read_csv(name):
    return np.genfromtxt(name, delimiter=",", names=True)


@pytest.mark.parametrize(
    ("n_sites", "n_magnons", "delta", "twist"),
    [(8, 4, 1, 0), (9, 2, -0.4, -0.7), (7, 5, 2.5, 0.3), (6, 0, 0.5, 0), (6, 6, 0.5, 0)],
)
def test_solve_finds_the_ground_state(run, n_sites, n_magnons, delta, twist):
    options = f"-N {n_sites} -M {n_magnons} --delta {delta} --twist {twist}"
    status, out, err = run(f"solve {options} --all-checks -o a.json -o a.csv")
    assert (status, err) == (0, "")
    result = read_json("a.json")
    assert result["energy"] == pytest.approx(sector_energies(n_sites, n_magnons, delta, twist)[0], abs=1e-11)
    assert result["spin_flipped"] is (2 * n_magnons > n_sites)
    assert len(result["table"]["momentum"]) == min(n_magnons, n_sites - n_magnons)
    assert len(result["checks"]) == 4
    assert f"{result['energy']:.15g}" in out


def test_solve_takes_negative_quantum_numbers_in_every_spelling(run):
    spellings = ["-3/2 1/2", "-1.5,0.5", "'[-1.5, 0.5]'", "-1.5, .5", "-1.5 --quantum-numbers=0.5"]
    (outcome,) = {run(f"solve --quantum-numbers {text} -N 10 --delta 0.5 -o a.json") for text in spellings}
    assert outcome.status == 0
    result = read_json("a.json")
    assert sorted(result["table"]["quantum_number"]) == [-1.5, 0.5]
    assert abs(sector_energies(10, 2, 0.5) - result["energy"]).min() < 1e-11


def test_solve_reaches_half_filling(run):
    assert run("solve -N 1000 -M 500 --delta 1 -o a.json").status == 0
    # Hulthén's energy, with its leading correction for a finite ring.
    expected = 1 - 4 * math.log(2) - math.pi**2 / (3 * 1000**2)
    assert read_json("a.json")["energy_per_site"] == pytest.approx(expected, abs=1e-8)


def test_convention_applies_to_rapidities_given_and_shown(run):
    run("solve -N 4 -M 2 --delta 0.5 --convention abc -o a.csv")
    assert_allclose(np.sort(read_csv("a.csv")["rapidity"]), [-0.5739699075, 0.5739699075], atol=1e-9)
    run("solve -N 4 --delta 0.5 --convention abc --rapidities -0.574 0.574 -o a.json")
    result = read_json("a.json")
    assert result["state"] == "wavefunction"
    assert 1e-6 < result["bethe_residual"] < 1e-3


def test_roots_are_plotted(run):
    for state in ("-M 0", "--quantum-numbers 3/2 -1/2", "--momenta 1+i 2"):
        assert run(f"solve -N 8 --delta 0.5 {state} --plot a.svg").status == 0
        assert ("Im $p$" in Path("a.svg").read_text(encoding="utf-8")) == ("momenta" in state)


def test_json_stays_strict_for_a_root_at_infinity(run):
    assert run("solve -N 6 --delta 1 --momenta 0 2 -o a.json").status == 0
    assert read_json("a.json")["table"]["rapidity"][0] == "inf"


@pytest.mark.parametrize(("pair", "connected"), [("ZZ", False), ("NZ", True), ("XY", False), ("-+", False)])
def test_correlate_matches_the_permutation_sum(run, pair, connected):
    options = f"--operators {pair} --site 3 {'--connected' * connected}"
    status, _, err = run(f"correlate -N 9 --delta -0.7 --momenta -0.4 2pi/3+0.2i 1-0.1j {options} -o a.json")
    assert (status, err) == (0, "")
    vector = dense_state(9, [-0.4, 2 * math.pi / 3 + 0.2j, 1 - 0.1j], -0.7)
    expected = dense.correlation(vector, *pair, 3)
    if connected:
        expected -= dense.expectation(vector, {3: pair[0]}) * dense.correlation(vector, "I", pair[1], 0)
    result = read_json("a.json")
    table = {name: np.array(column) for name, column in result["table"].items()}
    curve = (
        table["correlation"]
        if "correlation" in table
        else table["correlation_real"] + 1j * table["correlation_imag"]
    )
    assert_allclose(curve, expected, rtol=0, atol=1e-10)
    vector = dense.normalised(vector)
    assert result["energy"] == pytest.approx(np.vdot(vector, hamiltonian(9, -0.7) @ vector).real, abs=1e-10)


def test_files_hold_every_digit_and_the_screen_is_abridged(run):
    _, out, _ = run("correlate -N 100 -M 3 --delta 0.5 -o a.csv -o a.json")
    curve = bm.XXZChain(n_sites=100, delta=0.5).ground_state(n_magnons=3).correlation("Z", "Z")
    assert (
        read_csv("a.csv")["correlation"].tolist()
        == read_json("a.json")["table"]["correlation"]
        == curve.tolist()
    )
    assert f"{curve[1]:.12f}" in out
    assert f"{curve[50]:.12f}" not in out
    assert f"{curve[50]:.12f}" in run("correlate -N 100 -M 3 --delta 0.5 --all-rows").out
    assert all(name in out for name in ("Bethe equations", "density", "energy from", "Gaudin", "sum rule"))


def test_plots_in_each_format(run):
    names = {"a.PNG": b"\x89PNG", "a.pdf": b"%PDF", "a.svg": b"<?xml"}
    plots = " ".join(f"--plot {name}" for name in names)
    assert run(f"correlate -N 12 -M 2 --delta 0.5 --operators +- --connected {plots}").status == 0
    for name, signature in names.items():
        assert Path(name).read_bytes().startswith(signature)


def test_file_names_stay_text(run):
    name = r"[bold]:smile:$\x$.csv"
    _, out, _ = run(f"solve -N 4 -M 1 --delta 1 -o '{name}'")
    assert repr(name) in out
    assert Path(name).exists()


def test_version_and_bare_command(run):
    assert run("--version") == (0, f"bethe-mps {bm.__version__}\n", "")
    assert "correlate" in run("").out
