"""The benchmarks run, and compare like with like. No time is judged here."""

import pytest

from benchmarks import harness
from benchmarks.jobs import JOBS


@pytest.mark.parametrize("name", JOBS)
def test_job_agrees_with_its_peer_at_a_small_size(name):
    row = JOBS[name](quick=True)
    assert f"| {row.job} |" in harness.table([row])


@pytest.mark.parametrize("theirs", [1 + 1e-9, float("nan")])
def test_peer_with_another_answer_is_rejected(theirs):
    with pytest.raises(AssertionError, match="differs"):
        harness.require_agreement([1.0], [theirs])


def test_missed_target_is_marked():
    row = harness.Row(job="job", ours=1.0, peer="peer", theirs=50.0, target=100, method="method")
    assert "| 50.0× | 100×: MISSED |" in harness.table([row])
