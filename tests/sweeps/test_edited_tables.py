"""Tables that a person or a spreadsheet has touched end up right, and the touched file is kept."""

import csv
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps.runtime import progress
from bethe_mps.sweeps.plan import Plan
from bethe_mps.sweeps.rows import Rows
from tests.oracles.hamiltonian import sector_energies

GRID = {"n_sites": 7, "n_magnons": 2, "delta": [-0.3, 0.6, 2], "twist": "pi/7"}
GRID |= {"observables": "energy momentum limit"}
FILE, COPY = Path("a.csv"), Path("a.csv.1.bak")
each_version = pytest.mark.parametrize("version", [1, 2])


def sweep(**changes):
    return bm.sweep(**GRID | changes, output=FILE, workers=0)


def made(version, **changes):
    """The cells of a finished table."""
    sweep(**changes)
    if version == 1:
        FILE.write_text(re.sub(r"v2-(\w{16})_\w+", r"v1-\1", FILE.read_text()))
    return list(csv.reader(FILE.read_text().splitlines()))


def save(rows, *, encoding="utf-8", **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    FILE.write_bytes(content := text.getvalue().encode(encoding))
    return content


def assert_right():
    table = pd.read_csv(FILE)
    assert table.delta.tolist() == GRID["delta"]
    exact = [sector_energies(7, 2, delta, np.pi / 7)[0] for delta in GRID["delta"]]
    np.testing.assert_allclose(table.energy, exact, rtol=0, atol=1e-12)
    before = set(Path().iterdir()), FILE.read_bytes()
    assert sweep().n_new == 0
    assert (set(Path().iterdir()), FILE.read_bytes()) == before


@each_version
@pytest.mark.parametrize(
    ("column", "text"),
    [
        *(("energy", text) for text in ("#DIV/0!", "", "nan", "-6.12", "-6.0", "0.0", "-6.12E+00", "TRUE")),
        ("limit", "0.123456789012345"),
        ("twist", "0.4488"),
        ("delta", "2.0"),
        ("state", "1"),
        ("status", "fine"),
    ],
)
def test_edited_rows_are_computed_again(version, column, text, caplog):
    rows = made(version)
    rows[2][rows[0].index(column)] = text
    edited = save(rows)
    assert sweep().n_new == 1
    assert COPY.read_bytes() == edited
    assert COPY.name in caplog.text
    assert_right()


def test_one_changed_digit_is_noticed_and_copies_are_not_replaced():
    rows = made(2)
    COPY.write_text("mine")
    rows[1][5] = repr(float(rows[1][5]) + 1e-12)
    edited = save([*rows, rows[3]])
    assert sweep().n_new == 1
    assert (COPY.read_text(), Path("a.csv.2.bak").read_bytes()) == ("mine", edited)
    assert_right()


@each_version
@pytest.mark.parametrize(
    ("point", "dialect"),
    [
        (".", {}),
        (".", {"lineterminator": "\r\n", "encoding": "utf-8-sig"}),
        (".", {"lineterminator": "\r", "quoting": csv.QUOTE_ALL}),
        (",", {"delimiter": ";"}),
        (",", {"delimiter": "\t", "encoding": "utf-16"}),
    ],
)
def test_a_table_saved_by_a_spreadsheet_is_kept(version, point, dialect):
    def shown(cell):
        if re.fullmatch(r"-?\d[\d.e-]*", cell):
            return f"{float(cell):.15G}".replace(".", point)
        return cell.upper() if cell == "False" else cell

    header, first, _, third = made(version)
    saved = save([[*map(shown, row), ""] for row in (header, third, first, [""] * 5)], **dialect)
    assert sweep().n_new == 1
    assert COPY.read_bytes() == saved
    assert_right()


def test_a_column_of_notes_is_named_and_left():
    saved = save([[*row, "remark"] for row in made(2)])
    with pytest.raises(bm.InputError, match=r"holds this sweep.*'remark'"):
        sweep()
    assert FILE.read_bytes() == saved


def test_a_last_remark_with_no_newline_is_not_lost():
    FILE.write_bytes(saved := save(made(2)) + b"check the last row")
    assert sweep().n_new == 0
    assert COPY.read_bytes() == saved


def test_cells_that_are_rightly_empty_cost_no_work():
    changes = {"n_sites": [4, 7], "twist": 0, "boundary": "open", "delta": 0.6, "n_magnons": 2}
    changes |= {"observables": "energy momentum Z0Z5 correlation:XX@1,6"}
    saved, seen = save(made(1, **changes)), []
    with progress.listen(lambda *report: seen.append(report)):
        assert sweep(**changes).n_new == 0
    assert (seen, FILE.read_bytes(), COPY.exists()) == ([], saved, False)


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.floats(-1e300, 1e300, allow_subnormal=False), st.integers(0, 16))
def test_a_row_is_trusted_just_when_it_keeps_15_digits(energy, places):
    plan = Plan(GRID | {"observables": "energy"})
    rows = Rows(plan, plan.columns)
    cells = rows.line(rows.cells(1, 0, {"energy": energy}, "", "")).decode().strip().split(",")
    assert rows.read(cells).cells["energy"] == energy
    cells[5] = f"{energy:.{places}e}"
    found = rows.read(cells)
    if places in (14, 16):
        assert found is not None
    assert found is None or found.cells["energy"] == pytest.approx(energy, rel=1e-14, abs=0)
