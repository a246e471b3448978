"""The compiled tracker of the open chain, and the walks that stand behind it."""

import numpy as np
import pytest

import bethe_mps as bm
from bethe_mps.checks import bethe_residual
from bethe_mps.solver.open_chain import paths, sector
from bethe_mps.solver.open_chain.tracker import Tracker


def states(n_sites, n_magnons, delta, left, right):
    return bm.XXZChain(n_sites, delta, boundary="open", left_field=left, right_field=right).eigenstates(
        n_magnons
    )


def assert_same(first, second):
    assert [state.is_limit for state in first] == [state.is_limit for state in second]
    for one, other in zip(first, second, strict=True):
        assert one.energy == pytest.approx(other.energy, abs=1e-13)
        np.testing.assert_allclose(one.momenta, other.momenta, rtol=0, atol=1e-12)


@pytest.mark.parametrize("case", [(5, 2, 1.7, 0.4, -2.2), (4, 2, 0.5, 0, 0)])
def test_doubles_and_walks_reach_the_same_roots(monkeypatch, case):
    quick = states(*case)
    monkeypatch.setattr(Tracker, "follow", lambda *arguments: None)
    assert_same(quick, states(*case))


def test_a_generic_sector_needs_no_walk(monkeypatch):
    monkeypatch.setattr(paths, "solution_along", lambda *arguments: None)
    found = states(7, 3, -0.8, 0.35, 1.9)
    assert len(found) == 35
    assert max(bethe_residual(state) for state in found) < 1e-40


def test_paths_that_share_an_end_are_walked_on_the_same_route(monkeypatch):
    expected, quick_end, ends = states(4, 2, 0.7, 0.2, -0.9), sector._quick_end, []

    def jumping(*arguments):
        ends.append(quick_end(*arguments))
        return ends[0]

    monkeypatch.setattr(sector, "_quick_end", jumping)
    monkeypatch.setattr(sector, "_MOST_ROUTES", 1)
    assert_same(states(4, 2, 0.7, 0.2, -0.9), expected)


def test_roots_that_meet_at_infinity_are_refused_with_a_way_out():
    with pytest.raises(bm.SolverError, match=r"infinite rapidity.*left_field=1e-6"):
        bm.XXZChain(5, 0.5, boundary="open").eigenstates(2)
    assert len(bm.XXZChain(5, 0.5, boundary="open", left_field=1e-6).eigenstates(2)) == 10
