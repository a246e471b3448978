"""`bethe-mps entropy`, and Rényi entropies and spin-½ names in sweeps."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import bethe_mps as bm
from tests.oracles import dense
from tests.oracles.wavefunction import dense_state


def renyi(vector, cut, order):
    return np.log((dense.schmidt_values(vector, cut) ** (2 * order)).sum()) / (1 - order)


def test_table_and_plot(run):
    outcome = run("entropy -N 7 --delta 0.5 --momenta 0.4 1+0.2i --order 3/2 -o s.json --plot s.svg")
    assert (outcome.status, "Rényi entropy of order 1.5" in outcome.out) == (0, True)
    table, vector = json.loads(Path("s.json").read_text())["table"], dense_state(7, [0.4, 1 + 0.2j], 0.5)
    assert table["cut"] == [1, 2, 3, 4, 5, 6]
    np.testing.assert_allclose(table["entropy"], [renyi(vector, cut, 1.5) for cut in range(1, 7)], atol=1e-12)
    assert "sites to the left of the cut" in Path("s.svg").read_text()


def test_one_cut_of_a_saved_truncation(run):
    assert run("entropy -N 6 -M 1 --delta 0.5 --max-bond 2 --save a").status == 0
    assert "APPROXIMATE" in run("entropy --state a --cut 2 --order inf -o s.json").out
    saved = json.loads(Path("s.json").read_text())
    assert (saved["order"], saved["table"]) == ("inf", {"cut": [2], "entropy": [pytest.approx(np.log(1.5))]})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("entropy --order 0", "--order must be a positive"),
        ("entropy --cut 7", "--cut = 7"),
        ("entropy --tolerance 1", "give --max-bond"),
        ("dynamics --operators SzSz", "operators ZZ, and multiply the weights by 0.25"),
        ("sweep --observables entropy:-1 -o a.csv", "must be a positive"),
    ],
)
def test_refusals(run, line, cause):
    outcome = run(f"{line} -N 6 -M 1 --delta 0.5")
    assert (outcome.status, cause in outcome.err) == (2, True)


def test_sweep(run):
    names = "entropy:2@all entropy:1/2 entropy:1@2 Sz0sz1 S+0Sm2 correlation:SxSx@3 structure_factor:S+-@0"
    assert run(f"sweep -N 7 -M 2 --delta 0.5 --twist 0.7 -j 0 -o a.csv --observables {names}").status == 0
    (row,) = csv.DictReader(Path("a.csv").read_text().splitlines())
    vector = bm.XXZChain(7, 0.5, twist=0.7).ground_state(2).to_dense()
    expected = {f"entropy_order2_{cut}": renyi(vector, cut, 2) for cut in range(1, 7)} | {
        "entropy_order0.5": renyi(vector, 3, 0.5),
        "entropy_2": dense.entropy(vector, 2),
        "Sz0Sz1": dense.expectation(vector, {0: "Z", 1: "Z"}).real / 4,
        "Sp0Sm2_imag": dense.expectation(vector, {0: "+", 2: "-"}).imag,
        "correlation_SxSx_3": dense.expectation(vector, {0: "X", 3: "X"}).real / 4,
        "structure_factor_SpM_0": sum(dense.correlation(vector, "+", "-", j).sum().real for j in range(7))
        / 7,
    }
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected, abs=1e-11)
