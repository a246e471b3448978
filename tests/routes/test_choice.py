"""The rule that chooses among routes."""

import pytest

import bethe_mps as bm
from bethe_mps.routes import state as state_routes
from bethe_mps.routes.choice import Route, serve


class Fixed(Route):
    def __init__(self, time, outcome, *, may_decline=False):
        self.time, self.outcome, self.may_decline = time, outcome, may_decline

    def seconds(self, task, *arguments):
        return self.time

    def entropy(self, cut):
        if isinstance(self.outcome, Exception):
            raise self.outcome
        return self.outcome


def test_the_quickest_route_that_can_serve_is_taken():
    routes = [Fixed(None, "unable"), Fixed(2, "slow"), Fixed(1, "quick"), Fixed(1, "as quick")]
    assert serve(routes, "entropy", 3) == "quick"


def test_only_a_route_that_may_decline_passes_its_task_on():
    inexact, slow = bm.PrecisionError("inexact"), Fixed(2, "slow")
    assert serve([Fixed(1, inexact, may_decline=True), slow], "entropy", 3) == "slow"
    with pytest.raises(bm.PrecisionError, match="inexact"):
        serve([Fixed(1, inexact), slow], "entropy", 3)


def test_a_refusal_stands_if_the_next_route_is_out_of_reach():
    too_large = Fixed(2, bm.TooLargeError("large"))
    with pytest.raises(bm.PrecisionError, match="inexact"):
        serve([Fixed(1, bm.PrecisionError("inexact"), may_decline=True), too_large], "entropy", 3)
    with pytest.raises(bm.TooLargeError):
        serve([too_large], "entropy", 3)


def test_an_entry_in_the_table_is_enough_for_a_new_formula(monkeypatch):
    class Guess(Route):
        log_norm = 7.0

        def __init__(self, state):
            pass

        def seconds(self, task, *arguments):
            return 0.0 if task == "log_norm" else None

    monkeypatch.setattr(state_routes, "FORMULAS", (Guess,))
    state = bm.XXZChain(6, 0.5).ground_state(2)
    assert state.log_norm == 7
    assert state.expectation({0: "N"}) == pytest.approx(1 / 3, abs=1e-13)
