"""The choice between one thread and several, on a simulated clock and a simulated machine."""

import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bethe_mps.runtime import sharing


class Machine:
    """A unit of work takes a millisecond alone, and `slowdown` times that when it is shared."""

    def __init__(self, patch):
        self.now, self.governor = 0.0, sharing.Governor()
        patch.setenv("BETHE_MPS_THREADS", "2")
        patch.setattr(sharing, "perf_counter", lambda: self.now)
        patch.setattr(sharing, "free_cores", lambda wanted: wanted)
        patch.setattr(sharing.threads, "together", lambda work, n_threads: work())

    def cost(self, slowdown, amounts, kind="sweep"):
        """The time for these runs, over their time on one thread."""
        start = self.now
        for amount in amounts:

            def work(is_shared, amount=amount):
                self.now += 1e-3 * amount * (slowdown if is_shared else 1)

            self.governor.run(work, kind, amount)
        return (self.now - start) / (1e-3 * sum(amounts))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(0.1, 20), st.lists(st.integers(2, 8), min_size=1, max_size=5))
def test_sharing_never_costs_much_and_keeps_most_of_its_gain(slowdown, amounts):
    with pytest.MonkeyPatch.context() as patch:
        assert Machine(patch).cost(slowdown, amounts * 600) < 1.25 * min(slowdown, 0.9)


def test_it_follows_a_load_that_comes_and_goes(monkeypatch):
    machine = Machine(monkeypatch)
    assert machine.cost(0.5, [4] * 500) < 0.55
    assert machine.cost(5, [4] * 500) < 1.1
    assert machine.cost(0.5, [4] * 1000) < 0.6


def test_a_compilation_is_not_taken_for_the_pace_of_one_thread(monkeypatch):
    machine = Machine(monkeypatch)
    machine.governor.run(lambda _: setattr(machine, "now", 5.0), "sweep", 4)
    assert machine.cost(5, [4] * 100) < 1.1


@pytest.mark.parametrize(
    ("running", "n_ours", "expected"),
    [
        ("1/90", 8, 6),
        ("4/90", 8, 5),
        ("30/90", 8, 1),
        ("30/90", 6, 6),
        ("0/0", 8, 6),
        ("?", 8, 6),
        (None, 8, 6),
    ],
)
def test_busy_cores_are_left_alone(monkeypatch, tmp_path, running, n_ours, expected):
    if running is not None:
        (tmp_path / "load").write_text(f"0.31 0.20 0.11 {running} 4242\n")
    monkeypatch.setattr(sharing, "_LOAD", tmp_path / "load")
    monkeypatch.setattr(os, "cpu_count", lambda: 8)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(n_ours)), raising=False)
    assert sharing.free_cores(6) == expected
