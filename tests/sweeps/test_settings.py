"""Grids, observables and TOML files, as far as the plan: nothing is computed."""

import hashlib
import math
import re
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bethe_mps as bm
from bethe_mps.cli.sweep import gather_lists
from bethe_mps.sweeps import axes, parameters
from bethe_mps.sweeps.plan import Plan
from bethe_mps.sweeps.settings import gather

BASE = {"n_sites": 8, "n_magnons": 2, "delta": 0.5}
TOML = "n_sites = 8  # Δ below\nn_magnons = 2\ndelta = 0.5\n"


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("-0.3:0.3:0.1", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ("1 : 0 : -0.4", [0.2, 0.6, 1]),
        ("0:1:1/3", [0, 1 / 3, 2 / 3, 1]),
        ("-pi:pi:pi/2", [k * math.pi / 2 for k in range(-2, 3)]),
        ("0:1:count=3, −2", [-2, 0, 0.5, 1]),
        ("1:1e-3:factor=0.1", [0.001, 0.01, 0.1, 1]),
        ([{"start": 0, "stop": 1, "step": 0.5}, 1, -0.0], [0, 0.5, 1]),
        (np.linspace(0, 1, 4), np.linspace(0, 1, 4).tolist()),
        (np.array(0.1), [0.1]),
        (range(2), [0, 1]),
    ],
)
def test_values(given, values):
    assert axes.reals(given, "delta") == values


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.integers(-999, 999), st.integers(-99, 99).filter(bool), st.integers(1, 30), st.integers(-6, 2))
def test_ranges_are_the_decimals_that_one_would_type(start, step, n_steps, power):
    typed = [Decimal(start + k * step).scaleb(power) for k in range(n_steps + 1)]
    for spacing in (Decimal(step).scaleb(power), f"count={n_steps + 1}"):
        assert axes.reals(f"{typed[0]}:{typed[-1]}:{spacing}", "delta") == sorted(map(float, typed))


def test_magnons_follow_the_length_and_must_fit():
    plan = Plan(BASE | {"n_sites": [3, 9], "n_magnons": ["N/2", 5]})
    assert [point[:2] for point in plan.points] == [(3, 1), (9, 4), (9, 5)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"delta": None}, "needs delta"),
        ({"delta": []}, "delta is empty"),
        ({"delta": True}, "finite real number"),
        ({"delta": math.nan}, "finite real number"),
        ({"delta": [[1, 2]]}, "finite real number"),
        ({"delta": 10**400}, "300 digits"),
        ({"delta": "1+i"}, "as a real number"),
        ({"delta": "0:1"}, "one of step, count and factor"),
        ({"delta": "0:0.1:1"}, "The order is START:STOP:STEP"),
        ({"delta": "0:1:11"}, "count=K"),
        ({"delta": "0:1:0"}, "does not lead"),
        ({"delta": "0:1:factor=2"}, "must be positive"),
        ({"delta": "0:1:start=2"}, "is not a range"),
        ({"delta": "0:1:1e-300"}, "more than 1,000,000 values"),
        ({"delta": "0:1:0.001", "twist": "0:1:0.001"}, "1,002,001 points"),
        ({"n_sites": 10**12, "n_magnons": "all"}, "the limit is 1,000,000"),
        ({"n_sites": 8.5}, "whole numbers"),
        ({"n_sites": "1:4"}, "out of range"),
        ({"n_magnons": 9}, "at every point"),
        ({"states": "excited"}, "'ground', 'all'"),
        ({"observables": "entorpy"}, "is it entropy?"),
        ({"observables": [3]}, "are names"),
        ({"observables": "Z0Z0"}, "repeats a site"),
        ({"observables": "Z0Z8"}, "sites 0 to 7"),
        ({"observables": "correlation:Z"}, "like correlation:ZZ"),
        ({"observables": "correlation:ZZ", "n_sites": 10**9}, "choose places"),
        ({"twsit": 1}, "is it twist?"),
        ({"N": 4}, "twice"),
        ({"workers": -1}, "out of range"),
        ({"workers": 2, "scheduler": ""}, "one of the two"),
        ({"scheduler": 8786}, "must be an address"),
        ({"retry_failed": "no"}, "True or False"),
        ({"output": None}, "needs output"),
        ({"output": "a.xlsx"}, "end in .csv"),
        ({"output": "missing/a.csv"}, "folder does not exist"),
    ],
)
def test_bad_settings_are_refused_and_leave_nothing(change, message):
    with pytest.raises(bm.InputError, match=re.escape(message)):
        bm.sweep(**BASE | {"output": "a.csv"} | change)
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_from_any_editor(encoding, newline):
    Path("in").mkdir()
    Path("in/scan.toml").write_text(TOML, encoding=encoding, newline=newline)
    assert gather("in/scan.toml", {}) == BASE | {"output": Path("in/scan.csv")}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (TOML + "observable = 'energy'", "is it observables?"),
        ("[grid]\n" + TOML, "no [heading]"),
        (TOML + "twist = 0:1:0.1\n", "'twist = 0:1:0.1'"),
        (TOML + "twist = 2020-01-01", "twist must be a finite real number"),
        (TOML + "output = 3", "path in quotes"),
        (TOML + "workers = 'two'", "workers must be an integer"),
        (TOML + "twist = " + "[" * 5000, "16 levels of brackets"),
    ],
    ids=range(8),
)
def test_bad_files(content, message):
    Path("scan.toml").write_text(content, encoding="utf-8")
    with pytest.raises(bm.InputError, match=re.escape(message)):
        bm.sweep("scan.toml")


