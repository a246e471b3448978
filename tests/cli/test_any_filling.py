"""`correlate` and `dynamics` where contraction is out of reach."""

import json
from pathlib import Path

import numpy as np
import pytest

from bethe_mps.dynamics import summation

RING = "-N 40 -M 20 --delta 1"


def test_half_filling_needs_no_flag(run):
    outcome = run(f"correlate {RING} -o zz.json --plot zz.svg")
    assert (outcome.status, outcome.err) == (0, "")
    assert "tolerance" in outcome.out
    saved = json.loads(Path("zz.json").read_text())
    values, errors = np.array(saved["table"]["correlation"]), np.array(saved["table"]["error"])
    assert 1e-10 == errors[4] < errors[5] <= saved["tolerance"]
    assert values[1] == pytest.approx(saved["energy"] / 120, abs=1e-10)
    assert abs(values.sum()) <= errors.sum()
    assert "guaranteed bound" in Path("zz.svg").read_text()


def test_the_exact_part_alone(run):
    assert run(f"correlate {RING} --site 39 --max-distance 2 -o zz.json --plot zz.png").status == 0
    saved = json.loads(Path("zz.json").read_text())
    assert saved["table"]["site"] == [39, 0, 1]
    assert saved["table"]["correlation"][1] == pytest.approx(saved["energy"] / 120, abs=1e-10)


def test_the_spinon_continuum(run):
    outcome = run(f"dynamics {RING} --operators=-+ --tolerance 0.02 -o poles.json --plot map.png")
    assert (outcome.status, outcome.err) == (0, "")
    saved = json.loads(Path("poles.json").read_text())
    assert (saved["stopped_by"], "coverage" in saved) == ("tolerance", False)
    assert sum(saved["table"]["weight"]) == pytest.approx(20 * saved["total_coverage"])
    # No pole lies much below the lower edge of des Cloizeaux and Pearson.
    assert (np.array(saved["table"]["frequency"]) > 0.97 * 2 * np.pi * abs(np.sin(saved["table"]["q"]))).all()


@pytest.mark.parametrize("command", ["correlate", "dynamics"])
def test_ctrl_c_writes_what_was_found(run, command, monkeypatch):
    def interrupt(self, shortfall):
        if self.n_tried:
            raise KeyboardInterrupt

    monkeypatch.setattr(summation.Summation, "_report", interrupt)
    outcome = run(f"{command} {RING} --tolerance 1e-6 -o part.csv")
    assert (outcome.status, "interrupted" in outcome.out) == (130, True)
    assert len(Path("part.csv").read_text().splitlines()) > 40


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("correlate --max-distance 0.5", 2, "number of sites"),
        ("correlate --max-distance 2 --tolerance 0.1", 2, "leave out"),
        ("correlate --max-bond 8 --time-limit 5", 2, "--time-limit"),
        ("correlate --tolerance 1e-7 --time-limit 1e-9", 1, "was not reached"),
        ("dynamics --operators XY", 2, "operators must be one of"),
        ("dynamics --time-limit -1", 2, "time_limit"),
    ],
)
def test_refusals(run, line, status, cause):
    outcome = run(f"{line} {RING}")
    assert (outcome.status, cause in outcome.err) == (status, True)
