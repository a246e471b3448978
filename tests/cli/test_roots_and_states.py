"""Roots from files, polishing, strings, saved states and whole sectors."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from tests.oracles.hamiltonian import sector_energies

RING = "-N 4 --delta 0.5"


def written():
    return json.loads(Path("a.json").read_text())


def test_file_is_polished_saved_and_loaded(run):
    Path("r.csv").write_text("rapidity\n-0.574\n0.574\n")
    given = f"solve {RING} --roots r.csv --roots-are rapidities"
    assert "--convention" in run(given).err
    out = run(f"{given} --convention standard").out
    assert "NOT a solution" in out
    assert '"abc" convention' in out
    assert run(f"{given} --convention abc --polish --save s.json").status == 0
    assert run("correlate --state s.json -o a.json").status == 0
    assert written()["state"] == "eigenstate"
    assert written()["energy"] == pytest.approx(-2 * (0.5 + 8.25**0.5), abs=1e-12)


@pytest.mark.parametrize("name", ["r.csv", "r.json"])
@pytest.mark.parametrize("variable", ["momenta", "rapidities --convention standard"])
def test_output_of_solve_is_read_back(run, name, variable):
    assert run(f"solve -N 20 --delta 1 --strings 2:pi/2 1:3 -o {name} -o a.json").status == 0
    energy = written()["energy"]
    assert run(f"solve -N 20 --delta 1 --roots {name} --roots-are {variable} --polish -o a.json").status == 0
    assert written()["energy"] == pytest.approx(energy, abs=1e-12)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"solve {RING} --roots r.csv", "--roots-are"),
        (f"circuit {RING} --roots r.csv --roots-are momenta", "cannot read"),
        (f"solve {RING} -M 1 --root-set 0", "--roots"),
        (f"solve {RING} -M 1 --polish", "--polish needs"),
        (f"solve {RING} --strings 2", "LENGTH:MOMENTUM"),
        (f"solve {RING} -M 1 --save a.json -o a.json", "of its own"),
        ("compare --state s.json -N 4", "leave out --sites"),
        (f"spectrum {RING} -M 5", "--magnons = 5"),
    ],
)
def test_refusal(run, line, cause):
    status, _, err = run(line)
    assert status == 2
    assert cause in err


@pytest.mark.parametrize(("magnons", "show"), [(2, "momenta"), (4, "rapidities"), (0, "momenta")])
def test_spectrum_matches_diagonalisation(run, magnons, show):
    assert run(f"spectrum -N 6 -M {magnons} --delta 1 --show {show} -o a.json --plot a.svg").status == 0
    basis = [frozenset(sites) for sites in combinations(range(6), magnons)]
    h = -6.0 * np.eye(len(basis))  # A bond is twice the swap of its spins, less one.
    for sites in basis:
        for bond in ({j, (j + 1) % 6} for j in range(6)):
            h[basis.index(sites), basis.index(sites ^ bond if len(sites & bond) == 1 else sites)] += 2
    assert written()["table"]["energy"] == pytest.approx(np.linalg.eigvalsh(h), abs=1e-10)
    assert ("triangles: infinite" in Path("a.svg").read_text(encoding="utf-8")) == (magnons > 0)


def test_the_lowest_levels_name_their_roots_on_the_screen(run):
    outcome = run("spectrum -N 12 -M 6 --delta 1 --lowest 3 -o a.json --plot a.svg")
    assert outcome.status == 0
    assert "4 real roots and 1 singular pair" in outcome.out
    assert "p5_real" not in outcome.out
    assert written()["table"]["energy"] == pytest.approx(sector_energies(12, 6, 1.0)[:3], abs=1e-10)
    assert "p5_real" in written()["table"]
    picture = Path("a.svg").read_text(encoding="utf-8")
    assert (picture.count("<!-- 3π/2 -->"), picture.count("<!-- energy $E$ -->")) == (2, 2)
    assert "--lowest" in run("spectrum -N 12 -M 6 --delta 1 --lowest 0").err