def test_keywords_override_the_file():
    Path("scan.toml").write_text(TOML + "workers = 3\noutput = 'b.csv'", encoding="utf-8")
    chosen = gather("scan.toml", {"delta": 2, "twist": None, "scheduler": "address"})
    assert chosen == BASE | {"delta": 2, "scheduler": "address", "output": Path("b.csv")}


def test_negative_numbers_need_no_quotes():
    words = ["--delta", "-1:1:0.5", "-pi", "-M", "2", "3", "a.toml", "--twist=-1", "-2", "-o", "a.csv"]
    assert gather_lists(words) == [
        "--delta",
        "-1:1:0.5 -pi",
        "-M",
        "2 3",
        "a.toml",
        "--twist=-1 -2",
        "-o",
        "a.csv",
    ]
    with pytest.raises(bm.InputError, match="--delta needs a value"):
        gather_lists(["--delta", "-M", "2"])


def test_identity_is_that_of_the_work():
    one = Plan(BASE | {"delta": "0:1:0.5", "observables": "energy Z0Z1"})
    assert (
        one.identity
        == Plan(BASE | {"delta": [1, 0.5, -0.0], "twist": 0, "observables": "z1z0 energy"}).identity
    )
    changes = [{}, {"n_sites": 9}, {"n_magnons": 3}, {"delta": 0.5 + 1e-16}, {"twist": 1}, {"states": "all"}]
    changes.append({"observables": "energy"})
    assert len({Plan(BASE | change).identity for change in changes}) == len(changes)


def test_identity_is_as_documented():
    lines = (
        b"ground\nenergy,total_momentum\ndelta=0.5,n_magnons=2,n_sites=10\ndelta=0.5,n_magnons=2,n_sites=8\n"
    )
    assert Plan(BASE | {"n_sites": [8, 10]}).identity == hashlib.sha256(lines).hexdigest()[:16]


def test_a_new_parameter_at_its_default_changes_no_file(monkeypatch):
    before = Plan(BASE)
    field = parameters.Parameter("left_field", ("--left-field",), "", axes.reals, 0.0)
    monkeypatch.setattr(parameters, "CHAIN", [*parameters.CHAIN, field])
    for after in (Plan(BASE), Plan(gather(None, BASE | {"left_field": 0}))):
        assert (after.identity, after.columns) == (before.identity, before.columns)
    scanned = Plan(BASE | {"left_field": [0, 1]})
    assert scanned.identity != before.identity
    assert "left_field" in scanned.columns
