"""Open and inhomogeneous chains on the command line and in sweeps."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.oracles import dense
from tests.oracles.hamiltonian import sector_indices
from tests.oracles.monodromy import b_product
from tests.oracles.open_chain import open_hamiltonian

OPEN = "-N 7 --delta 1.3 --boundary open --left-field -0.4 --right-field 0.25"


def levels(n_magnons, left_field=-0.4):
    """The energies of a sector, and the vector of the lowest."""
    indices, vector = sector_indices(7, n_magnons), np.zeros(2**7)
    energies, vectors = np.linalg.eigh(
        open_hamiltonian(7, 1.3, left_field, 0.25)[indices][:, indices].toarray()
    )
    vector[indices] = vectors[:, 0]
    return energies, vector


@pytest.mark.parametrize("n_magnons", [2, 4])
def test_an_open_ground_state_is_solved_saved_and_correlated(run, n_magnons):
    energies, vector = levels(n_magnons)
    assert run(f"solve {OPEN} -M {n_magnons} --all-checks --save s.json -o roots.json").status == 0
    summary = json.loads(Path("roots.json").read_text())
    assert summary["energy"] == pytest.approx(energies[0], abs=1e-10)
    assert (summary["boundary"], summary["left_field"]) == ("open", -0.4)
    assert run("correlate --state s.json --operators XX --site 2 -o xx.csv --plot xx.svg").status == 0
    found = pd.read_csv("xx.csv")["correlation"]
    np.testing.assert_allclose(found, dense.correlation(vector, "X", "X", 2), atol=1e-10, rtol=0)


def test_the_circuit_of_an_open_chain(run):
    assert run(f"circuit {OPEN} -M 2 --qasm c.qasm").status == 0
    outcome = run(f"compare {OPEN} -M 2 -o compared.json")
    assert outcome.status == 0
    assert json.loads(Path("compared.json").read_text())["fidelity"] == pytest.approx(1, abs=1e-10)


def test_a_sweep_over_an_end_field(run):
    assert run(f"sweep {OPEN} --left-field -1 0 -M 3 -j 0 -o fields.csv").status == 0
    table = pd.read_csv("fields.csv")
    expected = [levels(3, field)[0][0] for field in (-1, -0.4, 0)]
    np.testing.assert_allclose(table["energy"], expected, atol=1e-10, rtol=0)
    assert table["total_momentum"].isna().all()


def test_inhomogeneities(run):
    shifts = [0.3, -0.3, 0.1 + 0.2j, 0, -0.5]
    state = "-N 5 --delta 0.5 --rapidities -0.4 0.1 --inhomogeneities 0.3 -0.3 0.1+0.2i 0 -1/2"
    assert run(f"correlate {state} -o zz.csv").status == 0
    expected = dense.correlation(b_product([-0.4, 0.1], shifts, 0.5), "Z", "Z", 0)
    np.testing.assert_allclose(pd.read_csv("zz.csv")["correlation"], expected, atol=1e-10, rtol=0)
    solved = run(f"solve {state}")
    assert solved.status == 0
    assert "residual" not in solved.out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("-M 2 --left-field 1", "no ends"),
        ("-M 2 --boundary open --twist 1", "no closing bond"),
        ("-M 2 --boundary line", "--boundary"),
        ("-M 2 --boundary open --right-field x", "--right-field"),
        ("-M 2 --inhomogeneities 0 0 0 0", "makes a wavefunction"),
        ("--momenta 1 --inhomogeneities 0 0", "each of the 4 sites"),
    ],
)
def test_refusals(run, options, cause):
    outcome = run(f"solve -N 4 --delta 1 {options}")
    assert outcome.status == 2
    assert cause in outcome.err


def test_the_spectrum_of_an_open_chain(run):
    assert run(f"spectrum {OPEN} -M 5 -o levels.csv").status == 0
    table = pd.read_csv("levels.csv")
    np.testing.assert_allclose(table["energy"], levels(5)[0], atol=1e-10, rtol=0)
    assert "total_momentum" not in table
