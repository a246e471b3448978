"""`correlate --max-bond`."""

import json
from pathlib import Path

import numpy as np
import pytest

from tests.oracles import dense
from tests.oracles.hamiltonian import sector_indices
from tests.oracles.open_chain import open_hamiltonian

CHAIN = "correlate -N 12 -M 6 --delta 0.5"


def test_a_truncated_curve_is_near_the_exact_one_and_says_what_it_is(run):
    indices, vector = sector_indices(12, 6), np.zeros(2**12)
    matrix = open_hamiltonian(12, 0.5, 0.3, 0)[indices][:, indices].toarray()
    vector[indices] = np.linalg.eigh(matrix)[1][:, 0]
    outcome = run(f"{CHAIN} --boundary open --left-field 0.3 --max-bond 32 --site 3 -o zz.json --plot zz.svg")
    assert outcome.status == 0
    assert "APPROXIMATE" in outcome.out
    assert "truncated to bond 32" in Path("zz.svg").read_text()
    saved = json.loads(Path("zz.json").read_text())
    assert (saved["route"], saved["bond_dimension"]) == ("truncated", 32)
    assert 0 < saved["energy_variance"] < 1e-6
    np.testing.assert_allclose(
        saved["table"]["correlation"], dense.correlation(vector, "Z", "Z", 3), atol=1e-6
    )


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        (f"{CHAIN} --max-bond 8", 1, "raise max_bond"),
        (f"{CHAIN} --max-bond 40 --tolerance 1e-12", 1, "tolerance of 1e-12"),
        (f"{CHAIN} --max-bond 0", 2, "--max-bond"),
        ("correlate -N 12 --delta 0.5 --momenta 1 2 --max-bond 8", 2, "eigenstate"),
        ("correlate -N 60 -M 30 --delta 0.5 --boundary open", 2, "--max-bond"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(run, line, status, cause):
    outcome = run(f"{line} -o zz.csv")
    assert outcome.status == status
    assert cause in outcome.err
    assert not Path("zz.csv").exists()


def test_a_saved_truncation_serves_again(run):
    built = run(
        "correlate -N 6 -M 2 --delta 0.5 --twist 0.3 --max-bond 4 --tolerance 0.1 --save a -o zz.json"
    )
    assert "Saved the truncated state to 'a'" in built.out
    assert run("correlate --state a --tolerance 0.1 --operators sz sz -o ss.json --plot ss.svg").status == 0
    paulis, spins = (json.loads(Path(name).read_text()) for name in ("zz.json", "ss.json"))
    assert (spins["route"], spins["operators"]) == ("truncated", "SzSz")
    np.testing.assert_allclose(spins["table"]["correlation"], np.divide(paulis["table"]["correlation"], 4))
    for line, status, cause in [
        ("solve --state a", 2, "needs an exact one"),
        ("dynamics --state a", 2, "needs an exact one"),
        ("circuit --state a", 2, "give --fidelity"),
        ("compare --state a", 2, "give --fidelity"),
        ("correlate --state a --max-bond 4", 2, "already truncated to bond 4"),
        ("correlate --state a --tolerance 1e-20", 1, "raise --tolerance"),
        ("correlate --state a --save b", 2, "give --max-bond"),
        ("correlate --state a --max-bond 4 --save a", 2, "destroy"),
    ]:
        outcome = run(line)
        assert (outcome.status, cause in outcome.err) == (status, True), line
